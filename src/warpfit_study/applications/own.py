"""One method on one application: its scores, its tables, its overview and its effects."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit
from warpfit.toolkit import Array, serial_blas, write_table
from warpfit_study.applications.reading import Data
from warpfit_study.methods.answer import Answer
from warpfit_study.methods.method import Method
from warpfit_study.methods.runner import Runner
from warpfit_study.metrics import real

_TIMES = 21  # of the table of timing


def _row(metric: str, replication: int, answer: Answer, value: float = np.nan) -> dict[str, Any]:
    facts = {"value": value, "seconds": answer.seconds, "error": answer.error}
    return {"metric": metric, "replication": replication, **facts}


def _trials(
    runner: Runner, curves: pd.DataFrame, options: Mapping[str, Any], first: Array, number: int
) -> list[dict[str, Any]]:
    """One planted distortion, and one draw of hidden points."""
    moved, hide = real.planted(curves, number), real.hidden_rows(curves, number)
    again, left = runner(moved, options), np.nan
    if not again.error:
        left = real.planted_left(curves, first, moved, again.registered)
    seen = curves[~hide].reset_index(drop=True)
    partial, missed = runner(seen, options), np.nan
    if hide.any() and not partial.error:
        missed = real.hidden_error(seen, partial.registered, curves[hide])
    return [_row("planted", number, again, left), _row("hidden", number, partial, missed)]


def _timing(curves: pd.DataFrame, registered: Array) -> pd.DataFrame:
    """When each curve reaches some registered times; NaN where it was not seen."""
    at = np.linspace(registered.min(), registered.max(), _TIMES)
    ends = pd.Series(registered).groupby(curves["id"]).agg(["min", "max"]).to_numpy()
    reached = at + real.lateness(curves, registered, at)
    seen = (ends[:, :1] <= at) & (at <= ends[:, 1:])
    return pd.DataFrame(np.where(seen, reached, np.nan), columns=at)


def _effects(data: Data, answer: Answer, settings: Mapping[str, Any]) -> pd.DataFrame:
    """A method from outside has no model, so its timing is taken as landmarks, as it stands."""
    fit = answer.fit
    if fit is None:
        marks = _timing(data.curves, answer.registered).iloc[:, 1:-1].dropna(axis=1, how="all")
        fit = warpfit.register(data.curves, incomplete="full", landmarks=marks, threads=1)
    people = data.people.reset_index(drop=True)
    return fit.effects(settings["effects"], people, cluster=settings.get("cluster"))


def _write_details(
    data: Data, answer: Answer, settings: Mapping[str, Any], folder: Path
) -> list[dict[str, Any]]:
    """Returns a row if the effects fail."""
    from warpfit_study.applications import pictures  # matplotlib takes a while to import

    ids = data.people.index
    table = data.curves.assign(registered_time=answer.registered)
    table = table if answer.fitted is None else table.assign(fitted=answer.fitted)
    write_table([table.assign(id=ids[table["id"]])], folder / "curves.csv")
    timing = _timing(data.curves, answer.registered).set_axis(ids).reset_index()
    timing = timing.melt("id", var_name="registered_time", value_name="time").dropna()
    write_table([timing.sort_values("id", kind="stable")], folder / "timing.csv")
    pictures.overview(table, answer.fit).savefig(folder / "overview.png", dpi=110)
    if "effects" not in settings or (
        answer.fit is None and (table["time"] == answer.registered).all()
    ):
        return []
    try:
        effects = _effects(data, answer, settings)
    except ValueError as error:
        return [_row("effects", 0, Answer(error=f"effects: {error}"))]
    write_table([effects], folder / "effects.csv")
    pictures.effects(effects).savefig(folder / "effects.png", dpi=110)
    return []


@serial_blas()
def run_application(
    method: Method, data: Data, settings: Mapping[str, Any], replications: range, folder: Path
) -> set[Path]:
    """Write fits.csv, with a row for every fit; and truth.csv, with the score's resamples.

    Returns the user's modules that the method has imported.
    """
    options, folder = settings.get("fit", {}), Path(folder)
    with closing(Runner(method)) as runner, warnings.catch_warnings(action="ignore"):
        whole = runner(data.curves, options)
        rows = [_row("whole", 0, whole)]
        if not whole.error:
            if data.truth is not None:
                draws = real.truth_scores(
                    data.curves, whole.registered, data.truth, settings["truth"]
                )
                pd.Series(draws, name="score").to_csv(folder / "truth.csv", index=False)
            for number in replications:
                rows += _trials(runner, data.curves, options, whole.registered, number)
            rows += _write_details(data, whole, settings, folder) if replications else []
    pd.DataFrame(rows).to_csv(folder / "fits.csv", index=False)
    return runner.imported
