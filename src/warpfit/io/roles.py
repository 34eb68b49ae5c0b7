"""What names say of the id, the time and the value, and what the other columns say of the id."""

import functools
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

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
_WORDS = {
    "id": ("name", "no", "nr", "number", "trial", "sample", "well", "rep", "run", "unit", "subj"),
    "time": (
        *("second", "sec", "ms", "min", "hr", "week", "wk", "month", "yr", "frame", "cycle"),
        *("visit", "elapsed", "timepoint", "argval", "wavelength", "doy"),
    ),
    "value": (),
}
USUAL = 2  # the `hint` of a name among the `ALIASES`
FLAG, ARGUMENT = "--{}", "`{}=`"  # how a message spells the option for a role
_UNIT, _MARKS = re.compile(r"[(\[].*[)\]]\s*$"), re.compile(r"[\W_]+")


@functools.lru_cache(maxsize=4096, typed=True)
def simplified(header: Hashable) -> str:
    """A header without case, spaces, punctuation or a unit in brackets."""
    return _MARKS.sub("", _UNIT.sub("", unicodedata.normalize("NFKC", str(header)).casefold()))


def is_row_name(header: str) -> bool:
    """Whether a header is one that R or pandas gives to row names."""
    return header in ("X", "...1") or simplified(header) in ("", "unnamed0", "rowname", "rownames")


def _words(header: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", header).casefold())
    return {*words, *(word.removesuffix("s") for word in words if len(word) > 3)}


@functools.lru_cache(maxsize=4096)
def hint(header: str, role: str) -> int:
    """How much a name speaks for a role: `USUAL` or more for an alias, and 1 for a word in it."""
    name = simplified(header)
    if name in ALIASES[role]:
        return 4 if name == role else 3 if name == "index" else USUAL
    ending = role == "time" and name.endswith("time")
    return int(ending or bool(_words(header) & {*ALIASES[role], *_WORDS[role]} - {"index", "y"}))


def usual_names(row: Iterable[Hashable]) -> int:
    """How many different cells of a row are usual names for a role."""
    return len({simplified(cell) for cell in row} & {a for own in ALIASES.values() for a in own})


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
    if len(matches) > 1:
        raise ValueError(
            f"Any of the columns {listing([headers[i] for i in matches])} could be the {role}. "
            f"Give them different names, and choose one with {spelling.format(role)}."
        )
    return matches[0]


def chosen_roles(
    headers: Sequence[str], chosen: Mapping[str, str | None], spelling: str = FLAG
) -> dict[str, int]:
    """The positions of the columns that the user chose."""
    found = {
        role: position_of(name, headers, role, spelling)
        for role, name in chosen.items()
        if name is not None
    }
    if len(set(found.values())) < len(found):
        raise ValueError(f"{', '.join(map(spelling.format, found))} must name different columns.")
    return found


def codes_of(cells: pd.Series) -> Array:
    """A number for each distinct cell, and -1 for a missing one."""
    codes = _codes(cells)
    return np.arange(len(cells)) if codes is None else codes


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
    if 1 - split > 1.1 * (1 - whole):  # a tenth of the times occur under several of its levels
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
