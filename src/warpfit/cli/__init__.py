"""The `warpfit` command. It imports the library only once a command runs, to keep --help quick."""

import gc
from pathlib import Path
from typing import Annotated, Any

import typer

from warpfit import __version__
from warpfit.cli.session import Session
from warpfit.methods.table import DEFAULT, METHODS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, **settings)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, Parquet, R, Stata or MATLAB.")
]
Out = Annotated[Path, _option("The folder to write to.", "--out", metavar="DIR")]
Force = Annotated[bool, _option("Replace earlier output in that folder.", "--force")]
Format = Annotated[
    str, _option("csv, parquet, or auto: Parquet above 2 million points.", "--format")
]
Threads = Annotated[int | None, _option("By default one for each core.")]
Id = Annotated[
    str | None, _option("The column that names the curve, or two, as in group+id.", "--id")
]
Time = Annotated[str | None, _option("The column of times.")]
Value = Annotated[list[str] | None, _option("The column of values; repeat it for channels.")]
Layout = Annotated[
    str, _option("long, wide (a row per curve), columns (a column per curve) or auto.")
]
Sheet = Annotated[
    str | None, _option("The sheet, variable or archived file, if there are several.")
]
Encoding = Annotated[str | None, _option("Of a text file, such as cp1250.")]
Delimiter = Annotated[str | None, _option("Of a text file: one character, or tab.")]
Decimal = Annotated[str | None, _option("The decimal mark: . or ,")]
DateFormat = Annotated[str | None, _option("The form of dates, such as %d/%m/%Y.")]
Relative = Annotated[bool, _option("Count each curve's times from its first.", "--relative-time")]
Header = Annotated[bool, _option("Whether the first row is a header.", "--header/--no-header")]
Missing = Annotated[list[str] | None, _option("A mark for a missing value; repeatable.")]
Drop = Annotated[list[str] | None, _option("A column or a curve to leave out; repeatable.")]
DayStarts = Annotated[float | None, _option("The hour at which a day of clock times begins.")]
Curves = Annotated[
    bool, _option("Whether model.npz holds everybody's data.", "--model-curves/--no-model-curves")
]
Effects = Annotated[str | None, _option("Covariates whose effects to find, as in 'sex + age'.")]
Cluster = Annotated[str | None, _option("The column that groups dependent curves, for --effects.")]

_READING = (
    *("id", "time", "value", "layout", "sheet", "encoding", "delimiter", "decimal"),
    *("date_format", "relative_time", "header", "missing", "drop", "day_starts"),
)
_FITTING = (
    *("family", "incomplete", "method", "mean_basis", "warp_basis", "covariance_basis"),
    *("explained", "min_share", "periodic", "rescale", "max_iter", "tol", "threads", "warps"),
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"warpfit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, _option("Show the version.", "--version", callback=_version)] = False,
) -> None:
    """Separate the variation of curves in timing from their variation in height."""


def _number_or_word(text: str) -> float | str:
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text


