"""The three ways into the library: `fit`, `register` and `gfpca`."""

import sys
from collections.abc import Callable
from typing import Any

from warpfit.curves import as_curves
from warpfit.estimate import Task, estimate
from warpfit.messages import check_choice
from warpfit.options import Options, thread_count
from warpfit.result import Fit

Progress = bool | Callable[[str], None]


def fit(
    data: Any,
    family: str = "gaussian",
    incomplete: str = "none",
    method: str = "pamm",
    components: int | str = "auto",
    penalty: float | str = "auto",
    *,
    time: Any = None,
    mean_basis: int | None = None,
    warp_basis: int | None = None,
    covariance_basis: int | None = None,
    explained: float | None = None,
    min_share: float | None = None,
    template: Any = None,
    periodic: bool = False,
    domain: Any = None,
    max_iter: int | None = None,
    tol: float | None = None,
    threads: int | None = None,
    progress: Progress = False,
    **unknown: Any,
) -> Fit:
    """Separate the curves' variation in timing from their variation in height.

    Args:
        data: A DataFrame with the columns id, time (or index) and value; an array (curves, times)
            with `time`; or `Curves`. Rows with a missing time or value are dropped and counted.
        family: "gaussian", "gamma" (log link), "poisson" (log link) or "binomial" (0 or 1).
        incomplete: Which ends may be cut short: "none", "leading", "trailing" or "full".
        method: "fgamm" or "varem" of Bauer et al. (2021), or the mixed model "pamm".
        components: The number of components, or "auto".
        penalty: λ on a curve's change of length, in the data's units as in registr, or "auto".
            "pamm" has no λ, and uses it for its starting values only.
        time: The times of a wide array's columns.
        mean_basis: Spline functions for the mean and the templates: 8; 20 for "varem" with
            components="auto"; 14 for "pamm".
        warp_basis: Spline functions for a warp: 4; "pamm" chooses.
        covariance_basis: Spline functions along each side of FGAMM's covariance surface: 10.
        explained: components="auto" takes no more than explain this share: 0.9; 1 for "pamm".
        min_share: ... and none with a smaller share than this: 0.02 for "fgamm", otherwise 0.
        template: What the curves are first registered to: by default the mean of all; a list of
            ids for their mean; a DataFrame with time and value; or a function of time.
        periodic: Whether the mean and the components join up at the domain's ends.
        domain: The first and last time of the process, or of its period: by default the data's.
        max_iter: The most rounds: 20; 100 for "pamm".
        tol: Stop when the registered times, on a domain of length 1, change by no more than this
            in mean square: 1e-4; 1e-6 for "pamm".
        threads: By default one for each core. Results do not depend on it.
        progress: True to print each round, or a function that takes the lines.

    Raises:
        ValueError: For bad data or options, naming the column, curve or value.
    """
    _refuse(unknown, fit)
    options = Options.checked(
        family,
        incomplete,
        method,
        components=components,
        penalty=penalty,
        mean_basis=mean_basis,
        warp_basis=warp_basis,
        covariance_basis=covariance_basis,
        explained=explained,
        min_share=min_share,
        periodic=periodic,
        max_iter=max_iter,
        tol=tol,
    )
    return _run("fit", (data, time), options, template, domain, threads, progress)


def register(
    data: Any,
    family: str = "gaussian",
    incomplete: str = "none",
    penalty: float | str = "auto",
    *,
    time: Any = None,
    mean_basis: int | None = None,
    warp_basis: int | None = None,
    template: Any = None,
    periodic: bool = False,
    domain: Any = None,
    threads: int | None = None,
    **unknown: Any,
) -> Fit:
    """Register every curve to one template. The arguments are those of `fit`.

    The result has no components; its `mean` is the template and its `loss` the penalised loss.
    """
    _refuse(unknown, register)
    sizes = {"mean_basis": mean_basis, "warp_basis": warp_basis}
    options = Options.checked(
        family, incomplete, "fgamm", penalty=penalty, periodic=periodic, **sizes
    )
    return _run("register", (data, time), options, template, domain, threads, False)


def gfpca(
    data: Any,
    family: str = "gaussian",
    method: str = "fgamm",
    components: int | str = "auto",
    *,
    time: Any = None,
    mean_basis: int | None = None,
    covariance_basis: int | None = None,
    explained: float | None = None,
    min_share: float | None = None,
    periodic: bool = False,
    domain: Any = None,
    threads: int | None = None,
    **unknown: Any,
) -> Fit:
    """Generalised functional PCA by "fgamm" or "varem", with no warps. See `fit`."""
    _refuse(unknown, gfpca)
    check_choice("method", method, ("fgamm", "varem"))
    sizes = {"mean_basis": mean_basis, "covariance_basis": covariance_basis}
    rule = {"components": components, "explained": explained, "min_share": min_share}
    options = Options.checked(family, "none", method, periodic=periodic, **sizes, **rule)
    return _run("gfpca", (data, time), options, None, domain, threads, False)


def fit_with(
    decomposer: Callable[..., Any],
    data: Any,
    family: str = "gaussian",
    incomplete: str = "none",
    template: Any = None,
    threads: int | None = None,
    **given: Any,
) -> Fit:
    """The paper's algorithm around another estimator of the components."""
    options, count = Options.checked(family, incomplete, "fgamm", **given), thread_count(threads)
    setting: dict[str, Any] = {"template": template, "domain": None, "decomposer": decomposer}
    return Fit(
        estimate("fit", as_curves(data), options, threads=count, report=lambda _: None, **setting)
    )


def _refuse(unknown: dict[str, Any], function: Callable[..., Fit]) -> None:
    code = function.__code__
    for name in unknown:
        check_choice("option", name, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])


def _run(
    task: Task,
    data: tuple[Any, Any],
    options: Options,
    template: Any,
    domain: Any,
    threads: int | None,
    progress: Progress,
) -> Fit:
    def report(line: str) -> None:
        if callable(progress):
            progress(line)
        elif progress:
            print(f"warpfit: {line}", file=sys.stderr)

    count = thread_count(threads)
    outcome = estimate(
        task,
        as_curves(*data),
        options,
        template=template,
        domain=domain,
        threads=count,
        report=report,
    )
    return Fit(outcome)
