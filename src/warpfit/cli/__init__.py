"""The `warpfit` command. It imports the library only once a command runs, to keep --help quick."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from warpfit import __version__
from warpfit.cli.flags import (
    Effects,
    File,
    Fitting,
    Force,
    Measuring,
    Out,
    Reading,
    Registering,
    Running,
    by_channel,
    given,
    limits_of,
    option,
    with_flags,
)
from warpfit.cli.session import MARKS, Session
from warpfit.methods.table import DEFAULT
from warpfit.stopping import stop_on_signals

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


def _number_or_word(text: str) -> Any:
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text


def _options(context: typer.Context, session: Session) -> dict[str, Any]:
    """The keywords that `fit` and `register` share."""
    flags = given(context, Registering)
    return flags._asdict() | {
        "penalty": _number_or_word(flags.penalty),
        "family": by_channel(flags.family, given(context, Reading).value or []) or "gaussian",
        "template": flags.template or None,
        "domain": session.domain(flags.domain, given(context, Reading).date_format),
        "threads": given(context, Running).threads,
    }


def _request(
    context: typer.Context, session: Session, file: list[Path], *verbatim: str | None
) -> tuple[Any, dict[str, Any]]:
    """The curves of a file, and the keywords of `fit`."""
    flags, known = given(context, Fitting), given(context, Measuring)
    reading = given(context, Reading)
    channels = list(reading.value or ())
    if reading.censored and known.censored_by:
        raise ValueError("Give either --censored or --censored-by.")
    marks = {name: MARKS + name for name in channels} if channels[1:] else MARKS
    own = {
        "components": _number_or_word(flags.components),
        "progress": session.report,
        "errors": by_channel(known.errors, channels),
        "limits": by_channel(known.limits, channels, limits_of),
        "censored": marks if reading.censored else by_channel(known.censored_by, channels),
        "trials": by_channel(known.trials, channels, _number_or_word),
        "monotone": known.monotone or dict.fromkeys(known.monotone_in or (), True),
        "clock": known.clock,
    }
    options = _options(context, session) | flags._asdict() | own
    named = (*(known.errors or ()), *(known.censored_by or ()), *(known.trials or ()))
    columns = [entry.rpartition("=")[2] for entry in named]
    columns = [name for name in columns if not (known.trials and name.isdigit())]
    curves = session.read(file, reading._asdict(), columns, [name for name in verbatim if name])
    return curves, options | {"value": channels or None}


@app.command()
@with_flags(Fitting, Measuring, Registering, Reading, Effects, Running)
def fit(
    context: typer.Context,
    file: File,
    out: Out,
    formula: Annotated[
        str | None, option("What timing and height depend on, as in 'task + (1 | person)'.")
    ] = None,
) -> None:
    """Register the curves of a file and find their components."""
    run, effects = given(context, Running), given(context, Effects)
    with Session(out, run.force, run.table_format, file, "fit") as session:
        import warpfit

        curves, options = _request(context, session, file)
        session.ask(curves, effects, formula)
        session.write(warpfit.fit(curves, formula=formula, **options), run.model_curves)


@app.command()
@with_flags(Registering, Reading, Effects, Running)
def register(
    context: typer.Context,
    file: File,
    out: Out,
    free_height: Annotated[
        bool, option("Give each curve its own level and gain.", "--free-height")
    ] = False,
) -> None:
    """Register the curves of a file to one template, without components."""
    run, effects = given(context, Running), given(context, Effects)
    with Session(out, run.force, run.table_format, file, "fit") as session:
        import warpfit

        if given(context, Reading).censored:
            raise ValueError("`register` cannot take --censored: use `warpfit fit`.")
        curves = session.read(file, given(context, Reading)._asdict())
        session.ask(curves, effects)
        result = warpfit.register(curves, free_height=free_height, **_options(context, session))
        session.write(result, run.model_curves)


@app.command()
@with_flags(Fitting, Measuring, Registering, Reading, Running)
def cluster(
    context: typer.Context,
    file: File,
    out: Out,
    groups: Annotated[str, option("Their number, or auto.")] = "auto",
) -> None:
    """Sort the curves of a file by their shape, and fit each group."""
    run = given(context, Running)
    with Session(out, run.force, run.table_format, file, "groups") as session:
        import warpfit

        curves, options = _request(context, session, file)
        shapes = warpfit.cluster(curves, _number_or_word(groups), **options)
        session.write_groups(shapes, run.model_curves)


@app.command()
@with_flags(Fitting, Measuring, Registering, Reading, Running)
def classify(
    context: typer.Context,
    file: File,
    out: Out,
    labels: Annotated[str, option("The column with each curve's class.", metavar="COLUMN")],
    cluster: Annotated[
        str | None, option("The column, such as the person, whose curves share a fold.")
    ] = None,
) -> None:
    """Learn the classes of a file's curves, for `apply` to label new ones."""
    run = given(context, Running)
    with Session(out, run.force, run.table_format, file, "groups") as session:
        import warpfit

        curves, options = _request(context, session, file, labels, cluster)
        shapes = warpfit.classify(curves, labels, cluster=cluster, **options)
        session.write_groups(shapes, run.model_curves)


