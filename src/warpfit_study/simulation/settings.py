"""The settings of the simulation study, and how the config's grids expand into them."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple

from warpfit_study.functions import is_reference

LABELS = ("distribution", "rank", "incompleteness", "correlation", "rank_mode", "method")

# The published design. A setting that departs from it says so in its label, and is not compared.
PUBLISHED_EIGENVALUES = {1: (1.0,), 3: (0.7, 0.25, 0.05), 4: (0.4, 0.3, 0.2, 0.1)}
PUBLISHED_ENDS = {"complete": (1.0, 1.0), "weak": (0.7, 1.0), "strong": (0.4, 1.0)}
# The authors cut Gaussian curves as their text says in the runs of fixed rank, and only there.
TEXT_ENDS = {"weak": (0.6, 1.0), "strong": (0.3, 1.0)}


@dataclass(frozen=True)
class Design:
    """How a data set is drawn. config/README.md describes the fields."""

    distribution: str = "gaussian"
    eigenvalues: tuple[float, ...] = (1.0,)
    start: tuple[float, float] = (0.0, 0.0)
    end: tuple[float, float] = (1.0, 1.0)
    correlation: str = "none"
    n_curves: int = 100
    n_points: int = 50
    noise_sd: float = 0.03
    gamma_shape: float = 5.0
    df: float = 3.0
    mean: str = "published"
    eigenfunction_norm: str = "vector"
    warps: str = "cubic"
    times: str = "warped_grid"
    fewest_points: int = 0
    noise: str = ""
    noise_range: float = 0.0
    smooth_sd: float = 0.1
    gain_sd: float = 0.0
    warp_size: float = 1.0
    ends_move: bool = False  # set once the user's warps are seen to move them

    @property
    def incomplete(self) -> str:
        """The mode of incompleteness, as warpfit names it."""
        if self.ends_move or self.warps in ("shift", "affine"):
            return "full"
        modes = (("none", "trailing"), ("leading", "full"))
        return modes[self.start[1] > 0][self.end[0] < 1]

    def seed(self, replication: int) -> list[int]:
        """Entropy from the values alone. Defaults are left out, so a new field moves no seed."""
        values = _departures(self)
        # Neither the name nor the place of a user's file may matter.
        own = {
            name: value.rpartition(":")[2] for name, value in values.items() if is_reference(value)
        }
        values |= {name: f":{function}" for name, function in own.items()}
        return [int(digest(values), 16), replication]

    def with_only_own(self, field: str) -> "Design":
        """Without the user's functions, but for this one."""
        usual: dict[str, Any] = {f.name: f.default for f in fields(self) if f.name != field}
        return replace(self, **{k: v for k, v in usual.items() if is_reference(getattr(self, k))})


@dataclass(frozen=True)
class Tuning:
    """How the methods are run. None leaves a choice to the method."""

    penalty: float | str = "paper"
    mean_basis: int | None = None
    warp_basis: int | None = None


class Setting(NamedTuple):
    """A design, the name of its level of incompleteness, and a tuning."""

    design: Design
    incompleteness: str
    tuning: Tuning

    @property
    def key(self) -> str:
        """A readable name for files, unique to the values."""
        values = [_departures(self.design), _departures(self.tuning), self.incompleteness]
        labels = [self.design.distribution, *list(self.labels.values())[1:]]
        return "-".join(map(str, [*labels, digest(values)[:8]]))

    @property
    def labels(self) -> dict[str, Any]:
        """The published tables' labels. Whatever else departs from that design joins the first."""
        design = self.design
        rest = _departures(design) | _departures(self.tuning)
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
        """Plain values, for a rule's parameters."""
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
        elif isinstance(value, int | float):
            value = int(value) if field.type in (int, int | None) else float(value)
        given[field.name] = value
    return kind(**given)


def _departures(part: Any) -> dict[str, Any]:
    values = asdict(part)
    return {f.name: values[f.name] for f in fields(part) if values[f.name] != f.default}


def digest(values: Any) -> str:
    """A stable hash of plain values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "/".join(map(_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def grid_values(simulation: Mapping[str, Any], name: str) -> dict[str, Any]:
    """A grid's keys on top of the defaults; tables of levels are merged, not replaced."""
    defaults, grid = simulation["defaults"], simulation["grids"][name]
    by_rank = {
        len(values): values for part in (defaults, grid) for values in part.get("eigenvalues", [])
    }
    merged = {"eigenvalues": by_rank, "levels": {**defaults["levels"], **grid.get("levels", {})}}
    return {**defaults, **grid, **merged}


def listed(value: Any) -> list[Any]:
    """A value, or a list of values, as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


def grid_settings(simulation: Mapping[str, Any], name: str) -> Iterator[Setting]:
    """Every combination of a grid's lists."""
    return (setting for _, setting in grid_choices(simulation, name))


def grid_choices(
    simulation: Mapping[str, Any], name: str
) -> Iterator[tuple[dict[str, Any], Setting]]:
    """The same, each after the values of the config that it came from."""
    values = grid_values(simulation, name)
    fixed: tuple[str, ...] = ("eigenvalues", "levels", "methods", "rank_mode", "extension")
    fixed += ("most_replications", "text_cuts", "keep_fits")
    crossed = {key: listed(value) for key, value in values.items() if key not in fixed}
    for combination in itertools.product(*crossed.values()):
        chosen = dict(zip(crossed, combination, strict=True))
        level, eigenvalues = (
            values["levels"][chosen["incompleteness"]],
            values["eigenvalues"][chosen["rank"]],
        )
        setting = Setting.from_plain({**chosen, **level, "eigenvalues": eigenvalues})
        design = setting.design
        if design.correlation != "amplitude_incompleteness" or design.end[0] < design.end[1]:
            yield chosen, setting
