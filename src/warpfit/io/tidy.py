"""One table of a file, in any layout, as rows of id, time and value."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from warpfit.io import cells as parse
from warpfit.io import header, times
from warpfit.io import roles as find
from warpfit.io.blocks import Block
from warpfit.io.choosing import Choice, choose
from warpfit.io.labels import not_curves
from warpfit.io.matrices import (
    CORNER,
    clocks_among,
    labels_among,
    repeated_clocks,
    rough_matrix,
    rough_numbers,
)
from warpfit.io.reading import SIDES, Reading
from warpfit.io.sources import Table
from warpfit.messages import listing, warn

_LINES = 12  # the first rows or columns, among which an instrument puts its clocks
_DAY_NAMES = ("date", "day", "studyday", "dayno", "daynumber", "datum")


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
    censored: bool = False
    verbatim: tuple[str, ...] = ()  # the covariates that stay text, as labels must
    read_apart: tuple[str, ...] = ()  # the columns of other channels, which have no role here

    def _cells(self, cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
        """Cells of values without the marks for missing ones or for bounds; and their sides."""
        cells = parse.without_marks(cells, self.missing)
        return parse.without_bounds(cells) if self.censored else (cells, None)

    def tidy(self, table: Table, block: Block | None) -> Reading:
        """The curves of one table: of a block of a grid, or of all its cells if they are typed."""
        notes: list[str] = []
        if table.unnamed and self.header:
            raise ValueError(table.unnamed)
        if block is None:
            body = table.cells if self.header else header.numbered(table.cells)
        else:
            wanted = [name for name in self.chosen.values() if name]
            notes = list(block.notes)
            if self.header:
                body = header.named(block, wanted, table.delimiter, notes)
            else:
                body = header.bare(block)
        if body.empty:
            raise ValueError("It has a header but no rows.")
        dropped = [name for name in self.drop if name in body.columns]
        apart = [find.position_of(name, body.columns.tolist(), "value") for name in self.read_apart]
        body = body.drop(columns=[*dropped, *body.columns[apart]]) if dropped or apart else body
        body = self._with_joined_id(_without_doses(body))
        layout = self.layout if self.layout != "auto" else table.layout
        choice = choose(body, self.chosen, layout, self.header)
        build = {"long": self._long, "wide": self._wide, "columns": self._columns}
        reading = build[choice.rival.layout](choice, table.delimiter)
        names = [str(name) for name in reading.table["id"].dropna().unique()]
        unwanted = [name for name in self.drop if name not in dropped]
        if unknown := set(unwanted) - set(names):
            raise ValueError(f"There is no column or curve {listing(unknown)} for --drop.")
        kept = [name for name in names if name not in unwanted]
        if odd := not_curves(kept, choice.rival.layout != "long"):
            warn(
                f"Left out {listing(odd)}: by the name, a summary or a temperature and not a "
                "curve. To read such a one as a curve, rename it."
            )
        if unwanted := unwanted + odd:
            rows = ~reading.table["id"].isin(unwanted)
            reading.table = reading.table[rows].reset_index(drop=True)
        reading.left_out += notes + [listing(dropped + unwanted, 12)] * bool(dropped + unwanted)
        reading.rivals, reading.has_sides = choice.reasons, self.censored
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
        if self.date_format is not None or time.dtype.kind == "M" or parse.is_typed(cells):
            return time
        curve = np.zeros(len(time), int) if ids is None else pd.factorize(ids)[0]
        if times.on_the_clock(cells):
            return times.across_midnight(time, curve, self.day_starts)
        return times.across_new_year(cells, time, curve)

    def _long(self, choice: Choice, delimiter: str | None) -> Reading:
        body, roles = choice.body, choice.rival.roles
        clock, where = body.iloc[:, roles["time"]], _locator(body, [roles["time"]])
        cells, sides = self._cells(body.iloc[:, roles["value"]])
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
        parse.warn_of_respelt_ids(ids, time)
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
        others = parse.covariates(others.iloc[:, constant], decimal, self.verbatim)
        return Reading(_table(ids, time, value, sides, others), "long", sources, unused)

    def _wide(self, choice: Choice, delimiter: str | None) -> Reading:
        body, position, timed = choice.body, choice.rival.roles.get("id"), choice.timed.times
        if len(timed) < 2:
            raise ValueError(
                "A wide table needs times in its header, such as 1, 2, 3 or t1, t2, t3."
            )
        columns = list(timed)
        if not choice.rival.header:
            odd = [columns[k] for k in labels_among(rough_matrix(body.iloc[:CORNER, columns]))]
            timed = {i: str(k) for k, i in enumerate(sorted(set(timed) - set(odd)), 1)}
            if position is None and 0 in odd and body.iloc[:, 0].is_unique:
                position = 0
        named = [
            i
            for i, name in enumerate(body.columns.tolist())
            if i not in timed and i != position and not find.is_row_name(name)
        ]
        if unused := [i for i in named if _holds_numbers(body.iloc[:, i])]:
            why = "its header is no time" if choice.rival.header else "it holds labels"
            warn(
                f"Left out the numbers in column {listing(body.columns[unused])}: {why}. It is "
                "kept as a covariate."
            )
        if position is not None:
            first = body.iloc[:_LINES]
            lines = rough_matrix(first.iloc[:, list(timed)[:CORNER]])
            body = body.drop(first.index[_clocks(parse.trimmed(first.iloc[:, position]), lines)])
        headers = pd.Series(list(timed.values()))
        stacked, sides = self._cells(_stacked(body, list(timed)))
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
        numbers = pd.Series(range(1, len(body) + 1), body.index)
        ids = numbers if position is None else body.iloc[:, position]
        ids = _checked_ids(ids, value.notna().to_numpy().reshape(len(body), -1).any(axis=1))
        if len(repeated := ids[ids.duplicated() & ids.notna()]):
            raise ValueError(
                f"Row {repeated.index[0]} repeats the id {repeated.iloc[0]!r}, but a wide table "
                "has one row for each curve. Choose another column with --id, join two as in "
                "--id group+id, or set --layout."
            )
        others = parse.blank_as_missing(body.iloc[:, named])
        rows, places = np.divmod(np.arange(len(value)), len(time))
        others = parse.covariates(others, mark, self.verbatim).iloc[rows]
        table = _table(ids.iloc[rows], time.iloc[places], value, sides, others)
        id = "the row numbers" if position is None else repr(body.columns[position] or "row names")
        sources = {"id": id, "time": "the header", "value": f"{len(time):,} columns"}
        return Reading(table, "wide (a row per curve)", sources)

    def _columns(self, choice: Choice, delimiter: str | None) -> Reading:
        body, clock = choice.body, choice.rival.roles.get("time")
        columns = [i for i, name in enumerate(body.columns) if i or not find.is_row_name(name)]
        clocks = repeated_clocks(body, columns)
        curves = [i for i in columns if (i not in clocks if clocks else i != clock)]
        first = body.iloc[:CORNER, curves[:CORNER]]
        lines = np.array([rough_numbers(first.iloc[:, k]) for k in range(min(len(curves), _LINES))])
        words = [
            k
            for k, line in enumerate(lines)
            if np.isnan(line).all() and (parse.number_text(first.iloc[:, k]) != "").all()
        ]
        if words:
            warn(f"Left out column {listing(first.columns[words])}: it holds words, not a curve.")
        odd = [*words, *_clocks(pd.Series(first.columns[:_LINES]), lines)] if curves else []
        curves = [i for k, i in enumerate(curves) if k not in odd]
        if not curves:
            raise ValueError("There is no column of values beside the times.")
        names = pd.Series(body.columns[curves])
        if (shared := names.duplicated(keep=False)).any():  # replicates
            names = names.mask(
                shared, names + "/" + (names.groupby(names).cumcount() + 1).astype(str)
            )
        cells = pd.Series(range(1, len(body) + 1)) if clock is None else body.iloc[:, clock]
        stacked, sides = self._cells(_stacked(body, curves))
        decimal = self.decimal or parse.find_decimal([cells, stacked], delimiter)
        if clocks:  # each curve has the times that stand to its left
            own = [clocks[k] for k in np.searchsorted(clocks, curves) - 1]
            each = pd.Series(np.tile(own, len(body)))
            time = self._time(_stacked(body, own), decimal, _locator(body, own), each)
        else:
            time = self._time(cells, decimal, _locator(body, [clock or 0])).repeat(len(curves))
        value = parse.parse_values(stacked, decimal, _locator(body, curves), self.missing)
        ids = parse.parse_ids(names).iloc[np.tile(np.arange(len(curves)), len(body))]
        places = clocks or ([] if clock is None else [clock])
        edges = [body.columns[i] or "row names" for i in places]
        source = listing(edges) or "the row numbers"
        sources = {"id": "the header", "time": source, "value": f"{len(curves):,} columns"}
        return Reading(_table(ids, time, value, sides), "columns (a column per curve)", sources)


def _without_doses(body: pd.DataFrame) -> pd.DataFrame:
    """NONMEM marks the rows that are no measurements by an EVID or an MDV other than 0."""
    marks = body.loc[:, [find.simplified(name) in ("evid", "mdv") for name in body.columns]]
    if (doses := (rough_matrix(marks) > 0).any(axis=1)).any():
        warn(f"Left out {doses.sum():,} rows, such as doses, that {listing(marks.columns)} marks.")
    return body[~doses] if doses.any() else body


def _clocks(names: pd.Series, lines: np.ndarray) -> list[int]:
    """`clocks_among`, with a warning."""
    if odd := clocks_among(names.tolist(), lines):
        warn(f"Left out {listing(names.iloc[odd])}: it counts or keeps time, and is no curve.")
    return odd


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
    ids: pd.Series,
    time: pd.Series,
    value: pd.Series,
    sides: pd.Series | None,
    others: pd.DataFrame | None = None,
) -> pd.DataFrame:
    columns = {"id": ids, "time": time, "value": value} | ({} if sides is None else {SIDES: sides})
    if others is not None:
        columns |= {name: cells for name, cells in others.items() if name not in columns}
    return pd.DataFrame(
        {name: cells.reset_index(drop=True) for name, cells in columns.items()}, copy=False
    )
