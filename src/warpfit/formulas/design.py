"""A formula and a table of covariates as a design, with a row for each curve."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from warpfit.formulas.names import with_names, with_stand_ins
from warpfit.formulas.terms import check_code, split_formula
from warpfit.inputs.curves import Curves
from warpfit.inputs.tables import with_covariates
from warpfit.messages import listing, name_curves, warn
from warpfit.numerics.jit import Array


def _variables(curves: Curves, needed: set[str]) -> pd.DataFrame:
    table = pd.DataFrame(index=curves.ids) if curves.covariates is None else curves.covariates
    for name in sorted(needed - set(table)):
        if name in curves.varying:
            raise ValueError(
                f"Column {name!r} varies within a curve. Reduce it to one value for each, such "
                "as its first or its mean, and pass that as `covariates`."
            )
        known = f"the covariates are {listing(table.columns, 12)}"
        if not table.shape[1]:
            known = "the data have none. Pass a table indexed by id, or read with covariates=True"
        raise ValueError(f"There is no covariate {name!r}: {known}.")
    return table[sorted(needed)]


def _plain(cells: pd.Series) -> pd.Series:
    """As a type that formulaic knows. Numbers stay numbers, whatever type holds them."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.remove_unused_categories()
    if cells.dtype.kind in "iu" and cells.notna().all():
        return cells.astype(int)
    objects = cells.astype(object)
    is_number = (isinstance(one, Number) and not isinstance(one, bool) for one in objects.dropna())
    if cells.dtype.kind == "f" or all(is_number):
        return objects.where(objects.notna(), np.nan).astype(float)
    return objects


def _label(level: Any) -> str:
    """A group's level as text, so that 7, 7.0 and "7" are one person."""
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


@contextmanager
def _in_users_words(text: str, stand_ins: dict[str, str]) -> Iterator[None]:
    from formulaic.errors import FormulaicError

    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            yield
    except (FormulaicError, SyntaxError) as error:
        cause = with_names(str(error).splitlines()[0], stand_ins)
        raise ValueError(f"The formula {text!r} cannot be used: {cause}") from None


def _parsed(text: str, columns: Iterable[str]) -> tuple[Any, dict[str, str], set[str]]:
    """The fixed part as a formula of stand-ins; those by column; and the columns that it needs."""
    from formulaic import Formula

    plain, stand_ins = with_stand_ins(split_formula(text)[0], columns)
    with _in_users_words(text, stand_ins):
        formula: Any = Formula(plain)
        needed = {str(name) for name in formula.required_variables} - set(stand_ins.values())
    if any("^" in factor.expr for term in formula for factor in term.factors):
        raise ValueError(f"In the formula {text!r}, write a power as I(x**2), and not with ^.")
    functions = re.findall(r"([\w.]+)\s*\(", plain)  # such as abs
    return formula, stand_ins, needed - {*functions, "np", "contr"} | set(stand_ins)


@dataclass(frozen=True, eq=False)
class Design:
    """A formula with the covariates of some curves, from which its levels and its knots come."""

    text: str
    table: pd.DataFrame  # a row for each curve

    @cached_property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """Those with random intercepts, each as the columns that it combines."""
        return split_formula(self.text)[1]

    @cached_property
    def _fixed(self) -> tuple[Any, dict[str, str], set[str]]:
        return _parsed(self.text, self.table.columns)

    @property
    def covariates(self) -> set[str]:
        """The columns of the fixed part."""
        return self._fixed[2]

    def check_code(self) -> None:
        """Refuse a formula that is not safe to store."""
        check_code(self._fixed[0])

    def _renamed(self, table: pd.DataFrame) -> pd.DataFrame:
        plain = {name: _plain(table[name].reset_index(drop=True)) for name in self.covariates}
        return pd.DataFrame(plain, pd.RangeIndex(len(table))).rename(columns=self._fixed[1])

    @cached_property
    def _columns(self) -> Any:
        formula, stand_ins, _ = self._fixed
        with _in_users_words(self.text, stand_ins):
            columns = formula.get_model_matrix(self._renamed(self.table), na_action="ignore")
        if "Intercept" not in columns:
            raise ValueError("The formula needs its intercept: effects are differences.")
        return columns

    @cached_property
    def names(self) -> list[str]:
        """Of the columns of `matrix`."""
        return [with_names(name, self._fixed[1]) for name in self._columns.columns[1:]]

    @cached_property
    def terms(self) -> Array:
        """For each of those columns, the number of its term."""
        terms = np.zeros(self._columns.shape[1], int)
        for number, columns in enumerate(self._columns.model_spec.term_indices.values()):
            terms[columns] = number
        return terms[1:]

    @cached_property
    def _uncentred(self) -> Array:
        return pd.DataFrame(self._columns).to_numpy(float)[:, 1:]

    @cached_property
    def matrix(self) -> Array:
        """The fixed effects' columns without the intercept, centred."""
        return self._uncentred - self._uncentred.mean(axis=0)

    def rows_for(self, table: pd.DataFrame) -> Array:
        """Rows as those of `matrix`, for other values of the covariates."""
        factors = self._columns.model_spec.factor_contrasts
        for name, stand_in in self._fixed[1].items():
            is_factor = any(
                stand_in in one.expr and one.expr.startswith(("C(", stand_in)) for one in factors
            )
            if is_factor and not (is_known := table[name].isin(self.table[name])).all():
                raise ValueError(
                    f"The model has never seen the level {listing(table[name][~is_known].unique())}"
                    f" of {name!r}. Its levels are {listing(self.table[name].unique(), 12)}."
                )
        kinds = self.table[sorted(self.covariates)].select_dtypes("category").dtypes
        table = self._renamed(table.astype(kinds.to_dict()))
        with _in_users_words(self.text, self._fixed[1]):
            columns = self._columns.model_spec.get_model_matrix(table, na_action="ignore")
        rows = pd.DataFrame(columns).to_numpy(float)[:, 1:]
        _refuse_infinite(self.names, rows)
        return rows - self._uncentred.mean(axis=0)

    def codes_for(self, table: pd.DataFrame) -> list[Array]:
        """For each group, the number of each row's level; -1 for one that the design lacks."""

        def keys(rows: pd.DataFrame, group: tuple[str, ...]) -> pd.Index:
            return pd.MultiIndex.from_frame(rows[list(group)].astype(object).map(_label))

        return [keys(self.table, one).unique().get_indexer(keys(table, one)) for one in self.groups]

    @cached_property
    def codes(self) -> list[Array]:
        """The `codes_for` its own curves."""
        return self.codes_for(self.table)

    def of_curves(self, curves: Curves) -> pd.DataFrame:
        """Its columns for other curves. Only the level of a group may be unknown."""
        table = _variables(curves, set(self.table))
        _refuse_missing(curves, table[sorted(self.covariates)])
        return table


