"""The starts of the mixed model, and the choice among its forms."""
