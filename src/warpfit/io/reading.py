"""The curves of a file, and how they were found."""

from dataclasses import dataclass, field

import pandas as pd

from warpfit.messages import listing

SIDES = "censored"  # the column of a value's side, after a channel's name if there are several


@dataclass
class Reading:
    """The curves of a table with their covariates, and how they were found."""

    table: pd.DataFrame
    layout: str
    sources: dict[str, str]  # where the id, the time and the value stood
    unused: list[str] = field(default_factory=list)  # columns
    left_out: list[str] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)  # the other readings, with why each lost
    beside: list[str] = field(default_factory=list)  # the columns of errors and of sides
    has_sides: bool = False

    @property
    def values(self) -> list[str]:
        """The column of values, or those of the channels."""
        return [name for name in self.sources if name not in ("id", "time")]

    def __str__(self) -> str:
        table = self.table
        seen = table[self.values].notna().any(axis=1) & table["time"].notna()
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
            "covariates": listing(
                [name for name in table if name not in (*self.sources, *self.beside)], 12
            )
            or "none",
            "left out": "; ".join([*unused, *self.left_out, *empty]) or "nothing",
        }
        return "\n".join(f"{label:<11} {text}" for label, text in lines.items())
