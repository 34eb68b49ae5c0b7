"""A metric of the user's own."""

import numpy as np
import pandas as pd

from warpfit_study.plumbing.functions import load

_KEYS = ["case", "method", "replication"]


def own_metric(reference: str, curves: pd.DataFrame) -> pd.DataFrame:
    """A user's function of each fit's table. Where it raises, the value is NaN beside the cause."""
    rows = []
    for which, own in curves.groupby(_KEYS):
        table = own.drop(columns=_KEYS).reset_index(drop=True)
        try:
            rows.append((*which, float(load(reference)(table)), None))
        except Exception as error:  # such as a metric of `fitted`, for a method without it
            rows.append((*which, np.nan, f"{type(error).__name__}: {error}"))
    return pd.DataFrame(rows, columns=[*_KEYS, "value", "error"])
