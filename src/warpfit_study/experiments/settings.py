"""A setting: how data are drawn and how methods are tuned, with its labels in the tables."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple

from warpfit_study.plumbing.freshness import digest
from warpfit_study.simulation.design import (
    PUBLISHED_EIGENVALUES,
    PUBLISHED_ENDS,
    TEXT_ENDS,
    Design,
    departures,
)

LABELS = ("distribution", "rank", "incompleteness", "correlation", "rank_mode", "method")


@dataclass(frozen=True)
class Tuning:
    """How the methods are run. None leaves a choice to the method."""

    penalty: float | str = "paper"
    mean_basis: int | None = None
    warp_basis: int | None = None

    @property
    def given(self) -> dict[str, Any]:
        """The values that are numbers, and so leave no choice."""
        return {key: one for key, one in asdict(self).items() if isinstance(one, int | float)}


class Setting(NamedTuple):
    """A design, the name of its level of incompleteness, and a tuning."""

    design: Design
    incompleteness: str
    tuning: Tuning

    @property
    def key(self) -> str:
        """A readable name for files, unique to the values."""
        values = [departures(self.design), departures(self.tuning), self.incompleteness]
        labels = [self.design.distribution, *list(self.labels.values())[1:]]
        return "-".join(map(str, [*labels, digest(values)[:8]]))

    @property
    def labels(self) -> dict[str, Any]:
        """The published tables' labels. Whatever else departs from that design joins the first."""
        design = self.design
        rest = departures(design) | departures(self.tuning)
        for name in ("distribution", "correlation", "eigenvalues", "end"):
            rest.pop(name, None)
        rank = len(design.eigenvalues)
        if (
            design.eigenvalues != PUBLISHED_EIGENVALUES.get(rank, design.eigenvalues)
            or rank not in PUBLISHED_EIGENVALUES
        ):
            rest["eigenvalues"] = design.eigenvalues
        if design.end != PUBLISHED_ENDS.get(self.incompleteness, (1.0, 1.0)):
            rest["end"] = design.end
        extra = " ".join(f"{name}={_text(value)}" for name, value in rest.items())
        return {
            "distribution": design.distribution + (f" [{extra}]" if extra else ""),
            "rank": rank,
            "incompleteness": self.incompleteness,
            "correlation": design.correlation,
        }

    def with_ends(self, ends: Mapping[str, tuple[float, float]]) -> "Setting":
        """The same with its level's range of last points taken from this table."""
        return self._replace(design=replace(self.design, end=ends[self.incompleteness]))

    def has_ends(self, ends: Mapping[str, tuple[float, float]]) -> bool:
        """Whether it is Gaussian, and has the table's range of last points."""
        design = self.design
        return design.distribution == "gaussian" and design.end == ends.get(self.incompleteness)

    def labels_at(self, rank_mode: str) -> dict[str, Any]:
        """The `labels` of its fits, and whether these have the authors' `TEXT_ENDS`."""
        as_text = rank_mode == "fixed" and self.has_ends(TEXT_ENDS)
        return (self.with_ends(PUBLISHED_ENDS) if as_text else self).labels | {"text_cut": as_text}

    def as_plain(self) -> dict[str, Any]:
        """Plain values, for a record of what was run."""
        return {**asdict(self.design), "incompleteness": self.incompleteness, **asdict(self.tuning)}

    @staticmethod
    def from_plain(values: Mapping[str, Any]) -> "Setting":
        """The inverse of `as_plain`; missing values take the published ones."""
        return Setting(_build(Design, values), values["incompleteness"], _build(Tuning, values))


def _build(kind: Any, values: Mapping[str, Any]) -> Any:
    given = {}
    for field in fields(kind):
        value = values.get(field.name, field.default)
        if isinstance(value, list | tuple):
            value = tuple(float(entry) for entry in value)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            value = int(value) if field.type in (int, int | None) else float(value)
        given[field.name] = value
    return kind(**given)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "/".join(map(_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
