"""What methods share that first align curves, and then describe the aligned curves."""

from warpfit.classical.aligned.describing import described
from warpfit.classical.aligned.model import AlignedModel, Spread
from warpfit.core.smoothers import Smoother

__all__ = ["PARTS", "described"]

PARTS = {"aligned": AlignedModel, "smoother": Smoother, "spread": Spread}
