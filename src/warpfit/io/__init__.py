"""Files in and out: users' tables, model files and output folders."""

from warpfit.io.read import read_curves

__all__ = ["read_curves"]
