"""One report of all studies of a config: the default against its rivals, as a short paper."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from warpfit.toolkit import write_table
from warpfit_study.benchmark import appendix, overview, prose, sections
from warpfit_study.benchmark.conclusions import conclude
from warpfit_study.benchmark.leads import DEFAULT
from warpfit_study.benchmark.results import Results
from warpfit_study.experiments.plan import Study
from warpfit_study.experiments.summary import QUARTILES
from warpfit_study.metrics.intervals import SCORE_COLUMNS
from warpfit_study.reports.document import Document


def _report(results: Results) -> Document:
    document = Document("Benchmark of warpfit's default method")
    overview.summarise(results, document)
    prose.model(document)
    sections.rivals(results, document)
    for section, data in (
        (sections.simulated, results.grids),
        (sections.set_aside, results.set_aside),
        (sections.real, results.sets),
        (sections.cohorts, results.records),
    ):
        if len(data):
            section(results, document)
    conclude(results, document)
    document.heading("References")
    for reference in prose.REFERENCES:
        document.text(reference)
    appendix.append(results, document)
    return document


def _scores(results: Results) -> pd.DataFrame:
    parts = [one.scores().assign(study=one.name) for one in results.found]
    parts.append(results.cohorts.assign(method=DEFAULT))
    if len(set_aside := results.set_aside_scores()):
        rows = set_aside.rename_axis("study").stack().rename("estimate").reset_index()
        parts.append(rows.assign(metric="share removed"))
    table, last = pd.concat(parts), [*SCORE_COLUMNS, *QUARTILES]
    keys = [key for key in table if key not in ("study", *last)]
    return table.reindex(columns=["study", *keys, *last])


def write_benchmark(
    studies: Sequence[Study],
    jobs: Path,
    folder: Path,
    cohorts: Sequence[Path] = (),
    set_aside: Sequence[Path] = (),
) -> None:
    """report.pdf, scores.csv, leads.csv, losses.csv and fits.csv."""
    results = Results(studies, jobs, cohorts, set_aside)
    _report(results).write(folder)
    tables = {"scores": _scores(results), "leads": results.leads, "losses": results.losses}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.4g")
    parts = [one.table().assign(study=one.name) for one in results.found]
    write_table([pd.concat(parts)], folder / "fits.csv")
