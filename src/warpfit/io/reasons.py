"""What the user is told about the readings of a long table."""

from collections.abc import Mapping

from warpfit.io.rivals import Decision, Rival
from warpfit.io.roles import ALIASES, USUAL, hint, simplified
from warpfit.messages import listing


def unsettled(decision: Decision, names: list[str], chosen: Mapping[str, int], form: str) -> str:
    """Why no single reading as a long table is left, and what would settle it."""
    left, lost = decision
    differing = [role for role in ALIASES if len({rival.roles.get(role) for rival in left}) > 1]
    if len(differing) == 1 and all((role := differing[0]) in rival.roles for rival in left):
        columns = [names[i] for i in sorted(rival.roles[role] for rival in left)]
        return (
            f"Any of the columns {listing(columns, 12)} could be the {role}. Give them different "
            f"names if they have none, and choose one with {form.format(role)}"
        )
    free = [role for role in ALIASES if role not in chosen]
    unnamed = [role for role in free if all(hint(name, role) < USUAL for name in names)]
    missing = differing or unnamed or free
    cause = f"No column is recognised as the {' or the '.join(missing)}"
    if not left and not unnamed and lost:
        cause = f"With {described(lost[0][0], names)}, {lost[0][1]}"
    return (
        f"{cause}; the columns are {listing(names, 12)}. Choose with "
        f"{' and '.join(map(form.format, missing))}"
    )


def described(rival: Rival, names: list[str]) -> str:
    """Its roles in words."""
    own = [f"{names[rival.roles[role]]!r} as {role}" for role in ALIASES if role in rival.roles]
    return ", ".join(own)


def overruled(decision: Decision, names: list[str]) -> str | None:
    """A warning, if the checks have turned down a reading that had the better names."""
    winner = decision.left[0]
    for rival, why in decision.lost:
        by_index = "time" in rival.roles and simplified(names[rival.roles["time"]]) == "index"
        if rival.named and rival.layout == "long" and rival.hints > winner.hints and not by_index:
            instead = described(winner, names) or f"the layout {winner.layout!r}"
            return f"Read with {instead}. With {described(rival, names)}, {why}."
    return None
