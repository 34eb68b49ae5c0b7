"""Curves of one shape: `fit`, `register` and `gfpca`, and their `Fit`."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from warpfit.api.rehearsal import compiling_ahead
from warpfit.families import COMPILED, FAMILIES
from warpfit.inputs.curves import Curves
from warpfit.inputs.landmarks import GivenLandmarks
from warpfit.inputs.measurements import for_curves
from warpfit.inputs.options import (
    LANDMARKS,
    MAX_COVARIANCE_BASIS,
    MAX_MEAN_BASIS,
    SIMPLE_WARPS,
    Options,
    flag,
    thread_count,
)
from warpfit.inputs.tables import with_covariates
from warpfit.io.objects import as_curves
from warpfit.messages import DataWarning, FitWarning, Progress, check_choice, reporter, warn
from warpfit.methods.choice import checked_options, methods_that
from warpfit.methods.table import (
    DEFAULT,
    REGISTRATION,
    SIMPLE_REGISTRATION,
    WEIGHED_REGISTRATION,
    method_named,
)
from warpfit.results import odd_curves
from warpfit.results.channels import Channels
from warpfit.results.checks import is_too_stiff, misfits
from warpfit.results.comparing import Comparing
from warpfit.results.diagnostics import faults
from warpfit.running.estimate import Context, estimate
from warpfit.running.outcome import Outcome
from warpfit.storage.model_file import write_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Comparing):
    """A fitted model with its curves, in the user's units.

    On the link scale, curve i at registered time t is `mean(t) + eigenfunctions(t) @ scores[i]`.
    For most methods that is a summary, and `fitted` also has the detail that it leaves out.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> data["sex"] = data["id"].str.rstrip("0123456789")
        >>> fit = warpfit.fit(data[data["id"] != "boy01"], incomplete="full")
        >>> peaks = fit.landmarks().query("kind == 'peak'")  # each child's age at the spurt
        >>> effects = fit.effects("sex", at=[13])  # how much earlier the girls are
        >>> young = data.query("id == 'boy01' and time <= 12")
        >>> fit.transform(young).complete([13, 14])["observed"].tolist()  # a forecast
        [False, False]
        >>> list(fit.locate(young))  # his age, were it not known
        ['start', 'lower', 'upper']
    """

    def plot(self) -> "Figure":
        """An overview: curves before and after, warps, components, scores and residuals."""
        from warpfit.plot import overview

        return overview(self)

    def save(self, path: str | os.PathLike[str], curves: bool = True) -> None:
        """Write one file, which `warpfit.load` reads.

        It holds every curve's id, values and covariates. With `curves=False` it holds the model
        alone, which can still `transform`.
        """
        write_model(self._stored(curves), path)

    def _stored(self, curves: bool) -> Outcome:
        outcome = self._outcome
        if curves:
            return outcome
        empty = outcome.take(np.zeros(0, np.int64))
        return replace(empty, curves=outcome.curves.nobody(), phase=self._phase_axes)


class ChannelFit(Channels, Fit):
    """A `Fit` of channels that share their warps. `channels` has a plain `Fit` for each."""

    _single = Fit


def as_fit(outcome: Outcome) -> Fit:
    """The result that shows an outcome."""
    return ChannelFit(outcome) if outcome.others else Fit(outcome)


def fit(
    data: Any,
    family: str | Mapping[str, str] = "gaussian",
    incomplete: str = "none",
    method: str = DEFAULT,
    components: int | str = "auto",
    penalty: float | str = "auto",
    *,
    time: Any = None,
    id: Any = None,
    value: Any = None,
    formula: str | None = None,
    covariates: Any = None,
    errors: Any = None,
    limits: Any = None,
    censored: Any = None,
    trials: Any = None,
    monotone: Any = False,
    clock: str = "shared",
    mean_basis: int | None = None,
    warp_basis: int | None = None,
    covariance_basis: int | None = None,
    explained: float | None = None,
    min_share: float | None = None,
    warps: str = "spline",
    max_shift: Any = None,
    template: Any = None,
    periodic: bool = False,
    rescale: bool = False,
    domain: Any = None,
    max_iter: int | None = None,
    tol: float | None = None,
    threads: int | None = None,
    progress: Progress = False,
    **unknown: Any,
) -> Fit:
    """Separate the curves' variation in timing from their variation in height.

    Args:
        data: A long table of pandas, polars or pyarrow; an array (curves, times) or (curves,
            times, channels) with `time`; a list or dict of curves; or an object of xarray or
            scikit-fda. Rows without a time or any value are dropped and counted.
        family: "gaussian"; "student" for heavy tails; "gamma" for positive values; "poisson" or
            "negative_binomial" for counts; "tweedie" for amounts with zeros; "beta" for shares;
            "binomial" for 0 or 1, or for successes; or "ordinal" for scores. This option and
            `errors`, `limits`, `censored`, `trials` and `monotone` may each be a dictionary by
            channel.
        incomplete: Which ends may be cut short: "none", "leading", "trailing" or "full".
        method: "auto" fits one mixed model, and `candidates` shows how it chose its parts. "pamm"
            always gives that model free components, and "mixed" never does. "elastic" aligns
            shapes without a model. "fgamm" and "varem" are those of Bauer et al. (2021).
        components: The number of components, or "auto".
        penalty: λ on a curve's change of length, in the data's units as in registr, or "auto".
            "pamm" accepts it, but has no λ.
        time, id, value: A table's columns, where their names do not tell. Several values are
            channels that share a warp, and each may be missing in any row. For an array, `time`
            holds its times.
        formula: What timing and height depend on, in lme4's notation, such as
            "sex + task + (1 | person) + (1 | word)". A short or noisy curve then borrows from its
            person and its group. See `effects`, `variance_components` and `means`.
        covariates: A table indexed by id, with columns besides those of the data.
        errors: The column with each value's known standard error. Any further noise is estimated.
        limits: The limits of detection, such as `(1.7, None)`. A value at or past a limit is only
            known to be so.
        censored: The column that says of each value whether the true one is at most this (-1), at
            least this (1), or exactly this (0).
        trials: For the family "binomial": the number of trials of which each value counts the
            successes, or the column that holds it.
        monotone: Whether the mean only rises or only falls. The data decide which.
        clock: "shared" if a time means the same for every curve, as an age does. "own" if each
            curve's times count from an unknown origin: the curves are then laid out along one
            course, and `registered_time` is the stage on it.
        warps: "spline" for free warps, or the simple "shift", "affine" or "piecewise_linear".
        max_shift: No point moves further than this, in the data's units of time. For timestamps
            it is in days, or a timedelta.
        mean_basis: Spline functions for the mean and the templates: 8; 20 for "varem" with
            components="auto"; the other methods choose.
        warp_basis: Spline functions for a warp: 4; "pamm" chooses.
        covariance_basis: Spline functions along each side of FGAMM's covariance surface: 10.
        explained: components="auto" takes no more than explain this share: 0.95; 0.9 for
            "fgamm" and "varem"; 1 for "pamm".
        min_share: ... and none with a smaller share than this: 0.02 for "fgamm", otherwise 0.
        template: What the curves are first registered to: by default the mean of all; a list of
            ids for their mean; a DataFrame with time and value; or a function of time.
        periodic: Whether the domain is a cycle: the mean joins up, and warps wrap around.
        rescale: Whether the curves are whole trials of unequal duration, each to be mapped end
            to end. The registered domain is then that of the median trial, or `domain`.
        domain: The first and last time of the process, or of its period: by default the data's.
        max_iter: The most rounds: 20; 50 for "mixed" and 100 for "pamm".
        tol: Stop when the registered times, on a domain of length 1, change by no more than this
            in mean square: 1e-4; 1e-5 for "mixed" and 1e-6 for "pamm".
        threads: By default one for each core, up to OMP_NUM_THREADS. Results do not depend on it.
        progress: True to print each round, or a function that takes the lines.

    Raises:
        ValueError: For bad data or options, naming the column, curve or value.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> fit = warpfit.fit(data, incomplete="full")
        >>> list(fit.curves)
        ['id', 'time', 'value', 'registered_time', 'fitted']
    """
    _refuse(unknown, fit)
    options = checked_options(
        method,
        family,
        incomplete,
        components=components,
        penalty=penalty,
        mean_basis=mean_basis,
        warp_basis=warp_basis,
        covariance_basis=covariance_basis,
        explained=explained,
        min_share=min_share,
        periodic=periodic,
        rescale=rescale,
        warps=warps,
        max_shift=max_shift,
        max_iter=max_iter,
        tol=tol,
        errors=errors,
        limits=limits,
        censored=censored,
        trials=trials,
        monotone=monotone,
        clock=clock,
    )
    context = Context(template, domain, thread_count(threads), reporter(progress), formula=formula)
    with compiling_ahead(method, options.family, context.threads):
        curves = with_covariates(as_curves(data, time, id, value, options.columns), covariates)
        return fitted(curves, for_curves(options, curves, value), context)


def fitted(curves: Curves, options: Options, context: Context) -> Fit:
    """`fit`, once its arguments have been checked."""
    return _checked(estimate("fit", method_named(options.method).fit, curves, options, context))


def register(
    data: Any,
    family: str = "gaussian",
    incomplete: str = "none",
    penalty: float | str = "auto",
    *,
    time: Any = None,
    id: Any = None,
    value: Any = None,
    mean_basis: int | None = None,
    warp_basis: int | None = None,
    warps: str = "spline",
    template: Any = None,
    periodic: bool = False,
    rescale: bool = False,
    domain: Any = None,
    landmarks: Any = None,
    targets: Any = None,
    max_shift: Any = None,
    free_height: bool = False,
    threads: int | None = None,
    **unknown: Any,
) -> Fit:
    """Register every curve to one template. The arguments are those of `fit`.

    The result has no components; its `mean` is the template and its `loss` the penalised loss.
    `landmarks` is a table with a row for each id and a column for each landmark, in order of time:
    the warps then run straight between them, and take each to its mean time. `targets` gives other
    times, as a list or by column. With warps="shift" or "affine", whole curves are moved so that
    their landmarks come as near to those times as they can.

    With `free_height`, each curve has its own level and gain against the template, as
    it always has with simple warps. With that or `max_shift`, the warps are those of the method
    "mixed": they have no `penalty`, `warp_basis` or `loss`.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> aligned = warpfit.register(data, template=["boy05", "boy30"])
        >>> aligned.timing([12, 14]).shape  # when each child reaches those two stages
        (93, 2)
    """
    _refuse(unknown, register)
    sizes = {"mean_basis": mean_basis, "warp_basis": warp_basis}
    if landmarks is None and targets is not None:
        raise ValueError("`targets` are the times of `landmarks`: give those too.")
    if landmarks is not None:
        check_choice("warps", warps, ("spline", *SIMPLE_WARPS))
        if template is not None:
            raise ValueError("`landmarks` fix the warps: leave out `template`.")
        if periodic and warps in ("shift", "affine"):
            raise ValueError(f"Landmarks with warps={warps!r} cannot wrap: leave out `periodic`.")
        landmarks, warps = GivenLandmarks(landmarks, targets, warps), LANDMARKS
    weighed = flag("free_height", free_height) or max_shift is not None
    if weighed and landmarks is not None:
        raise ValueError("`landmarks` fix the warps: leave out `max_shift` and `free_height`.")
    weighed |= isinstance(family, str) and family in FAMILIES.keys() - COMPILED
    method = WEIGHED_REGISTRATION if weighed else REGISTRATION
    method = method if warps == "spline" else SIMPLE_REGISTRATION
    options = checked_options(
        method,
        family,
        incomplete,
        penalty=penalty,
        periodic=periodic,
        rescale=rescale,
        warps=warps,
        max_shift=max_shift,
        free_height=free_height or None,
        **sizes,
    )
    context = Context(template, domain, thread_count(threads), landmarks=landmarks)
    run: Any = method_named(method).register
    curves = as_curves(data, time, id, value)
    return _checked(estimate("register", run, curves, for_curves(options, curves, value), context))


def gfpca(
    data: Any,
    family: str = "gaussian",
    method: str = "fgamm",
    components: int | str = "auto",
    *,
    time: Any = None,
    id: Any = None,
    value: Any = None,
    mean_basis: int | None = None,
    covariance_basis: int | None = None,
    explained: float | None = None,
    min_share: float | None = None,
    periodic: bool = False,
    domain: Any = None,
    threads: int | None = None,
    **unknown: Any,
) -> Fit:
    """Generalised functional PCA by "fgamm" or "varem", with no warps. See `fit`.

    A basis whose size is not given is doubled if all curves' residuals share a pattern, and again
    for as long as they do or the noise's variance halves.

    Examples:
        >>> heights = warpfit.datasets.growth_heights()
        >>> list(warpfit.gfpca(heights, time=heights.columns, components=2).scores)
        ['pc1', 'pc2']
    """
    _refuse(unknown, gfpca)
    check_choice("method", method, methods_that(lambda other: other.decompose))
    sizes = {"mean_basis": mean_basis, "covariance_basis": covariance_basis}
    rule = {"components": components, "explained": explained, "min_share": min_share}
    options = checked_options(method, family, "none", periodic=periodic, **sizes, **rule)
    run: Any = method_named(method).decompose
    context, curves = Context(None, domain, thread_count(threads)), as_curves(data, time, id, value)
    outcome = estimate("gfpca", run, curves, options, context)
    is_stiff = has_paid = is_too_stiff(outcome)
    while (is_stiff or has_paid) and (larger := _with_larger_bases(options)) != options:
        options, noise = larger, outcome.model.components.dispersion
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # they have been given
            outcome = estimate("gfpca", run, curves, options, context)
        is_stiff, has_paid = is_too_stiff(outcome), outcome.model.components.dispersion < noise / 2
    if is_stiff:
        warn(
            "All curves' residuals share a pattern, so the bases are too stiff for these curves. "
            "Raise `mean_basis` and `covariance_basis`, or use `fit`.",
            FitWarning,
        )
    return Fit(outcome)


def _with_larger_bases(options: Options) -> Options:
    limits = {"mean_basis": MAX_MEAN_BASIS, "covariance_basis": MAX_COVARIANCE_BASIS}
    sizes: dict[str, Any] = {
        name: min(2 * getattr(options, name), most)
        for name, most in limits.items()
        if name not in options.given
    }
    return replace(options, **sizes)


def _checked(outcome: Outcome) -> Fit:
    outcome = replace(outcome, misfit_limits=odd_curves.limits(outcome))
    for fault in (*faults(outcome), *misfits(outcome)):
        warn(fault, FitWarning)
    return as_fit(outcome)


def _refuse(unknown: dict[str, Any], function: Callable[..., Fit]) -> None:
    code = function.__code__
    for name in unknown:
        check_choice("option", name, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
