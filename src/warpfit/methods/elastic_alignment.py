"""The method "elastic"; `classical.elastic` describes it."""

from warpfit.classical import aligned
from warpfit.classical.elastic.aligner import ElasticAligner
from warpfit.classical.elastic.fitting import fit_elastic
from warpfit.classical.elastic.matching import Shape
from warpfit.core.protocol import Method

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
