"""The phase-amplitude mixed model (PAMM): one likelihood for both kinds of variation.

    y_ij ~ family(g(α(h_i(t_ij)) + Ψ(h_i(t_ij))·c_i + r_i(h_i(t_ij)))),      c_i ~ N(0, I)
    h_i, or its inverse, is t + B(t)·L·u_i and increasing,   u_i ~ N(0, I)

The smooth remainder r_i is there only if the curves need it. The model is linearised at each
curve's modes of (c, r, u), as in Lindstrom and Bates (1990).
"""

from warpfit.methods.pamm.model import PhaseAmplitudeModel
from warpfit.methods.pamm.parameters import Parameters, WarpBasis
from warpfit.methods.pamm.search import fit_pamm
from warpfit.methods.protocol import Method

PAMM = Method(
    fit=fit_pamm,
    parts={"pamm": PhaseAmplitudeModel, "pamm_parameters": Parameters, "warp_basis": WarpBasis},
    defaults={"mean_basis": 14, "warp_basis": None, "explained": 1.0, "max_iter": 100, "tol": 1e-6},
    refuses={"max_shift": "has no limit on its warps"},
    has_intervals=True,
    joint=True,
)
