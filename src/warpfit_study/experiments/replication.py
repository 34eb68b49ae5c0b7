"""Takes one replication of one case out of a grid, to be looked at."""

from pathlib import Path

import pandas as pd

from warpfit_study.applications.pictures import overview
from warpfit_study.experiments.plan import Task
from warpfit_study.experiments.run import outcomes, table_of


def take_out(tasks: list[Task], replication: int, folder: Path) -> None:
    """Fit again, and write the data with its truth, and each method's fit and warnings."""
    found = list(outcomes(tasks, [replication]))
    folder.mkdir(parents=True, exist_ok=True)
    found[0].data.with_truth.to_csv(folder / "data.csv", index=False)
    labels = pd.DataFrame([tasks[0].case.chosen])
    fits = labels.merge(table_of(outcome.row for outcome in found), how="cross")
    fits.to_csv(folder / "fits.csv", index=False)
    for outcome in found:
        answer, own = outcome.answer, folder / "methods" / outcome.row["method"].replace("/", "_")
        own.mkdir(parents=True)
        lines = [*answer.warnings, *filter(None, [outcome.row.get("error")])]
        (own / "warnings.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        if not answer.error:
            outcome.curves.to_csv(own / "curves.csv", index=False)
            overview(outcome.curves, answer.fit).savefig(own / "overview.png", dpi=110)
        if answer.fit is not None:
            answer.fit.save(own / "model.npz")
