"""Simple warps: a shift, an affine map, straight lines between free knots, or between landmarks.

Each channel has a smooth template, which a curve follows at its own level and scale. A warp's few
parameters have a Gaussian prior, and are found from many starts. As in Williams et al. (2020),
warps and templates are fitted in turn.
"""

from warpfit.inputs.options import LANDMARKS, SIMPLE_WARPS
from warpfit.methods import aligned
from warpfit.methods.parametric.aligner import ParametricAligner
from warpfit.methods.parametric.fitting import fit_parametric
from warpfit.methods.parametric.knots import Form
from warpfit.methods.parametric.templates import Templates
from warpfit.methods.protocol import Method

PARAMETRIC = Method(
    fit=fit_parametric,
    register=fit_parametric,
    parts={**aligned.PARTS, "parametric": ParametricAligner, "form": Form, "templates": Templates},
    defaults={"mean_basis": 30, "explained": 0.95, "max_iter": 50, "tol": 1e-5},
    refuses={"penalty": "has no λ", "covariance_basis": "smooths no covariance"},
    has_intervals=True,
    warps=(*SIMPLE_WARPS, LANDMARKS),
    takes_channels=True,
)
