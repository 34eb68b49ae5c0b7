"""Which reading of a table to take, or why none can be."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from warpfit.io.cells import to_text
from warpfit.io.header import numbered
from warpfit.io.labels import SPELLED, Timed, time_headers
from warpfit.io.long_rivals import long_rivals
from warpfit.io.matrices import (
    CORNER,
    Matrix,
    is_counter,
    is_even,
    order_along_rows,
    repeated_clocks,
    rough_numbers,
)
from warpfit.io.reasons import described, overruled, unsettled
from warpfit.io.rivals import Decision, Rival, decide
from warpfit.io.roles import FLAG, chosen_roles, hint, is_row_name
from warpfit.io.times import looks_like_date
from warpfit.messages import warn

_SHOWN = 4
_LAYOUTS = {"wide": "each row is a curve", "columns": "each column is a curve"}


class Choice(NamedTuple):
    """The reading, the cells that it reads, and a line on each of its rivals."""

    rival: Rival
    body: pd.DataFrame
    timed: Timed
    reasons: list[str]


def _timed(body: pd.DataFrame, chosen: Mapping[str, int]) -> Timed:
    names = body.columns.tolist()
    free = [i for i, name in enumerate(names) if i not in chosen.values() and not is_row_name(name)]
    return time_headers(names, free)


def _rivals(body: pd.DataFrame, chosen: Mapping[str, int], layout: str | None) -> list[Rival]:
    rivals = long_rivals(body, chosen, rough_numbers) if layout in (None, "long") else []
    if layout == "long" or (layout is None and "value" in chosen):
        return rivals
    matrix = Matrix(body, _timed(body, chosen), chosen)
    if layout == "wide":
        return [matrix.wide()._replace(fault=None)]
    if layout == "columns":
        return [next(matrix.columns(), Rival("columns", {"time": 0}))._replace(fault=None)]
    # Rows that fall into curves with hinted or shared times do not do so by chance.
    grouped = any(r.fault is None and "id" in r.roles and r.hints for r in rivals)
    for rival in [] if "id" in chosen else matrix.columns():
        counted = grouped and is_counter(matrix.values[:, min(rival.roles["time"], CORNER - 1)])
        rivals.append(rival._replace(fault="its times only count the rows") if counted else rival)
    rivals += [matrix.wide()] if len(matrix.timed.times) >= 3 and "time" not in chosen else []
    if matrix.timed.words == SPELLED and rivals and rivals[-1].layout == "wide":
        rivals = [_beside_spelled_times(rival, rivals[-1], matrix) for rival in rivals]
    first = rough_numbers(pd.Series(matrix.names[:CORNER], dtype=object))
    if matrix.numeric and not pd.isna(first[matrix.numeric]).any() and not matrix.timed.words:
        rivals = [
            rival._replace(fault=rival.fault or "the header would be numbers like all the others")
            if rival.layout != "wide"
            else rival
            for rival in rivals
        ]
    fault = matrix.header_fault()
    return [r._replace(fault=fault) if fault and r.layout != "long" else r for r in rivals]


def _beside_spelled_times(rival: Rival, wide: Rival, matrix: Matrix) -> Rival:
    """With times along both edges, years and dates name curves. Of others, the user is asked."""
    if rival.layout != "columns" or hint(matrix.names[rival.roles["time"]], "id"):
        return rival
    first = to_text(matrix.body.iloc[0, rival.roles["time"]])
    are_periods = re.fullmatch(r"[12]\d{3}", first) or (
        looks_like_date(first) and ":" not in first[:3]
    )
    return rival._replace(hints=wide.hints - bool(are_periods), named=True)


def _bare_rivals(body: pd.DataFrame, chosen: Mapping[str, int], layout: str | None) -> list[Rival]:
    """Of a table without a header, whose columns' numbers say nothing."""
    rivals = long_rivals(body, chosen, rough_numbers) if layout in (None, "long") else []
    if layout != "long" and (layout or not {"id", "value"} & set(chosen)):
        matrix = Matrix(body, Timed({}), chosen)
        values, labelled = matrix.values[:, matrix.numeric], body.columns[0] == "id"
        clocked = not labelled and len(values) >= 5 and is_even(values[:, 0])
        times = {"time": chosen.get("time", 0)} if clocked or "time" in chosen else {}
        ids = {"id": chosen.get("id", 0)} if labelled or "id" in chosen else {}
        both = [
            Rival("wide", ids, 2 * labelled, order_along_rows(values[:, int(clocked) :])),
            Rival("columns", times, 0, order_along_rows(values[:, int(clocked) :].T)),
        ]
        # Repeated ids and times make a long table, however smooth its columns are.
        is_long = any(rival.fault is None and "id" in rival.roles for rival in rivals)
        rivals += [rival for rival in both if rival.layout == layout or not (layout or is_long)]
    return [rival._replace(header=False, named=False) for rival in rivals]


