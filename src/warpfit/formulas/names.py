"""Stand-ins for the columns in a formula, whose parser would take `scale` or `age.y` for code."""

import re
from collections.abc import Iterable, Mapping


def with_stand_ins(formula: str, columns: Iterable[str]) -> tuple[str, dict[str, str]]:
    """The formula with a plain name for each column that it uses, and those names by column."""
    known, stand_ins = sorted(set(columns), key=len, reverse=True), dict[str, str]()
    worded = "|".join(re.escape(name) for name in known if re.search(r"[^\W\d]", name)) or "(?!)"
    # Text in quotes stays, and so do a function's name and its keywords.
    pattern = rf"""`([^`]*)`|(?<![\w.])({worded})(?![\w.]|\s*(?:\(|=[^=]))|'[^']*'|"[^"]*\""""

    def replaced(found: re.Match[str]) -> str:
        if (name := found[1] or found[2]) not in known:
            return found[0]
        return stand_ins.setdefault(name, f"column_{len(stand_ins)}_")

    return re.sub(pattern, replaced, formula), stand_ins


def with_names(text: str, stand_ins: Mapping[str, str]) -> str:
    """The text with the columns' own names again."""
    for name, stand_in in stand_ins.items():
        text = text.replace(stand_in, name)
    return text
