"""Runs a job of any grid, with a row for every fit."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.toolkit import serial_blas
from warpfit_study.experiments.plan import Task
from warpfit_study.methods.answer import Answer
from warpfit_study.methods.baselines import xcorr
from warpfit_study.methods.runner import Runner
from warpfit_study.metrics.errors import CENTRED, ERRORS, mise, paper_errors
from warpfit_study.metrics.timing import COVERAGES, coverages, timing_errors
from warpfit_study.simulation.draw import DataSet, draw
from warpfit_study.simulation.shapes import NOISES

NAIVE_REPLICATIONS = 20  # in which a plain shift is scored beside SRVF
KEYS = ("case", "method", "replication")
COLUMNS = (
    *KEYS,
    *(
        *ERRORS,
        "mise_y_true_level",
        "mise_h_unregistered",
        "mise_h_shifted",
        *COVERAGES,
        *CENTRED.values(),
    ),
    *("time_error", "time_bias", "cover_time"),
    *("n_components", "iterations", "converged", "seconds", "unused", "warnings", "error"),
)


class Outcome(NamedTuple):
    """One fit: its row of the table, with the data set and the answer behind it."""

    row: dict[str, Any]
    data: DataSet
    answer: Answer

    @property
    def curves(self) -> pd.DataFrame:
        """The points with their estimates and their truth."""
        found = {"registered_time": self.answer.registered, "fitted": self.answer.fitted}
        truth = {"true_time": self.data.true_time, "true_mean": self.data.true_mean}
        found = {name: column for name, column in found.items() if column is not None}
        return self.data.table.assign(**found, **truth)


def _measures(data: DataSet, answer: Answer) -> dict[str, Any]:
    """Those that the answer allows, or the error that measuring it gave."""
    try:
        found = paper_errors(data, answer) | timing_errors(data, answer) | coverages(data, answer)
    except Exception as error:  # one failure must neither stop a job nor vanish
        return {"error": f"{type(error).__name__}: {error}"}
    if odd := [name for name, value in found.items() if not np.isfinite(value)]:
        return {"error": f"its {odd[0]} is not finite"}
    facts = ("n_components", "iterations", "converged", "seconds")
    return found | {name: getattr(answer, name) for name in facts}


def _fit(runner: Runner, task: Task, data: DataSet, replication: int) -> Outcome:
    case, name, design = task.case, task.method.name, data.design
    tuning = {key: one for key, one in task.tuning.items() if runner.takes(key, design.incomplete)}
    told = {
        "family": NOISES[design.distribution].family,
        "incomplete": design.incomplete,
        "components": len(design.eigenvalues) if case.rank_mode == "fixed" else "auto",
    }
    if name == "srvf":  # the authors start its choice of the rank from the true one
        told["true_rank"] = len(design.eigenvalues)
    if name == "srvf" and design.incomplete != "none":  # the user's functions have cut the curves
        answer = Answer(error="SRVF needs complete curves")
    else:
        answer = runner(data.table, told | tuning)
    row = {
        **dict(zip(KEYS, (case.key, name, replication), strict=True)),
        **({"error": answer.error} if answer.error else _measures(data, answer)),
        "unused": " ".join(key for key in case.setting.tuning.given if key not in tuning) or None,
        "warnings": " | ".join(answer.warnings) or None,
    }
    if (name, case.rank_mode) == ("srvf", "fixed") and replication <= NAIVE_REPLICATIONS:
        row["mise_h_shifted"] = mise(data.curve, xcorr(data.table) - data.true_time, data.true_time)
    return Outcome(row, data, answer)


def outcomes(
    tasks: Sequence[Task], replications: Iterable[int], imported: set[Path] | None = None
) -> Iterator[Outcome]:
    """Each task on each replication. The user's modules that methods import join `imported`."""
    methods = {task.method.name: task.method for task in tasks}
    by_case = [list(own) for _, own in groupby(tasks, lambda task: task.case.key)]
    with ExitStack() as stack, serial_blas():
        runners = {name: stack.enter_context(closing(Runner(one))) for name, one in methods.items()}
        for own, replication in product(by_case, replications):
            data = draw(own[0].case.setting.design, replication)
            for task in own:
                yield _fit(runners[task.method.name], task, data, replication)
        if imported is not None:
            imported.update(*(runner.imported for runner in runners.values()))


def table_of(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """With every column, in order."""
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.astype({"n_components": "Int64", "iterations": "Int64", "converged": "boolean"})


def run_job(
    tasks: Sequence[Task], replications: range, keeps_fits: bool, folder: Path
) -> set[Path]:
    """Write fits.csv; and curves.parquet, if it keeps the fits. Returns the methods' imports."""
    rows, kept, imported = [], [], set[Path]()
    for outcome in outcomes(tasks, replications, imported):
        rows.append(outcome.row)
        if keeps_fits and not outcome.row.get("error"):
            kept.append(outcome.curves.assign(**{key: outcome.row[key] for key in KEYS}))
    folder.mkdir(parents=True, exist_ok=True)
    table_of(rows).to_csv(folder / "fits.csv", index=False)
    if keeps_fits:
        curves = pd.concat(kept, ignore_index=True) if kept else pd.DataFrame(columns=KEYS)
        curves.to_parquet(folder / "curves.parquet")
    return imported