def _in_words(rival: Rival, names: list[str]) -> str:
    parts = [_LAYOUTS.get(rival.layout, "each row is a point"), described(rival, names)]
    return ", ".join(filter(None, parts)) + ("" if rival.header else ", no header")


def _flags(rival: Rival, names: list[str]) -> str:
    roles = [f"--{role} {names[i]!r}" for role, i in rival.roles.items() if names[i]]
    return " ".join(["--no-header"] * (not rival.header) + [f"--layout {rival.layout}", *roles])


def _refusal(decision: Decision, names: dict[bool, list[str]], chosen: Mapping[str, int]) -> str:
    left, lost = decision
    if left and not all(rival.layout == "long" and rival.header for rival in left):
        ways = [
            f"if {_in_words(rival, names[rival.header])}, give {_flags(rival, names[rival.header])}"
            for rival in left[:_SHOWN]
        ]
        return f"It can be read in several ways: {'; '.join(ways)}."
    own = names[True in names]
    if not left and lost and lost[0][0].layout != "long" and not any(r.named for r, _ in lost):
        rival, why = lost[0]
        if "--id" in why or "looks like a curve" in why:
            return f"If {_LAYOUTS[rival.layout]}, {why}."
    ways = [f". If {_LAYOUTS[rival.layout]}, {why}." for rival, why in lost if "--layout" in why]
    other = ways[0] if ways else ", or set --layout for a wide table."
    only_long = Decision(left, [entry for entry in lost if entry[0].layout == "long"])
    return f"{unsettled(only_long, own, chosen, FLAG)}{other}"


def choose(
    body: pd.DataFrame, given: Mapping[str, str | None], layout: str | None, header: bool
) -> Choice:
    """The reading that clearly wins. Without `header`, the columns are already numbered."""
    bodies, wanted = {header: body}, set(filter(None, given.values())) - set(body.columns)
    if header and _may_lack_header(body):
        first = pd.DataFrame([body.columns.tolist()], [body.index[0] - 1], body.columns)
        bodies[False] = numbered(pd.concat([first.astype(body.dtypes.iloc[0]), body]))
        if wanted and wanted <= set(bodies[False].columns):
            return choose(bodies[False], given, layout, False)
    chosen = chosen_roles(body.columns.tolist(), given)
    rivals = (_rivals if header else _bare_rivals)(body, chosen, layout)
    if len(bodies) > 1 and not chosen and layout is None:
        # A bare matrix has no times of its own, so the user has to say that it is one.
        bare = [rival for rival in _bare_rivals(bodies[False], {}, None) if "time" in rival.roles]
        if repeated_clocks(bodies[False], list(range(body.shape[1]))):
            raise ValueError(
                "The columns look like pairs of times and values, but do not each have a name. To "
                "number them, give --no-header --layout columns."
            )
        if any(rival.fault is None and "id" in rival.roles for rival in bare):
            rivals = [r._replace(fault="the first row is a point like the others") for r in rivals]
        rivals += bare
    names = {key: cells.columns.tolist() for key, cells in bodies.items()}
    decision = decide(rivals)
    if len(decision.left) != 1:
        raise ValueError(_refusal(decision, names, chosen))
    winner = decision.left[0]
    if winner.header and (warning := overruled(decision, names[True])):
        warn(warning)
    if winner.header != header:
        warn("The first row is like all others, so it is read as data, as with --no-header.")
    body = bodies[winner.header]
    reasons = [f"{_in_words(rival, names[rival.header])}: {why}" for rival, why in decision.lost]
    return Choice(winner, body, _timed(body, winner.roles), reasons)


def _may_lack_header(body: pd.DataFrame) -> bool:
    """Whether the header has a number over every column of numbers."""
    if body.dtypes.iloc[0].kind in "fiub" or len(body) < 4:
        return False
    rows = [body.columns[:CORNER], body.iloc[0, :CORNER], body.iloc[1, :CORNER]]
    header, *first = (
        pd.Series(list(row), dtype=object).str.match(r"[-+−]?[.,]?\d") for row in rows
    )
    return bool(header.any() and header[first[0] | first[1]].all())
