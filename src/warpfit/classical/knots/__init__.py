"""Warps that are straight between free knots, or between landmarks."""