@app.command()
def fit(
    context: typer.Context,
    file: File,
    out: Out,
    family: Annotated[str, _option("gaussian, student, gamma, poisson or binomial.")] = "gaussian",
    incomplete: Annotated[
        str, _option("Ends cut short: none, leading, trailing or full.")
    ] = "none",
    method: Annotated[str, _option(f"One of {', '.join(METHODS)}.")] = DEFAULT,
    components: Annotated[str, _option("A whole number, or auto.")] = "auto",
    penalty: Annotated[str, _option("Lambda of fgamm and varem, as in registr, or auto.")] = "auto",
    mean_basis: Annotated[int | None, _option("Spline functions for the mean.")] = None,
    warp_basis: Annotated[int | None, _option("Spline functions for a warp.")] = None,
    covariance_basis: Annotated[int | None, _option("Spline functions for the covariance.")] = None,
    explained: Annotated[float | None, _option("Share of variance at which auto stops.")] = None,
    min_share: Annotated[float | None, _option("Least share of a component under auto.")] = None,
    template: Annotated[
        list[str] | None, _option("Id of a curve to start from; repeatable.")
    ] = None,
    periodic: Annotated[
        bool, _option("The domain is one cycle, such as a day.", "--periodic")
    ] = False,
    rescale: Annotated[
        bool, _option("Map whole trials of unequal duration end to end.", "--rescale")
    ] = False,
    domain: Annotated[
        tuple[str, str] | None, _option("First and last time of the process.")
    ] = None,
    max_iter: Annotated[int | None, _option("The most rounds.")] = None,
    tol: Annotated[float | None, _option("Mean squared change at which to stop.")] = None,
    id: Id = None,
    time: Time = None,
    value: Value = None,
    layout: Layout = "auto",
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_format: DateFormat = None,
    relative_time: Relative = False,
    table_format: Format = "auto",
    threads: Threads = None,
    force: Force = False,
    header: Header = True,
    missing: Missing = None,
    drop: Drop = None,
    day_starts: DayStarts = None,
    warps: Annotated[str, _option("spline, shift, affine or piecewise_linear.")] = "spline",
    effects: Effects = None,
    cluster: Cluster = None,
    model_curves: Curves = True,
) -> None:
    """Register the curves of a file and find their components."""
    with Session(out, force, table_format, [file]) as session:
        import warpfit

        table = session.read(file, {name: context.params[name] for name in _READING})
        session.check_effects(table, effects, cluster)
        result = warpfit.fit(
            table,
            components=_number_or_word(components),  # type: ignore[arg-type]
            penalty=_number_or_word(penalty),
            template=template or None,
            domain=session.domain(domain, date_format),
            progress=session.report,
            **{name: context.params[name] for name in _FITTING},
        )
        session.write(result, model_curves, effects, cluster)


@app.command()
def apply(
    context: typer.Context,
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model.npz from `warpfit fit`.")],
    file: File,
    out: Out,
    id: Id = None,
    time: Time = None,
    value: Value = None,
    layout: Layout = "auto",
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_format: DateFormat = None,
    relative_time: Relative = False,
    table_format: Format = "auto",
    threads: Threads = None,
    force: Force = False,
    header: Header = True,
    missing: Missing = None,
    drop: Drop = None,
    day_starts: DayStarts = None,
    effects: Effects = None,
    cluster: Cluster = None,
    model_curves: Curves = True,
) -> None:
    """Register and score new curves against a fitted model."""
    with Session(out, force, table_format, [model, file]) as session:
        import warpfit

        fitted = warpfit.load(model)
        options = {name: context.params[name] for name in _READING}
        table = session.read(file, options | {"value": value or fitted.summary()["channels"]})
        session.check_effects(table, effects, cluster)
        session.report("registering and scoring")
        session.write(fitted.transform(table, threads=threads), model_curves, effects, cluster)


@app.command()
def check(
    context: typer.Context,
    file: File,
    picture: Annotated[
        Path | None, _option("Where to draw them: FILE.check.png, here.", "--out", metavar="PNG")
    ] = None,
    id: Id = None,
    time: Time = None,
    value: Value = None,
    layout: Layout = "auto",
    sheet: Sheet = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    date_format: DateFormat = None,
    relative_time: Relative = False,
    header: Header = True,
    missing: Missing = None,
    drop: Drop = None,
    day_starts: DayStarts = None,
) -> None:
    """Say how a file is read and draw its curves, without fitting."""
    with Session(None, False, "auto", [file]) as session:
        reading = session.look(file, {name: context.params[name] for name in _READING})
        session.draw(reading, picture or Path(f"{file.name}.check.png"))


@app.command()
def example(out: Out = Path("warpfit-example"), force: Force = False) -> None:
    """Fit the growth velocities of the Berkeley study; needs no file."""
    with Session(out, force, "csv", []) as session:
        import warpfit
        from warpfit.datasets import growth_velocities

        session.mention_compiling()
        session.write(warpfit.fit(growth_velocities(), progress=session.report))


def main() -> None:
    """Run the command line."""
    # Start-up makes a million objects that live to the end; sweeping them is a tenth of a run.
    gc.set_threshold(200_000)
    try:
        app(prog_name="warpfit")
    finally:
        gc.freeze()
