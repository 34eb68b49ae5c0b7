"""One table of a file, in any layout, as rows of id, time and value."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from warpfit.inputs import roles as find
from warpfit.io import cells as parse
from warpfit.io import layouts, times
from warpfit.io.header import with_header
from warpfit.io.sources import Table
from warpfit.messages import listing, warn

_DAY_NAMES = ("date", "day", "studyday", "dayno", "daynumber", "datum")


@dataclass
class Reading:
    """The curves of a table with their covariates, and how they were found."""

    table: pd.DataFrame
    layout: str
    sources: dict[str, str]  # where the id, the time and the value stood
    unused: list[str] = field(default_factory=list)  # columns
    left_out: list[str] = field(default_factory=list)

    @property
    def values(self) -> list[str]:
        """The column of values, or those of the channels."""
        return [name for name in self.sources if name not in ("id", "time")]

    def __str__(self) -> str:
        table = self.table
        seen = table[self.values].notna().all(axis=1) & table["time"].notna()
        first, last = (
            f"{end:.10g}" if isinstance(end, float) else end
            for end in table["time"][seen].agg(["min", "max"])
        )
        empty = [f"{(~seen).sum():,} points without a time or a value"] * (not seen.all())
        unused = [f"column {listing(self.unused, 12)}"] * bool(self.unused)
        lines = {
            "layout": self.layout,
            "columns": ", ".join(f"{role} from {place}" for role, place in self.sources.items()),
            "read": f"{table['id'][seen].nunique():,} curves, {seen.sum():,} points, times "
            f"{first} to {last}",
            "covariates": listing([name for name in table if name not in self.sources], 12)
            or "none",
            "left out": "; ".join([*unused, *self.left_out, *empty]) or "nothing",
        }
        return "\n".join(f"{label:<11} {text}" for label, text in lines.items())


@dataclass(frozen=True)
class Reader:
    """The options of `read_curves` that bear on a single table."""

    chosen: dict[str, str | None]
    layout: str
    decimal: str | None
    date_format: str | None
    header: bool
    missing: tuple[str, ...]
    drop: tuple[str, ...]
    day_starts: float | None

    def tidy(self, table: Table) -> Reading:
        """One table's curves."""
        notes: list[str] = []
        body = with_header(table, self.chosen, self.header, notes)
        if body.empty:
            raise ValueError("It has a header but no rows.")
        dropped = [name for name in self.drop if name in body.columns]
        body, chosen = (
            self._with_joined_id(body.drop(columns=dropped) if dropped else body),
            self.chosen,
        )
        headers, roles = body.columns.tolist(), find.find_roles(body, chosen)
        rest = [
            i
            for i, name in enumerate(headers)
            if i not in roles.values() and not find.is_row_name(name)
        ]
        timed = layouts.time_headers(headers, rest)
        layout = self.layout if self.layout != "auto" else table.layout
        if layout is None and not self.header and not ({"id", "value"} & set(roles)):
            raise ValueError(
                "Without a header, say how the table lies: --layout wide if each row is a curve, "
                "--layout columns if each column is, or number its --id, --time and --value."
            )
        layout = layout or layouts.guess_layout(body, roles, timed, chosen["time"] is not None)
        if layout == "wide":
            reading = self._wide(body, roles, timed, table.delimiter)
        elif layout == "columns":
            reading = self._columns(
                body, roles.get("time", 0 if self.header else None), table.delimiter
            )
        else:
            roles = find.long_roles(body, roles, remedy=", or set --layout for a wide table")
            reading = self._long(body, roles, table.delimiter)
        names = [str(name) for name in reading.table["id"].dropna().unique()]
        unwanted = [name for name in self.drop if name not in dropped]
        if unknown := set(unwanted) - set(names):
            raise ValueError(f"There is no column or curve {listing(unknown)} for --drop.")
        unwanted += layouts.not_curves([n for n in names if n not in unwanted], layout == "columns")
        if unwanted:
            reading.table = reading.table[~reading.table["id"].isin(unwanted)].reset_index(
                drop=True
            )
        reading.left_out += notes + [listing(dropped + unwanted, 12)] * bool(dropped + unwanted)
        return reading

    def _with_joined_id(self, body: pd.DataFrame) -> pd.DataFrame:
        name, headers = self.chosen["id"], body.columns.tolist()
        if name and "+" in name and name not in headers:
            parts = [find.position_of(part.strip(), headers, "id") for part in name.split("+")]
            body = body.assign(**{name: find.joined_ids(body.iloc[:, parts].apply(parse.trimmed))})
        return body

    def _time(
        self, cells: pd.Series, decimal: str, where: parse.Where, ids: pd.Series | None = None
    ) -> pd.Series:
        time = times.parse_times(cells, decimal, self.date_format, where)
        if self.date_format is None and times.on_the_clock(cells):
            curve = np.zeros(len(time), int) if ids is None else pd.factorize(ids)[0]
            return times.across_midnight(time, curve, self.day_starts)
        return time

    def _long(self, body: pd.DataFrame, roles: dict[str, int], delimiter: str | None) -> Reading:
        clock, where = body.iloc[:, roles["time"]], _locator(body, [roles["time"]])
        cells = parse.without_marks(body.iloc[:, roles["value"]], self.missing)
        decimal = self.decimal or parse.find_decimal([clock, cells], delimiter)
        value = parse.parse_values(cells, decimal, _locator(body, [roles["value"]]), self.missing)
        ids = body.iloc[:, roles["id"]] if "id" in roles else pd.Series("curve", index=body.index)
        ids = _checked_ids(ids, value.notna())
        sources = {
            role: repr(body.columns[roles[role]]) if role in roles else "nowhere: one curve"
            for role in find.ALIASES
        }
        rest = [
            i
            for i, name in enumerate(body.columns)
            if i not in roles.values() and not find.is_row_name(name)
        ]
        days = [
            i
            for i in rest
            if find.simplified(body.columns[i]) in _DAY_NAMES
            and not self.chosen["time"]
            and times.on_the_clock(clock)
            and body.iloc[:, i].groupby(ids, observed=True).nunique().max() > 1
        ]
        if days:
            hours = times.parse_times(clock, decimal, None, where)
            time = times.on_their_days(
                body.iloc[:, days[0]], hours, self.date_format, _locator(body, days[:1])
            )
            sources["time"] = f"{body.columns[days[0]]!r} and {sources['time']}"
            rest.remove(days[0])
        else:
            time = self._time(clock, decimal, where, ids)
        others = parse.blank_as_missing(body.iloc[:, rest])
        constant, stacking = find.sort_out(others, ids, time)
        if stacking:
            name = body.columns[roles["id"]] if "id" in roles else ""
            cause = (
                f"Column {stacking[0]!r} splits each id into several curves over the same times. "
                f"To keep them apart, give --id {stacking[0]}{'+' * bool(name)}{name}"
            )
            if not (self.chosen["id"] or self.chosen["time"]):
                raise ValueError(f"{cause}; to pool them, --drop {stacking[0]}.")
            warn(f"{cause}.")
        unused = [name for i, name in enumerate(others.columns) if i not in constant]
        table = _table(ids, time, value, parse.covariates(others.iloc[:, constant], decimal))
        return Reading(table, "long", sources, unused)

    def _wide(
        self,
        body: pd.DataFrame,
        roles: dict[str, int],
        timed: dict[int, str],
        delimiter: str | None,
    ) -> Reading:
        if len(timed) < 2:
            raise ValueError(
                "A wide table needs times in its header, such as 1, 2, 3 or t1, t2, t3."
            )
        labels = [i for i in range(body.shape[1]) if i not in timed]
        named = [i for i in labels if not find.is_row_name(body.columns[i])]
        unused = [i for i in labels[1:] if i != roles.get("id") and _holds_numbers(body.iloc[:, i])]
        if unused:
            warn(
                f"Left out the numbers in column {listing(body.columns[unused])}: its header is "
                "no time. It is kept as a covariate."
            )
        if "id" not in roles and len(named) > 1:
            raise ValueError(f"Choose the id among {listing(body.columns[named])} with --id.")
        headers = pd.Series(list(timed.values()))
        stacked = parse.without_marks(_stacked(body, list(timed)), self.missing)
        # R and pandas write headers with a decimal point even where the cells have a comma.
        pointed = not headers.str.contains(",").any()
        mark = self.decimal or parse.find_decimal(
            [stacked] if pointed else [headers, stacked], delimiter
        )
        time = self._time(headers, "." if pointed else mark, lambda _: "The header")
        value = parse.parse_values(stacked, mark, _locator(body, list(timed)), self.missing)
        if not (time.is_monotonic_increasing or time.is_monotonic_decreasing):
            warn(
                f"The header's times, {listing(headers)}, are out of order. Is the header missing? "
                "If so, give --no-header."
            )
        position = roles.get("id", next(iter(named or labels), None))
        ids = (
            pd.Series(range(1, len(body) + 1), body.index)
            if position is None
            else body.iloc[:, position]
        )
        ids = _checked_ids(ids, value.notna().to_numpy().reshape(len(body), -1).any(axis=1))
        if len(repeated := ids[ids.duplicated() & ids.notna()]):
            raise ValueError(
                f"Row {repeated.index[0]} repeats the id {repeated.iloc[0]!r}, but a wide table "
                "has one row for each curve. Choose another column with --id, join two as in "
                "--id group+id, or set --layout."
            )
        others = parse.blank_as_missing(body.iloc[:, [i for i in named if i != position]])
        rows, columns = np.divmod(np.arange(len(value)), len(time))
        table = _table(
            ids.iloc[rows], time.iloc[columns], value, parse.covariates(others, mark).iloc[rows]
        )
        sources = {
            "id": "the row numbers"
            if position is None
            else repr(body.columns[position] or "row names"),
            "time": "the header",
            "value": f"{len(time):,} columns",
        }
        return Reading(table, "wide (a row per curve)", sources)

    def _columns(self, body: pd.DataFrame, clock: int | None, delimiter: str | None) -> Reading:
        curves = [
            i for i, name in enumerate(body.columns) if i != clock and not find.is_row_name(name)
        ]
        names = pd.Series(body.columns[curves])
        if not curves or names.duplicated().any():
            raise ValueError("Each curve needs a column with a name of its own beside the times.")
        cells = pd.Series(range(1, len(body) + 1)) if clock is None else body.iloc[:, clock]
        stacked = parse.without_marks(_stacked(body, curves), self.missing)
        decimal = self.decimal or parse.find_decimal([cells, stacked], delimiter)
        time = self._time(cells, decimal, _locator(body, [clock or 0]))
        value = parse.parse_values(stacked, decimal, _locator(body, curves), self.missing)
        ids = parse.parse_ids(names).iloc[np.tile(np.arange(len(curves)), len(body))]
        sources = {
            "id": "the header",
            "time": "the row numbers"
            if clock is None
            else repr(body.columns[clock] or "row names"),
            "value": f"{len(curves):,} columns",
        }
        return Reading(
            _table(ids, time.repeat(len(curves)), value), "columns (a column per curve)", sources
        )


