"""The methods that a config can name without defining them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from warpfit_study.methods import registr
from warpfit_study.methods.answer import Answer
from warpfit_study.methods.baselines import BASELINES

_BASES = ("mean_basis", "warp_basis")
_ALL = ("penalty", *_BASES)
_AUTHORS_ROUNDS = 100  # their code/4_2_simStudy/simStudy_gamma.R, line 17


class Estimator(NamedTuple):
    """One of ours: its keywords of `warpfit.fit`, and the keys of a grid that tune it.

    Its `engine` is the compiled code that it needs.
    """

    keywords: Mapping[str, Any]
    engine: str
    tuning: tuple[str, ...] = ()


LIBRARY = {
    "auto": Estimator({"method": "auto"}, "default", _BASES),
    "mixed": Estimator({"method": "mixed"}, "default", ("mean_basis",)),
    "pamm": Estimator({"method": "pamm"}, "pamm", _BASES),
    "elastic": Estimator({"method": "elastic"}, "default", ("mean_basis",)),
    "fgamm": Estimator({"method": "fgamm"}, "alternating", _ALL),
    "varem": Estimator({"method": "varem"}, "alternating", _ALL),
    "shift": Estimator({"method": "auto", "warps": "shift"}, "default"),
    "affine": Estimator({"method": "auto", "warps": "affine"}, "default"),
}
ESTIMATORS = LIBRARY | {
    "fgamm_registr": Estimator({"method": "fgamm_registr"}, "registr", _ALL),
    "varem_registr": Estimator({"method": "varem_registr"}, "registr", _ALL),
    "srvf": Estimator({}, "srvf"),
}


class Variant(NamedTuple):
    """An estimator as the paper runs it on simulated curves."""

    estimator: str
    free_ends: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """What it assumes, whatever the data. The paper's varEM takes all values as Gaussian."""
        assumed: dict[str, Any] = {} if self.free_ends else {"incomplete": "none"}
        if self.estimator.endswith("_registr"):
            assumed["max_iter"] = _AUTHORS_ROUNDS
        return assumed | ({"family": "gaussian"} if self.estimator.startswith("varem") else {})


VARIANTS = {"srvf": Variant("srvf")} | {
    name + suffix: Variant(name, free_ends)
    for name in ("varem", "fgamm", "fgamm_registr", "varem_registr")
    for suffix, free_ends in (("", False), ("_inc", True))
}
BUILT_IN = (*BASELINES, *dict.fromkeys([*LIBRARY, *VARIANTS]))


def run_ours(estimator: str, curves: pd.DataFrame, options: Mapping[str, Any]) -> Answer:
    """Fit curves that are ordered by id and time, on one thread unless the options say more."""
    options = {"threads": 1, **ESTIMATORS[estimator].keywords, **options}
    if estimator == "srvf":
        from warpfit_study.methods.srvf import fit_srvf

        adapts = options["components"] == "auto"
        rank = options["true_rank" if adapts else "components"]
        return fit_srvf(curves, rank, options["backend"], options["threads"], adapts)
    fit = registr.fit(curves, **options)
    rows = fit.curves.sort_values(["id", "time"], kind="stable")
    return Answer(
        rows["registered_time"].to_numpy(),
        rows["fitted"].to_numpy(),
        fit.eigenfunctions,
        fit.n_components,
        fit.n_iter,
        fit.converged,
        fit,
    )
