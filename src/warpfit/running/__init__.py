"""From checked input to a finished fit."""