def _holds_numbers(cells: pd.Series) -> bool:
    return bool(parse.trimmed(cells).str.fullmatch(r"[-+]?[\d.,]+").mean() > 0.5)


def _stacked(body: pd.DataFrame, columns: list[int]) -> pd.Series:
    part = body.iloc[:, columns]
    if all(dtype.kind in "fiub" for dtype in part.dtypes):
        return pd.Series(part.to_numpy(dtype=float, na_value=np.nan).ravel())
    return parse.trimmed(pd.Series(part.to_numpy(dtype=object).ravel()))


def _locator(body: pd.DataFrame, columns: list[int]) -> parse.Where:
    def where(position: int) -> str:
        row, column = divmod(position, len(columns))
        return f"Row {body.index[row]} of column {body.columns[columns[column]]!r}"

    return where


def _checked_ids(cells: pd.Series, has_value: pd.Series | np.ndarray) -> pd.Series:
    ids = parse.parse_ids(cells)
    if (orphans := ids.isna() & has_value).any():
        raise ValueError(
            f"Row {orphans.idxmax()} has a value but no id. Give every row its curve's id."
        )
    return ids


def _table(
    ids: pd.Series, time: pd.Series, value: pd.Series, others: pd.DataFrame | None = None
) -> pd.DataFrame:
    columns = {"id": ids, "time": time, "value": value}
    columns |= {
        name: cells
        for name, cells in ({} if others is None else others).items()
        if name not in columns
    }
    return pd.DataFrame(
        {name: cells.reset_index(drop=True) for name, cells in columns.items()}, copy=False
    )
