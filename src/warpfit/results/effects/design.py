"""A formula and a table of covariates as a design matrix, with a row for each curve."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.inputs.curves import Curves
from warpfit.inputs.tables import by_curve
from warpfit.messages import listing, name_curves, warn
from warpfit.numerics.jit import Array
from warpfit.results.effects.names import with_names, with_stand_ins

_PLAIN_TYPES = {"f": float, "i": int, "u": int}  # formulaic knows no pandas or Arrow types
_RANDOM_TERM = re.compile(r"(?:^|(?<=~)|\+)\s*\([^()|]*\|\|?([^()|]+)\)")
FEWEST_CLUSTERS = 6  # with fewer, no pattern of signs is rare enough for p < 0.05


class Design(NamedTuple):
    """Centred columns without the intercept, their names and terms, and each row's cluster."""

    matrix: Array
    names: list[str]
    terms: Array
    clusters: Array


def _known(curves: Curves, covariates: Any) -> list[str]:
    given = [] if covariates is None else by_curve(covariates, curves, "covariates").columns
    own = [] if curves.covariates is None else curves.covariates.columns
    return [str(name) for name in (*given, *own, *curves.varying)]


def _variables(curves: Curves, covariates: Any, needed: set[str]) -> pd.DataFrame:
    own = pd.DataFrame(index=curves.ids) if curves.covariates is None else curves.covariates
    table, varying = own, list(curves.varying)
    if covariates is not None:
        given = by_curve(covariates, curves, "covariates").rename(columns=str)
        groups = given[[name for name in given if name in needed]].groupby(level=0, observed=True)
        varying = [name for name, most in groups.nunique().max().items() if most > 1]
        table = groups.first().drop(columns=varying).reindex(curves.ids)
        table = table.join(own[[name for name in own if name not in given]])
        own = own.reindex(columns=[*dict.fromkeys([*given, *own])])
    for name in sorted(needed - set(table)):
        if name in varying:
            raise ValueError(
                f"Column {name!r} varies within a curve. Reduce it to one value for each, such "
                "as its first or its mean, and pass that as `covariates`."
            )
        known = (
            f"the covariates are {listing(own.columns, 12)}"
            if own.shape[1]
            else (
                "the data have none. Pass a table indexed by id, or read the file with "
                "covariates=True"
            )
        )
        raise ValueError(f"There is no covariate {name!r}: {known}.")
    return table[sorted(needed)]


def _matrix(formula: Any, table: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    plain = {
        name: cells.cat.remove_unused_categories()
        if isinstance(cells.dtype, pd.CategoricalDtype)
        else cells.astype(_PLAIN_TYPES.get(cells.dtype.kind, object))
        for name, cells in table.reset_index(drop=True).items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        matrix = formula.get_model_matrix(pd.DataFrame(plain), na_action="ignore")
    terms = np.zeros(matrix.shape[1], int)
    for number, columns in enumerate(matrix.model_spec.term_indices.values()):
        terms[columns] = number
    return pd.DataFrame(matrix), terms


def _without_random_terms(text: str, cluster: Any) -> tuple[str, Any]:
    """A formula without terms such as (1 | person), and the cluster that they name.

    The errors allow for any dependence within a cluster, and so for random slopes and inner levels.
    """
    groups = {own.split("/")[0].strip(" `") for own in _RANDOM_TERM.findall(text)}
    if len(groups := groups | {cluster} - {None}) > 1:
        raise ValueError(
            f"The curves can be clustered by one column, not by {listing(sorted(groups))}. If one "
            "lies within the other, give the outer one."
        )
    return _RANDOM_TERM.sub("", text).strip("+~ ") or "1", next(iter(groups), None)


def design_of(curves: Curves, text: str, covariates: Any, cluster: Any) -> tuple[Array, Design]:
    """The positions of the curves with every covariate, and their design."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    if not isinstance(text, str) or "~" in text.lstrip("~ "):
        raise ValueError(
            f"Give only a formula's right-hand side, such as 'sex + weight', not {text!r}."
        )
    fixed, cluster = _without_random_terms(text, cluster)
    plain, stand_ins = with_stand_ins(fixed, _known(curves, covariates))
    try:
        formula: Any = Formula(plain)
        needed = {str(name) for name in formula.required_variables} - set(stand_ins.values())
        needed -= set(re.findall(r"(\w+)\s*\(", plain))  # functions such as abs
        needed |= set(stand_ins)
        table = _variables(
            curves, covariates, needed | ({cluster} if cluster is not None else set())
        )
        rows = np.flatnonzero(table.notna().all(axis=1))
        if len(lacking := np.setdiff1d(np.arange(len(curves)), rows)):
            warn(
                f"The effects leave out {name_curves(curves.named(lacking))}: a covariate is "
                "missing."
            )
        columns, terms = _matrix(formula, table.iloc[rows].rename(columns=stand_ins))
        columns = columns.rename(columns=lambda name: with_names(name, stand_ins))
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"The formula {text!r} cannot be used: "
            + with_names(str(error).splitlines()[0], stand_ins)
        ) from None
    if "Intercept" not in columns or not needed:
        raise ValueError(
            "The formula needs a covariate, and its intercept: effects are differences."
        )
    if constant := [name for name in sorted(needed) if table[name].nunique() < 2]:
        raise ValueError(f"The covariate {constant[0]!r} is the same for every curve.")
    names, matrix = list(columns.columns[1:]), columns.to_numpy(float)[:, 1:]
    if not np.isfinite(matrix).all():
        raise ValueError(
            f"The term {names[np.isfinite(matrix).all(axis=0).argmin()]!r} is not finite for "
            "every curve."
        )
    matrix = matrix - matrix.mean(axis=0)
    clusters = (
        np.arange(rows.size) if cluster is None else pd.factorize(table[cluster].iloc[rows])[0]
    )
    if rows.size < len(names) + 3 or clusters.max() + 1 < FEWEST_CLUSTERS:
        raise ValueError(
            f"{rows.size} curves in {clusters.max() + 1} clusters are too few for {len(names)} "
            f"effects: it takes {FEWEST_CLUSTERS} clusters, and 3 more curves than effects."
        )
    scaled = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    if (flat := np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) < 1e-7).any():
        raise ValueError(
            f"The term {names[flat.argmax()]!r} is collinear with those before it, so their "
            "effects cannot be told apart. Leave one out."
        )
    return rows, Design(matrix, names, terms[1:], clusters)
