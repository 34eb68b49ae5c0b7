"""The methods of the study. A new one is a function and a line in `METHODS`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import warpfit
from warpfit_study import registr
from warpfit_study.simulation.draw import DataSet
from warpfit_study.simulation.metrics import Estimate
from warpfit_study.simulation.settings import Design, Tuning
from warpfit_study.simulation.shapes import NOISES


class Request(NamedTuple):
    """What a method is told besides the data. `rank` is None if it is to choose one."""

    rank: int | None
    tuning: Tuning
    options: Mapping[str, Any]  # the config's keys that the method's engine uses


def _estimate(fit: "warpfit.Fit", **more: Any) -> Estimate:
    registered, fitted = (fit.curves[name].to_numpy() for name in ("registered_time", "fitted"))
    facts = (fit.n_components, fit.eigenfunctions, fit.n_iter, fit.converged)
    return Estimate(registered, fitted, *facts, **more)


def _fit(data: DataSet, request: Request, method: str, **options: Any) -> "warpfit.Fit":
    tuning = request.tuning
    sizes: dict[str, Any] = {"mean_basis": tuning.mean_basis, "warp_basis": tuning.warp_basis}
    threads, rank = request.options.get("threads", 1), request.rank or "auto"
    return registr.fit(data.table, method, components=rank, threads=threads, **sizes, **options)


def alternating(method: str, incomplete: bool, data: DataSet, request: Request) -> Estimate:
    """Algorithm 1. As in the paper, varEM treats all data as Gaussian."""
    family, penalty = NOISES[data.design.distribution].family, request.tuning.penalty
    if penalty == "paper":
        paper_name = method.removesuffix("_registr")
        penalty = request.options["paper_penalties"].get(family, {}).get(paper_name, "auto")
    fit = _fit(
        data,
        request,
        method=method,
        family="gaussian" if method.startswith("varem") else family,
        incomplete=data.design.incomplete if incomplete else "none",
        penalty=penalty,
    )
    return _estimate(fit)


def with_intervals(method: str, data: DataSet, request: Request) -> Estimate:
    """One of the library's own methods, with the coverage of its 95% intervals."""
    family = NOISES[data.design.distribution].family
    fit = _fit(data, request, method=method, family=family, incomplete=data.design.incomplete)
    return _estimate(fit, more=lambda: _coverage(fit, data))


def _coverage(fit: "warpfit.Fit", data: DataSet) -> dict[str, float]:
    def share(truth: Any, table: Any, name: str, where: Any) -> float:
        lower, upper = (table[f"{name}_{side}"].to_numpy() for side in ("lower", "upper"))
        return float(((lower <= truth) & (truth <= upper))[where].mean())

    bands = fit.intervals()
    moving = (data.time > 0) & (data.time < 1)  # a pinned end is covered by definition
    result = {
        "coverage_mean": share(data.true_mean, bands, "fitted", slice(None)),
        "coverage_time": share(data.true_time, bands, "registered", moving),
    }
    if data.design.incomplete != "none":
        grid = fit.grid(21)
        whole, truth = fit.complete(grid), data.mean_at(np.tile(grid, (data.design.n_curves, 1)))
        result["coverage_completion"] = share(
            truth.ravel(), whole, "fitted", ~whole["observed"].to_numpy()
        )
    return result


def srvf(data: DataSet, request: Request) -> Estimate:
    """Elastic alignment to principal components, by the back end that the config names."""
    from warpfit_study.srvf import fit_srvf

    backend, threads = request.options["srvf_backend"], request.options.get("threads", 1)
    return Estimate(
        *fit_srvf(
            data.curve, data.time, data.value, request.rank, backend, data.design.n_points, threads
        )
    )


class Method(NamedTuple):
    """A method's function, where it applies, and its engine: methods of one engine share jobs."""

    run: Callable[[DataSet, Request], Estimate]
    engine: str = "alternating"
    on_complete: bool = True
    on_incomplete: bool = True

    def applies_to(self, design: Design) -> bool:
        """Whether it is run on such data."""
        return self.on_complete if design.incomplete == "none" else self.on_incomplete


METHODS = {
    "srvf": Method(srvf, "srvf", on_incomplete=False),
    "varem": Method(partial(alternating, "varem", False)),
    "varem_inc": Method(partial(alternating, "varem", True), on_complete=False),
    "fgamm": Method(partial(alternating, "fgamm", False)),
    "fgamm_inc": Method(partial(alternating, "fgamm", True), on_complete=False),
    "fgamm_registr": Method(partial(alternating, "fgamm_registr", False), "registr"),
    "fgamm_registr_inc": Method(
        partial(alternating, "fgamm_registr", True), "registr", on_complete=False
    ),
    "varem_registr": Method(partial(alternating, "varem_registr", False), "registr"),
    "varem_registr_inc": Method(
        partial(alternating, "varem_registr", True), "registr", on_complete=False
    ),
    "pamm": Method(partial(with_intervals, "pamm"), "pamm"),
    "auto": Method(partial(with_intervals, "auto"), "default"),
    "elastic": Method(partial(with_intervals, "elastic"), "default"),
}
