"""What methods share that first align curves, and then describe the aligned curves."""

from warpfit.core.smoothers import Smoother
from warpfit.methods.aligned.describing import described
from warpfit.methods.aligned.model import AlignedModel, Spread

__all__ = ["PARTS", "described"]

PARTS = {"aligned": AlignedModel, "smoother": Smoother, "spread": Spread}
