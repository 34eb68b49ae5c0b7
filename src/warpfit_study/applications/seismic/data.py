"""The seismic tables, real or synthetic, in one form."""

import warnings
from typing import Any

import pandas as pd

from warpfit_study.applications.seismic.standin import stand_in, stand_in_examples


def _read(path: str) -> Any:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R's tibble classes
        return rdata.read_rds(path)


def curves(path: str | None) -> pd.DataFrame:
    """The real curves, or without a path the stand-in. Places are km from the epicentre."""
    raw = stand_in() if path is None else _read(path)
    epicentre = raw.iloc[raw["hypo.dis"].argmin()]
    ids = raw["id"].astype(str)
    table = {
        "id": ids,
        "time": raw["index"],
        "value": raw["value"],
        "station": ids.str.split("_").str[1],
        "friction": raw["md"],
        "distance": raw["hypo.dis"] / 1000,
        "east": (raw["receiver.x"] - epicentre["receiver.x"]) / 1000,
        "north": (raw["receiver.y"] - epicentre["receiver.y"]) / 1000,
        "height": raw["receiver.z"],
    }
    return pd.DataFrame(table).reset_index(drop=True)


def examples(path: str | None) -> pd.DataFrame:
    """Three curves at the stages "raw" and "cut"."""
    tables = stand_in_examples() if path is None else _read(path)
    stages = [
        tables[name].assign(stage=stage)
        for name, stage in (("data_obs", "raw"), ("data_cut", "cut"))
    ]
    table = pd.concat(stages).rename(columns={"index": "time", "hypocentral_distance": "distance"})
    return table[["stage", "id", "distance", "time", "value"]]
