"""The phase-amplitude mixed model (PAMM): one likelihood for both kinds of variation.

    y_ij ~ family(g(α(h_i(t_ij)) + Ψ(h_i(t_ij))·c_i)),      c_i ~ N(0, I)
    h_i, or its inverse, is t + B(t)·L·u_i and increasing,   u_i ~ N(0, I)

It is linearised at each curve's modes of (c, u), as in Lindstrom and Bates (1990).
"""

from warpfit.pamm.model import PhaseAmplitudeModel
from warpfit.pamm.search import fit_pamm

__all__ = ["PhaseAmplitudeModel", "fit_pamm"]
