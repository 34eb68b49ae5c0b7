"""A user's file as a tidy table of id, time and value."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from warpfit.io import cells as parse
from warpfit.io.roles import find_roles, simplified
from warpfit.io.sources import Table, read_tables, with_header
from warpfit.messages import check_choice, listing, warn

LAYOUTS = ("auto", "long", "wide", "columns")
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "mean", "average")
_NUMBERED = re.compile(r"(\D*?)\s*([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\W\d]*)")


def read_curves(
    path: str | os.PathLike[str],
    *,
    id: str | None = None,
    time: str | None = None,
    value: str | None = None,
    layout: str = "auto",
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    relative_time: bool = False,
) -> pd.DataFrame:
    """Read curves from CSV, TSV, xlsx, Parquet, rds or rda.

    Args:
        path: The file.
        id, time, value: Column names, where they are not recognised.
        layout: "long" (a row per point), "wide" (a row per curve, times in the header), "columns"
            (a column per curve beside one of times), or "auto".
        sheet: The sheet or R object, if the file holds several tables.
        encoding, delimiter, decimal: For text files, where they cannot be told from the file.
        date_format: The form of dates, such as "%d/%m/%Y".
        relative_time: Count each curve's times from its own first; timestamps become hours.

    Returns:
        The columns id (text), time (numbers or timestamps) and value. Missing cells are NaN.

    Raises:
        ValueError: If the file is damaged or ambiguous, naming the option that settles it.
    """
    check_choice("layout", layout, LAYOUTS)
    if decimal is not None:
        check_choice("decimal mark", decimal, ".,")
    reader = _Reader({"id": id, "time": time, "value": value}, layout, decimal, date_format)
    try:
        table = reader.choose(read_tables(Path(path), encoding, delimiter), sheet)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if str(last := table["id"].iloc[-1]).casefold() in _SUMMARY_ROWS:
        warn(
            f"The last id is {last!r}, and is read as a curve. If it sums up the others, remove it."
        )
    if relative_time:
        elapsed = table["time"] - table.groupby("id", observed=True)["time"].transform("min")
        table["time"] = elapsed / pd.Timedelta(hours=1) if elapsed.dtype.kind == "m" else elapsed
    return table


@dataclass
class _Reader:
    chosen: dict[str, str | None]
    layout: str
    decimal: str | None
    date_format: str | None

    def choose(self, tables: dict[str, Table], sheet: str | None) -> pd.DataFrame:
        """The curves of the named table, or of the only one that holds any."""
        if not tables:
            raise ValueError("It holds no table.")
        if sheet is not None:
            if "" in tables:
                raise ValueError("It has no sheets: leave out --sheet.")
            check_choice("sheet", sheet, tables)
            return self.tidy(tables[sheet])
        found, errors = {}, []
        for name, table in tables.items():
            try:
                found[name] = self.tidy(table)
            except ValueError as error:
                errors.append((table.cells.size, f"In {name!r}: {error}" if name else str(error)))
        if len(found) > 1 or (
            found and errors and max(errors)[0] > tables[next(iter(found))].cells.size
        ):
            raise ValueError(f"It holds the tables {listing(tables, 12)}: choose one with --sheet.")
        if not found:
            raise ValueError(max(errors)[1])
        return next(iter(found.values()))

    def tidy(self, table: Table) -> pd.DataFrame:
        """One table's curves."""
        body = with_header(table, self.chosen)
        if body.empty:
            raise ValueError("It has a header but no rows.")
        headers = list(body.columns)
        roles = find_roles(headers, self.chosen)
        rest = [
            i
            for i, name in enumerate(headers)
            if i not in roles.values() and not _is_row_name(name)
        ]
        timed = _time_headers(headers, rest)
        layout = self.layout if self.layout != "auto" else self._guess(body, roles, rest, timed)
        if layout == "wide":
            return self._wide(body, roles, timed, table.delimiter)
        if layout == "columns":
            roles.setdefault("time", 0)
            curves = [
                i for i, name in enumerate(headers) if i != roles["time"] and not _is_row_name(name)
            ]
            return self._columns(body, roles["time"], curves, table.delimiter)
        missing = [role for role in self.chosen if role not in roles]
        if len(missing) == len(rest) == 1:
            roles[missing.pop()] = rest[0]
        alone = missing == ["id"] and not rest and body.iloc[:, roles["time"]].is_unique
        if missing and not alone:
            flags = " and ".join(f"--{role}" for role in missing)
            raise ValueError(
                f"No column is recognised as the {' or the '.join(missing)}; the columns are "
                f"{listing(headers, 12)}. Choose with {flags}, or set --layout for a wide table."
            )
        return self._long(body, roles, table.delimiter)

    def _guess(
        self, body: pd.DataFrame, roles: dict[str, int], rest: list[int], timed: dict[int, str]
    ) -> str:
        if "value" in roles:
            return "long"
        times_once = "time" in roles and body.iloc[:, roles["time"]].is_unique
        if "id" not in roles and times_once and len(rest) >= 3:
            name = body.columns[roles["time"]]
            bare = sum(body.columns[i] == text for i, text in timed.items())
            if (
                bare >= 3
                and simplified(name) not in ("time", "index", "t")
                and not self.chosen["time"]
            ):
                raise ValueError(
                    f"Both the column {name!r} and the header could hold the times. Set --layout "
                    "wide if each row is a curve, or --layout columns if each column is."
                )
            return "columns"
        if not roles and not timed and parse.looks_like_date(parse.to_text(body.iloc[0, 0])):
            return "columns" if _is_row_name(body.columns[0]) else "long"
        ids_once = "id" in roles and body.iloc[:, roles["id"]].is_unique
        return "wide" if len(timed) >= 3 and ("time" not in roles or ids_once) else "long"

    def _parse(
        self,
        times: pd.Series,
        values: pd.Series,
        delimiter: str | None,
        where: tuple[parse.Where, parse.Where],
    ) -> tuple[pd.Series, pd.Series]:
        decimal = self.decimal or parse.find_decimal([times, values], delimiter)
        time = parse.parse_times(times, decimal, self.date_format, where[0])
        return time, parse.parse_numbers(values, decimal, where[1])

    def _long(
        self, body: pd.DataFrame, roles: dict[str, int], delimiter: str | None
    ) -> pd.DataFrame:
        columns = [roles["time"], roles["value"]]
        where = (_locator(body, columns[:1]), _locator(body, columns[1:]))
        times, values = (body.iloc[:, i] for i in columns)
        time, value = self._parse(times, values, delimiter, where)
        ids = body.iloc[:, roles["id"]] if "id" in roles else pd.Series("curve", index=body.index)
        ids = _checked_ids(ids, value.notna())
        days = [
            i
            for i, name in enumerate(body.columns)
            if simplified(name) == "date" and i not in roles.values()
        ]
        if days and not self.chosen["time"] and time.dtype.kind == "f":
            on_clock = parse.trimmed(times.head(100)).str.contains(":").any()
            if on_clock and body.iloc[:, days[0]].groupby(ids, observed=True).nunique().max() > 1:
                raise ValueError(
                    f"Curves span several dates, but {times.name!r} holds only the time of day. "
                    "Join the two columns into timestamps, or fold all days into one with "
                    f"--time {times.name}."
                )
        return _table(ids, time, value)

    def _wide(
        self,
        body: pd.DataFrame,
        roles: dict[str, int],
        timed: dict[int, str],
        delimiter: str | None,
    ) -> pd.DataFrame:
        if len(timed) < 2:
            raise ValueError(
                "A wide table needs times in its header, such as 1, 2, 3 or t1, t2, t3."
            )
        labels = [i for i in range(body.shape[1]) if i not in timed]
        named = [i for i in labels if not _is_row_name(body.columns[i])]
        unused = [i for i in labels[1:] if i != roles.get("id") and _holds_numbers(body.iloc[:, i])]
        if unused:
            warn(
                f"Left out the numbers in column {listing(body.columns[unused])}: its header is "
                "no time."
            )
        if "id" not in roles and len(named) > 1:
            raise ValueError(f"Choose the id among {listing(body.columns[named])} with --id.")
        where = (lambda _: "The header", _locator(body, list(timed)))
        headers, stacked = pd.Series(list(timed.values())), _stacked(body, list(timed))
        # R and pandas write headers with a decimal point even where the cells have a comma.
        pointed = not headers.str.contains(",").any()
        mark = self.decimal or parse.find_decimal(
            [stacked] if pointed else [headers, stacked], delimiter
        )
        time = parse.parse_times(headers, "." if pointed else mark, self.date_format, where[0])
        value = parse.parse_numbers(stacked, mark, where[1])
        if not (time.is_monotonic_increasing or time.is_monotonic_decreasing):
            warn(
                f"The header's times, {listing(headers)}, are out of order. Is the header missing?"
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
                "has "
                "one row for each curve. Choose another column with --id, or set --layout."
            )
        return _table(
            ids.repeat(len(time)), time.iloc[np.tile(np.arange(len(time)), len(ids))], value
        )

    def _columns(
        self, body: pd.DataFrame, clock: int, curves: list[int], delimiter: str | None
    ) -> pd.DataFrame:
        names = pd.Series(body.columns[curves])
        if not curves or names.duplicated().any():
            raise ValueError("Each curve needs a column with a name of its own beside the times.")
        where = (_locator(body, [clock]), _locator(body, curves))
        time, value = self._parse(body.iloc[:, clock], _stacked(body, curves), delimiter, where)
        ids = parse.parse_ids(names).iloc[np.tile(np.arange(len(curves)), len(body))]
        return _table(ids, time.repeat(len(curves)), value)


