"""The groups of flags that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from warpfit.methods.table import DEFAULT, METHODS

Group = TypeVar("Group", bound=NamedTuple)
Command = Callable[..., None]


def option(text: str, *names: str, **settings: Any) -> Any:
    """A flag with this help."""
    return typer.Option(*names, help=text, **settings)


File = Annotated[
    list[Path],
    typer.Argument(metavar="FILE", help="A table; or a folder or several files of one curve each."),
]
Out = Annotated[Path, option("The folder to write to.", "--out", metavar="DIR")]
Force = Annotated[bool, option("Replace earlier output in that folder.", "--force")]


class Reading(NamedTuple):
    """The keywords of `read_curves`."""

    id: Annotated[
        str | None, option("The column that names the curve, or two, as in group+id.", "--id")
    ] = None
    time: Annotated[str | None, option("The column of times.")] = None
    value: Annotated[list[str] | None, option("The column of values; repeat it for channels.")] = (
        None
    )
    layout: Annotated[
        str, option("long, wide (a row per curve), columns (a column per curve) or auto.")
    ] = "auto"
    sheet: Annotated[
        str | None, option("The sheet, block, variable or archived file, of several.")
    ] = None
    encoding: Annotated[str | None, option("Of a text file, such as cp1250.")] = None
    delimiter: Annotated[str | None, option("Of a text file: one character, or tab.")] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,")] = None
    date_format: Annotated[str | None, option("The form of dates, such as %d/%m/%Y.")] = None
    relative_time: Annotated[
        bool, option("Count each curve's times from its first.", "--relative-time")
    ] = False
    header: Annotated[
        bool, option("Whether the first row is a header.", "--header/--no-header")
    ] = True
    missing: Annotated[list[str] | None, option("A mark for a missing value; repeatable.")] = None
    drop: Annotated[list[str] | None, option("A column or a curve to leave out; repeatable.")] = (
        None
    )
    day_starts: Annotated[
        float | None, option("The hour at which a day of clock times begins.")
    ] = None
    censored: Annotated[
        bool, option("Read cells such as <0.01 and >100 as bounds.", "--censored")
    ] = False


class Registering(NamedTuple):
    """The keywords that `fit` and `register` share."""

    family: Annotated[
        list[str] | None,
        option(
            "gaussian (the default), student, gamma, poisson, negative_binomial, tweedie, beta, "
            "binomial or ordinal; or CHANNEL=FAMILY."
        ),
    ] = None
    incomplete: Annotated[str, option("Ends cut short: none, leading, trailing or full.")] = "none"
    warps: Annotated[str, option("spline, shift, affine or piecewise_linear.")] = "spline"
    max_shift: Annotated[
        float | None, option("The most that a time may move; in days for dates.")
    ] = None
    penalty: Annotated[str, option("Lambda of fgamm and varem, as in registr, or auto.")] = "auto"
    mean_basis: Annotated[int | None, option("Spline functions for the mean.")] = None
    warp_basis: Annotated[int | None, option("Spline functions for a warp.")] = None
    template: Annotated[list[str] | None, option("Id of a curve to start from; repeatable.")] = None
    periodic: Annotated[bool, option("The domain is one cycle, such as a day.", "--periodic")] = (
        False
    )
    rescale: Annotated[
        bool, option("Map whole trials of unequal duration end to end.", "--rescale")
    ] = False
    domain: Annotated[tuple[str, str] | None, option("First and last time of the process.")] = None


class Fitting(NamedTuple):
    """The keywords of `fit` that `register` lacks."""

    method: Annotated[str, option(f"One of {', '.join(METHODS)}.")] = DEFAULT
    components: Annotated[str, option("A whole number, or auto.")] = "auto"
    covariance_basis: Annotated[int | None, option("Spline functions for the covariance.")] = None
    explained: Annotated[float | None, option("Share of variance at which auto stops.")] = None
    min_share: Annotated[float | None, option("Least share of a component under auto.")] = None
    max_iter: Annotated[int | None, option("The most rounds.")] = None
    tol: Annotated[float | None, option("Mean squared change at which to stop.")] = None


class Measuring(NamedTuple):
    """What is known of the values. Those that take CHANNEL= may be repeated."""

    errors: Annotated[
        list[str] | None, option("The known standard errors.", metavar="[CHANNEL=]COLUMN")
    ] = None
    limits: Annotated[
        list[str] | None,
        option("Limits of detection, as in 1.7: or 0:100.", metavar="[CHANNEL=]LOW:HIGH"),
    ] = None
    censored_by: Annotated[
        list[str] | None,
        option(
            "-1 for at most the value, 1 for at least, 0 for exact.", metavar="[CHANNEL=]COLUMN"
        ),
    ] = None
    trials: Annotated[
        list[str] | None,
        option(
            "Of which a binomial value counts the successes.", metavar="[CHANNEL=]NUMBER|COLUMN"
        ),
    ] = None
    monotone: Annotated[bool, option("The mean only rises or only falls.", "--monotone")] = False
    monotone_in: Annotated[
        list[str] | None, option("The same for one channel; repeatable.", metavar="CHANNEL")
    ] = None
    clock: Annotated[
        str, option("shared, or own if each curve's times count from an unknown origin.")
    ] = "shared"


def by_channel(
    entries: list[str] | None, channels: list[str], parse: Callable[[str], Any] = str
) -> Any:
    """The value of a flag that is given as VALUE or as CHANNEL=VALUE, any number of times."""
    pairs = (entry.rpartition("=") for entry in entries or ())
    given = {channel: parse(value) for channel, _, value in pairs}
    every = given.pop("", None)
    return (dict.fromkeys(channels, every) if every is not None else {}) | given if given else every


def limits_of(text: str) -> tuple[float | None, ...]:
    """The ends of LOW:HIGH, of which either may be left out."""
    try:
        low, high = (
            None if end.lower() in ("", "none") else float(end) for end in re.split("[:,]", text)
        )
    except ValueError:
        raise ValueError(f"--limits takes LOW:HIGH, such as 1.7: or 0:100, not {text!r}.") from None
    return low, high


class Effects(NamedTuple):
    """What is asked about the covariates."""

    effects: Annotated[
        str | None, option("Covariates whose effects to find, as in 'sex + age'.")
    ] = None
    cluster: Annotated[
        str | None, option("The column that groups dependent curves, for --effects.")
    ] = None
    by: Annotated[
        list[str] | None,
        option("Write the means and landmarks of this covariate's groups; repeatable."),
    ] = None


class Running(NamedTuple):
    """How a fit is run, and what is written."""

    table_format: Annotated[
        str, option("csv, parquet, or auto: Parquet above 2 million points.", "--format")
    ] = "auto"
    model_curves: Annotated[
        bool,
        option("Whether model.npz holds everybody's data.", "--model-curves/--no-model-curves"),
    ] = True
    threads: Annotated[int | None, option("By default one for each core.")] = None
    force: Force = False


def with_flags(*groups: type) -> Callable[[Command], Command]:
    """Add the groups' fields to a command's flags. It gets their values from `given`."""

    def extended(command: Command) -> Command:
        own = inspect.signature(command)
        shared = [flag for group in groups for flag in inspect.signature(group).parameters.values()]

        @functools.wraps(command)
        def run(**flags: Any) -> None:
            command(**{name: flags[name] for name in own.parameters})

        every = [*own.parameters.values(), *shared]
        run.__signature__ = own.replace(parameters=every)  # type: ignore[attr-defined]
        run.__annotations__ = {flag.name: flag.annotation for flag in every}
        return run

    return extended


def given(context: typer.Context, group: type[Group]) -> Group:
    """The values of a group's flags."""
    return group._make(context.params[name] for name in group._fields)
