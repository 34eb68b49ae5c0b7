"""Generalised functional principal components of curves whose times are taken as given."""
