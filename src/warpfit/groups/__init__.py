"""Curves of several shapes, as a mixture of the models of the method "mixed".

Each group has its own mean, and its own variation in timing and in height about that. A curve's
evidence under a group has its warp and its heights integrated out. So it weighs shape, height and
timing alike, and holds for curves that are sparse, cut short or not Gaussian.
"""
