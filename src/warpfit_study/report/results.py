"""The stored results that the claims and the report read."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit_study.report import claims


def read_json(*parts: str) -> Any:
    """A stored JSON file."""
    return json.loads(Path(*parts).read_text())


def claims_table(files: Mapping[str, str], real_seismic: bool) -> pd.DataFrame:
    """Every claim."""
    summary, folder = pd.read_csv(files["summary"]), files["seismic"]
    rows = [
        *claims.gains(summary),
        *claims.orderings(summary, pd.read_csv(files["published"])),
        *claims.berkeley(
            pd.read_csv(Path(files["berkeley"], "fits.csv")), pd.read_csv(files["authors_draw"])
        ),
        *claims.seismic(
            read_json(folder, "findings.json"),
            pd.read_csv(Path(folder, "regressions.csv")),
            real_seismic,
        ),
        *claims.runtime(pd.read_csv(files["runtime"]), pd.read_csv(files["published_runtime"])),
    ]
    return pd.DataFrame(rows)