def _holds_numbers(cells: pd.Series) -> bool:
    return bool(parse.trimmed(cells).str.fullmatch(r"[-+]?[\d.,]+").mean() > 0.5)


def _is_row_name(header: str) -> bool:
    return simplified(header) in ("", "unnamed0", "rowname", "rownames") or header in ("X", "...1")


def _time_headers(headers: list[str], candidates: list[int]) -> dict[int, str]:
    """The columns headed by dates, or by numbers with one prefix and unit, and their times."""
    dates = {i: headers[i] for i in candidates if parse.looks_like_date(headers[i])}
    matches = {i: found for i in candidates if (found := _NUMBERED.fullmatch(headers[i]))}
    if len(dates) >= len(matches):
        return dates
    forms = {i: (found[1].casefold(), found[3].casefold()) for i, found in matches.items()}
    usual = Counter(forms.values()).most_common(1)[0][0]
    if usual[0] == "x":  # R writes the header -2 as X.2
        return {i: re.sub(r"^\.", "-", matches[i][2]) for i, form in forms.items() if form == usual}
    # After a name, as in day-1 or day.1, a mark joins and is neither a sign nor a decimal point.
    joining = (
        "-.,"
        if usual[0][-1:].isalpha() and all(found[2][0] in "-.," for found in matches.values())
        else ""
    )
    return {i: matches[i][2].lstrip(joining) for i, form in forms.items() if form == usual}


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


def _table(*columns: pd.Series) -> pd.DataFrame:
    plain = (column.reset_index(drop=True) for column in columns)
    return pd.DataFrame(dict(zip(("id", "time", "value"), plain, strict=True)), copy=False)
