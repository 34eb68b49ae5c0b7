"""The `warpfit` command. It imports the library only once a command runs, to keep --help quick."""

import gc
from pathlib import Path
from typing import Annotated, Any

import typer

from warpfit import __version__
from warpfit.cli.flags import (
    File,
    Force,
    Out,
    Reading,
    Registering,
    Running,
    given,
    option,
    with_flags,
)
from warpfit.cli.session import Session
from warpfit.methods.table import DEFAULT, METHODS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"warpfit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, option("Show the version.", "--version", callback=_version)] = False,
) -> None:
    """Separate the variation of curves in timing from their variation in height."""


def _number_or_word(text: str) -> float | str:
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text


def _problem(context: typer.Context, session: Session, file: Path) -> tuple[Any, dict[str, Any]]:
    """The curves of the file, and the keywords that `fit` and `register` share."""
    flags, reading, run = (
        given(context, Registering),
        given(context, Reading),
        given(context, Running),
    )
    table = session.read(file, reading._asdict())
    session.check_effects(table, run.effects, run.cluster)
    return table, flags._asdict() | {
        "penalty": _number_or_word(flags.penalty),
        "template": flags.template or None,
        "domain": session.domain(flags.domain, reading.date_format),
        "threads": run.threads,
    }


@app.command()
@with_flags(Registering, Reading, Running)
def fit(
    context: typer.Context,
    file: File,
    out: Out,
    method: Annotated[str, option(f"One of {', '.join(METHODS)}.")] = DEFAULT,
    components: Annotated[str, option("A whole number, or auto.")] = "auto",
    covariance_basis: Annotated[int | None, option("Spline functions for the covariance.")] = None,
    explained: Annotated[float | None, option("Share of variance at which auto stops.")] = None,
    min_share: Annotated[float | None, option("Least share of a component under auto.")] = None,
    max_iter: Annotated[int | None, option("The most rounds.")] = None,
    tol: Annotated[float | None, option("Mean squared change at which to stop.")] = None,
) -> None:
    """Register the curves of a file and find their components."""
    run = given(context, Running)
    with Session(out, run.force, run.table_format, [file]) as session:
        import warpfit

        table, options = _problem(context, session, file)
        result = warpfit.fit(
            table,
            method=method,
            components=_number_or_word(components),  # type: ignore[arg-type]
            covariance_basis=covariance_basis,
            explained=explained,
            min_share=min_share,
            max_iter=max_iter,
            tol=tol,
            progress=session.report,
            **options,
        )
        session.write(result, run.model_curves, run.effects, run.cluster)


@app.command()
@with_flags(Registering, Reading, Running)
def register(
    context: typer.Context,
    file: File,
    out: Out,
    free_height: Annotated[
        bool, option("Give each curve its own level and gain.", "--free-height")
    ] = False,
) -> None:
    """Register the curves of a file to one template, without components."""
    run = given(context, Running)
    with Session(out, run.force, run.table_format, [file]) as session:
        import warpfit

        table, options = _problem(context, session, file)
        result = warpfit.register(table, free_height=free_height, **options)
        session.write(result, run.model_curves, run.effects, run.cluster)


@app.command()
@with_flags(Reading, Running)
def apply(
    context: typer.Context,
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model.npz from `warpfit fit`.")],
    file: File,
    out: Out,
) -> None:
    """Register and score new curves against a fitted model."""
    run, reading = given(context, Running), given(context, Reading)
    with Session(out, run.force, run.table_format, [model, file]) as session:
        import warpfit

        fitted = warpfit.load(model)
        reading = reading._replace(value=reading.value or fitted.summary()["channels"])
        table = session.read(file, reading._asdict())
        session.check_effects(table, run.effects, run.cluster)
        session.report("registering and scoring")
        result = fitted.transform(table, threads=run.threads)
        session.write(result, run.model_curves, run.effects, run.cluster)


@app.command()
@with_flags(Reading)
def check(
    context: typer.Context,
    file: File,
    picture: Annotated[
        Path | None, option("Where to draw them: FILE.check.png, here.", "--out", metavar="PNG")
    ] = None,
) -> None:
    """Say how a file is read and draw its curves, without fitting."""
    with Session(None, False, "auto", [file]) as session:
        reading = session.look(file, given(context, Reading)._asdict())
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
