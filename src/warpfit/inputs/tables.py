"""A user's table of any package, and one with a row for each curve."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.curves import Curves
from warpfit.messages import name_curves


def as_table(data: Any) -> pd.DataFrame | None:
    """A table of pandas, polars, pyarrow or their like as a DataFrame; None for anything else."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, np.ndarray | list | tuple | Mapping | Curves):
        return None
    import narwhals

    table = narwhals.from_native(data, pass_through=True)
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    return table.to_pandas() if isinstance(table, narwhals.DataFrame) else None


def by_curve(given: Any, curves: Curves, what: str) -> pd.DataFrame:
    """A user's table, indexed by id or with such a column, in the order of the curves."""
    table = given.to_frame() if isinstance(given, pd.Series) else as_table(given)
    if table is None:
        raise ValueError(f"`{what}` must be a table indexed by id, not {type(given).__name__!r}.")
    table = table.set_index("id") if "id" in table.columns else table
    if not curves.ids.isin(table.index).any():  # a file's ids are text, a table's often numbers
        as_text = dict(zip(map(str, curves.ids), curves.ids, strict=True))
        table = table.rename(index=lambda name: as_text.get(str(name), name))
    if len(absent := np.flatnonzero(~curves.ids.isin(table.index))):
        raise ValueError(
            f"`{what}` has no row for {name_curves(curves.named(absent))}. Index it by the "
            "curves' ids."
        )
    return table


def with_covariates(curves: Curves, given: Any) -> Curves:
    """With the columns of a user's table, in place of any of their own of the same names."""
    if given is None:
        return curves
    groups = (
        by_curve(given, curves, "covariates").rename(columns=str).groupby(level=0, observed=True)
    )
    varying = [name for name, most in groups.nunique().max().items() if most > 1]
    table = groups.first().reindex(curves.ids)
    if (own := curves.covariates) is not None:
        table = table.join(own[[name for name in own if name not in table]])
    others = (name for name in curves.varying if name not in table)
    return replace(curves, covariates=table.drop(columns=varying), varying=(*varying, *others))
