"""Compiled building blocks that the estimators' kernels share."""
