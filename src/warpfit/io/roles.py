"""Which column is the id, the time and the value."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from warpfit.messages import listing

# The first name of each wins over all others; so does registr's "index" for the time.
ALIASES = {
    "id": ("id", "curve", "curveid", "subject", "subjectid", "participant", "patient", "patientid"),
    "time": (
        "time",
        "index",
        "t",
        "date",
        "datetime",
        "timestamp",
        "age",
        "day",
        "hour",
        "minute",
        "year",
    ),
    "value": ("value", "values", "y", "response", "measurement"),
}


def simplified(header: object) -> str:
    """A header without case, spaces, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*[)\]]\s*$", "", text))


def find_roles(headers: Sequence[str], chosen: Mapping[str, str | None]) -> dict[str, int]:
    """The positions of the columns that the user chose or that have a known name."""
    plain, found = [simplified(header) for header in headers], {}
    for role, name in chosen.items():
        if name is not None:
            exact = [i for i, header in enumerate(headers) if header == name]
            alike = [i for i, header in enumerate(plain) if header == simplified(name) != ""]
            if not (exact or alike):
                raise ValueError(
                    f"There is no column {name!r} for --{role}; the columns are "
                    f"{listing(headers, 12)}."
                )
            found[role] = _single(role, exact or alike, headers)
    if len(set(found.values())) < len(found):
        raise ValueError("--id, --time and --value must name different columns.")
    for role, aliases in ALIASES.items():
        for names in (aliases[:1], ("index",) if role == "time" else (), aliases):
            matches = [
                i for i, name in enumerate(plain) if name in names and i not in found.values()
            ]
            if matches and role not in found:
                found[role] = _single(role, matches, headers)
    return found


def _single(role: str, matches: list[int], headers: Sequence[str]) -> int:
    if len(matches) > 1:
        raise ValueError(
            f"Any of the columns {listing([headers[i] for i in matches])} could be the {role}. "
            f"Give them different names if they have none, and choose one with --{role}."
        )
    return matches[0]
