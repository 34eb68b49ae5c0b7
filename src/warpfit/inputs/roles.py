"""Which column is the id, the time and the value, and what the other columns say of that."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from warpfit.messages import listing
from warpfit.numerics.jit import Array

# The first name of each wins over all others; so does registr's "index" for the time.
ALIASES = {
    "id": ("id", "curve", "curveid", "subject", "subjectid", "participant", "patient", "patientid"),
    "time": (
        *("time", "index", "t", "date", "datetime", "timestamp"),
        *("age", "day", "hour", "minute", "year"),
    ),
    "value": ("value", "values", "y", "response", "measurement"),
}
FLAG, ARGUMENT = "--{}", "`{}=`"  # how a message spells the option for a role
_UNIT, _MARKS = re.compile(r"[(\[].*[)\]]\s*$"), re.compile(r"[\W_]+")


def simplified(header: object) -> str:
    """A header without case, spaces, punctuation or a unit in brackets."""
    return _MARKS.sub("", _UNIT.sub("", unicodedata.normalize("NFKC", str(header)).casefold()))


def is_row_name(header: str) -> bool:
    """Whether a header is one that R or pandas gives to row names."""
    return header in ("X", "...1") or simplified(header) in ("", "unnamed0", "rowname", "rownames")


def position_of(name: str, headers: Sequence[str], role: str, spelling: str = FLAG) -> int:
    """The column that the user named."""
    matches = [i for i, header in enumerate(headers) if header == name] or [
        i for i, header in enumerate(headers) if simplified(header) == simplified(name) != ""
    ]
    if not matches:
        raise ValueError(
            f"There is no column {name!r} for {spelling.format(role)}; the columns are "
            f"{listing(headers, 12)}."
        )
    return _single(role, matches, headers, spelling)


def find_roles(
    table: pd.DataFrame, chosen: Mapping[str, str | None], spelling: str = FLAG
) -> dict[str, int]:
    """The positions of the columns that the user chose or that have a known name."""
    headers = [str(name) for name in table.columns.tolist()]
    found = {
        role: position_of(name, headers, role, spelling)
        for role, name in chosen.items()
        if name is not None
    }
    if len(set(found.values())) < len(found):
        raise ValueError(f"{', '.join(map(spelling.format, found))} must name different columns.")
    plain = [simplified(header) for header in headers]
    for role, aliases in ALIASES.items():
        free = [i for i, name in enumerate(plain) if name in aliases and i not in found.values()]
        if role == "time" and "id" in found:
            ids = table.iloc[:, found["id"]]
            others = table.shape[1] > 3 or not set(plain) & set(ALIASES["value"])
            free = [
                i
                for i in free
                if not (plain[i] == "index" and others and _counts_rows(table.iloc[:, i], ids))
            ]
        for names in (aliases[:1], ("index",), aliases):
            if role not in found and (matches := [i for i in free if plain[i] in names]):
                found[role] = _single(role, matches, headers, spelling)
    if chosen.get("value") is None and "time" in found and plain[found.get("value", 0)] == "y":
        axes = [
            i
            for i, name in enumerate(plain)
            if name in ("x", "y", "z")
            and i not in (found["time"], found.get("id"))
            and (i, headers[i]) != (0, "X")
        ]
        if "value" in found:
            _single("value", axes, headers, spelling)
    return found


def _single(role: str, matches: list[int], headers: Sequence[str], spelling: str) -> int:
    if len(matches) > 1:
        raise ValueError(
            f"Any of the columns {listing([headers[i] for i in matches])} could be the {role}. "
            "Give them different names if they have none, and choose one with "
            f"{spelling.format(role)}."
        )
    return matches[0]


def _counts_rows(cells: pd.Series, ids: pd.Series) -> bool:
    """Whether a column of whole numbers never repeats, and runs on from curve to curve."""
    if cells.nunique() < 0.9 * len(cells) or ids.nunique() < 2:
        return False
    numbers = pd.to_numeric(cells.astype(object), errors="coerce").dropna().to_numpy(float)
    if not numbers.size:
        return False
    dense = np.ptp(numbers) < 1.5 * numbers.size or (np.diff(numbers) > 0).all()
    return bool((numbers % 1 == 0).all() and dense)


def long_roles(
    table: pd.DataFrame, found: Mapping[str, int], spelling: str = FLAG, remedy: str = ""
) -> dict[str, int]:
    """All roles of a long table. One left-over column takes the one left-over role."""
    roles, headers = dict(found), [str(name) for name in table.columns.tolist()]
    rest = [
        i
        for i, name in enumerate(headers)
        if i not in roles.values() and not is_row_name(name) and simplified(name) != "index"
    ]
    missing = [role for role in ALIASES if role not in roles]
    if len(missing) == len(rest) == 1:
        roles[missing.pop()] = rest[0]
    alone = missing == ["id"] and not rest and table.iloc[:, roles["time"]].is_unique
    if missing and not alone:
        raise ValueError(
            f"No column is recognised as the {' or the '.join(missing)}; the columns are "
            f"{listing(headers, 12)}. Choose with {' and '.join(map(spelling.format, missing))}"
            f"{remedy}."
        )
    return roles


def _codes(cells: pd.Series) -> Array | None:
    try:
        return np.asarray(pd.factorize(cells)[0])
    except TypeError:  # cells that are lists say nothing of a curve
        return None


def sort_out(
    others: pd.DataFrame, ids: pd.Series, time: pd.Series, skip: Collection[str] = ()
) -> tuple[list[int], list[str]]:
    """The other columns that are constant within a curve, and the names of those that stack."""
    constant, stacking = list[int](), list[str]()
    curve = pd.factorize(ids)[0] if others.shape[1] else np.zeros(0, np.int64)
    for position, (name, cells) in enumerate(others.items()):
        if str(name) in skip or (level := _codes(cells)) is None:
            continue
        stated, own = (level >= 0) & (curve >= 0), np.zeros(curve.max() + 1, np.int64)
        own[curve[stated]] = level[stated]
        if (own[curve[stated]] == level[stated]).all():
            constant += [position] * bool(stated.any())
        elif _stacks(curve, level, time):
            stacking.append(str(name))
    return constant, stacking


def _stacks(curve: Array, level: Array, time: pd.Series) -> bool:
    """Whether a column splits curves into parts that repeat the same times, or start over."""
    parts = pd.factorize(curve.astype(np.int64) * (level.max() + 2) + level)[0]
    if 2 * (parts.max() + 1) > parts.size:
        return False
    moment = pd.factorize(time, sort=True)[0].astype(np.int64)
    whole, split = (
        pd.Series(groups * (moment.max() + 2) + moment).duplicated().mean()
        for groups in (curve, parts)
    )
    if whole > 0.1 and split < 0.75 * whole:
        return True
    order = np.argsort(curve, kind="stable")
    inside, changes = np.diff(curve[order]) == 0, np.diff(level[order]) != 0
    backwards = np.diff(moment[order]) < 0
    if not (inside & changes).any() or not (inside & ~changes).any():
        return False
    return bool(backwards[inside & changes].mean() > 0.8 > 16 * backwards[inside & ~changes].mean())


def joined_ids(columns: pd.DataFrame) -> pd.Series:
    """One id from several columns, as in "control/3"; missing where any of them is."""
    text = columns.astype("string").replace("", pd.NA)
    return text.iloc[:, 0].str.cat([text.iloc[:, i] for i in range(1, text.shape[1])], sep="/")