@app.command()
@with_flags(Reading, Effects, Running)
def apply(
    context: typer.Context,
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model.npz of another command.")],
    file: File,
    out: Out,
    locate: Annotated[
        bool, option("Write only when each curve began, to locations.csv.", "--locate")
    ] = False,
    level: Annotated[float, option("Of the intervals of --locate.")] = 0.9,
) -> None:
    """Register and score new curves against a fitted model, or sort them into its groups."""
    run, effects = given(context, Running), given(context, Effects)
    reading = given(context, Reading)
    with Session(
        out, run.force, run.table_format, [model, *file], "fit", "groups", "locations"
    ) as session:
        import warpfit

        fitted = warpfit.load(model)
        channels, columns = (fitted.summary()[name] for name in ("channels", "columns"))
        has_marks = any(name.startswith(MARKS) for name in columns)
        if reading.censored and not has_marks:
            raise ValueError(
                "The model was fitted without --censored: fit it again with that flag."
            )
        reading = reading._replace(value=reading.value or channels, censored=has_marks)
        curves = session.read(file, reading._asdict(), columns)
        if isinstance(fitted, warpfit.Shapes):
            if any(effects) or locate:
                flag = "--locate" if locate else "--by" if effects.by else "--effects"
                raise ValueError(f"{flag} needs a model of `warpfit fit`, not one of groups.")
            session.write_groups(fitted.transform(curves, threads=run.threads))
            return
        if locate:
            if any(effects):
                raise ValueError("Give either --locate or --effects and --by.")
            session.write_locations(fitted.locate(curves, level, threads=run.threads), level)
            return
        session.ask(curves, effects)
        session.report("registering and scoring")
        session.write(fitted.transform(curves, threads=run.threads), run.model_curves)


@app.command()
@with_flags(Reading)
def check(
    context: typer.Context,
    file: File,
    picture: Annotated[
        Path | None, option("Where to draw them: FILE.check.png, here.", "--out", metavar="PNG")
    ] = None,
) -> None:
    """Say how a file is read and why, and draw its curves, without fitting."""
    with Session(None, False, "auto", file) as session:
        reading = session.look(file, given(context, Reading)._asdict())
        session.explain(reading)
        session.draw(reading, picture or Path(f"{file[0].name}.check.png"))


@app.command()
def example(out: Out = Path("warpfit-example"), force: Force = False) -> None:
    """Fit the growth velocities of the Berkeley study; needs no file."""
    with Session(out, force, "csv", [], "fit") as session:
        import warpfit
        from warpfit.api.rehearsal import compiling_ahead
        from warpfit.datasets import growth_velocities
        from warpfit.inputs.options import thread_count

        with compiling_ahead(DEFAULT, "gaussian", thread_count(None)):
            session.write(warpfit.fit(growth_velocities(), progress=session.report))


def main() -> None:
    """Run the command line."""
    # Start-up makes a million objects that live to the end; sweeping them is a tenth of a run.
    gc.set_threshold(200_000)
    stop_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack some letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="warpfit")
    finally:
        gc.freeze()
