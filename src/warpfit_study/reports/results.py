"""The stored results that the claims and the report read."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit_study.experiments.published import PUBLISHED, PUBLISHED_RUNTIME
from warpfit_study.experiments.summary import read_table
from warpfit_study.reports.claims import berkeley, seismic, simulation, software


def read_json(*parts: str) -> Any:
    """A stored JSON file."""
    return json.loads(Path(*parts).read_text())


def claims_table(files: Mapping[str, str], real_seismic: bool) -> pd.DataFrame:
    """Every claim."""

    def table(name: str, *inner: str) -> pd.DataFrame:
        return read_table(Path(files[name], *inner))

    sources = simulation.Sources.of(table("fits"), read_table(PUBLISHED))
    motion = read_json(files["seismic"], "findings.json")
    rows = [
        *simulation.gains(sources),
        *simulation.orderings(sources),
        *simulation.similarities(sources),
        *berkeley.subordinate(table("subordinate", "shares.csv")),
        *berkeley.component_counts(table("berkeley", "fits.csv")),
        *berkeley.alignment(table("berkeley", "spurts.csv")),
        *berkeley.meanings(read_json(files["berkeley"], "findings.json")),
        *seismic.seismic(motion, table("seismic", "curves.csv"), real_seismic),
        *software.runtime(table("runtime"), read_table(PUBLISHED_RUNTIME)),
    ]
    return pd.DataFrame(rows)
