"""Elastic alignment of smoothed curves (Srivastava et al. 2011), with ends that may be free.

Each curve is smoothed on its own. Its square-root velocity q = f′/√|f′| is then matched to the
mean one by dynamic programming. That lines up rises, peaks and falls whatever their heights, and
needs no model of how heights vary. The components are fitted to the aligned curves afterwards.
"""

from warpfit.core.protocol import Method
from warpfit.methods import aligned
from warpfit.methods.elastic.aligner import ElasticAligner
from warpfit.methods.elastic.fitting import fit_elastic
from warpfit.methods.elastic.matching import Shape

ELASTIC = Method(
    fit=fit_elastic,
    parts={
        **aligned.PARTS,
        "elastic": ElasticAligner,
        "shape": Shape,
    },
    defaults={"mean_basis": 30, "warp_basis": None, "explained": 0.95},
    refuses={
        "penalty": "has no λ",
        "warp_basis": "has no basis for its warps",
        "covariance_basis": "smooths no covariance",
    },
    has_intervals=True,
    takes_channels=True,
)