def _refuse_missing(curves: Curves, table: pd.DataFrame) -> None:
    for name, cells in table.items():
        if (lacking := np.flatnonzero(cells.isna())).size:
            raise ValueError(
                f"The covariate {name!r} is missing for {name_curves(curves.named(lacking))}. Fill "
                "it in, or leave such curves out."
            )


def _refuse_infinite(names: list[str], matrix: Array) -> None:
    if not np.isfinite(matrix).all():
        first = names[np.isfinite(matrix).all(axis=0).argmin()]
        raise ValueError(f"The term {first!r} is not finite for every curve.")


def _check(design: Design, apart: Iterable[str]) -> None:
    """Refuse a design whose effects could not be estimated."""
    table, count = design.table, len(design.table)
    if not design.covariates and not design.groups:
        raise ValueError("The formula needs a covariate, or a term such as (1 | person).")
    if constant := [name for name in table if table[name].nunique() < 2 and name not in apart]:
        raise ValueError(f"The covariate {constant[0]!r} is the same for every curve.")
    names, matrix = design.names, design.matrix
    _refuse_infinite(names, matrix)
    if count < len(names) + 3:
        raise ValueError(
            f"{count} curves are too few for {len(names)} effects: it takes 3 more curves than "
            "effects."
        )
    scaled = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    if (flat := np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) < 1e-7).any():
        raise ValueError(
            f"The term {names[flat.argmax()]!r} is collinear with those before it, so their "
            "effects cannot be told apart. Leave one out."
        )


def check_groups(design: Design) -> None:
    """Refuse random intercepts whose variance could not be estimated."""
    span = np.linalg.qr(np.column_stack([np.ones(len(design.table)), design.matrix]))[0]
    for group, codes in zip(design.groups, design.codes, strict=True):
        name, sizes = ":".join(group), np.bincount(codes)
        if sizes.max() == 1:
            raise ValueError(
                f"Every curve has a level of {name!r} to itself, so (1 | {name}) cannot be told "
                "from the variation of the curves. Leave it out."
            )
        sums = np.array([np.bincount(codes, column) for column in span.T])
        if np.allclose((sums**2).sum(axis=0), sizes):
            raise ValueError(
                f"The fixed effects tell all levels of {name!r} apart: leave out (1 | {name})."
            )


def design_of(
    curves: Curves, text: str, covariates: Any, cluster: Any = None, leave_out: bool = True
) -> tuple[Array, Design]:
    """The positions of the curves with every covariate, and their design.

    The others are refused, unless they may be left out. The table also gets the column `cluster`.
    """
    grouping = {name for group in split_formula(text)[1] for name in group}
    curves = with_covariates(curves, covariates)
    known = (*(() if curves.covariates is None else curves.covariates), *curves.varying)
    needed = _parsed(text, map(str, known))[2] | grouping
    apart = {cluster} - {None}
    table = _variables(curves, needed | apart)
    if not leave_out:
        _refuse_missing(curves, table)
    rows = np.flatnonzero(table.notna().all(axis=1))
    if len(lacking := np.setdiff1d(np.arange(len(curves)), rows)):
        warn(f"The effects leave out {name_curves(curves.named(lacking))}: a covariate is missing.")
    design = Design(text, table.iloc[rows].reset_index(drop=True))
    _check(design, apart - needed)
    if cluster is None:
        check_groups(design)
    return rows, design
