"""A ladder of mixed models, from no warps to rough ones, compared by their evidence.

    y_ij ~ family(g(α(h_i(t_ij)) + heights_i(t_ij))),      h_i(t) = t + d_i(t)

Heights are a level, a gain and smooth processes. The displacement d is a shift, a slope and smooth
processes. Only the sizes of these parts are estimated, so no part can learn to imitate another.
The evidence is Laplace's approximation to the likelihood, with curves and mean integrated out.
"""

from warpfit.methods import aligned
from warpfit.methods.mixed.aligner import MixedAligner, MixedModel
from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.fitting import fit_mixed
from warpfit.methods.mixed.kernels import Frame
from warpfit.methods.mixed.posterior import Bounds
from warpfit.methods.protocol import Method

MIXED = Method(
    fit=fit_mixed,
    register=fit_mixed,
    parts={
        **aligned.PARTS,
        "mixed": MixedModel,
        "mixed_aligner": MixedAligner,
        "frame": Frame,
        "axis": Axis,
        "bounds": Bounds,
    },
    defaults={"mean_basis": 30, "warp_basis": None, "explained": 0.95, "max_iter": 50, "tol": 1e-5},
    refuses={
        "penalty": "has no λ",
        "warp_basis": "has no basis for its warps",
        "covariance_basis": "smooths no covariance",
    },
    has_intervals=True,
    warps=("spline", "shift", "affine"),
    takes_channels=True,
    takes_cycles=True,
)
