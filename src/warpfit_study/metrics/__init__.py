"""How a fit is scored, each measure with its formula."""
