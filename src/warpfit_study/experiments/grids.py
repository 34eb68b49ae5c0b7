"""How a grid of the config expands into cases: every combination of its lists."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import yaml

from warpfit_study.experiments.settings import Setting
from warpfit_study.plumbing.freshness import digest
from warpfit_study.plumbing.functions import is_reference
from warpfit_study.plumbing.sources import ROOT
from warpfit_study.simulation.design import (
    OWN_FUNCTIONS,
    PUBLISHED_ENDS,
    TEXT_ENDS,
    as_json,
    departures,
)

# The keys of a grid whose lists are not crossed.
_WHOLE = (
    *("eigenvalues", "levels", "methods", "rank_mode"),
    *("extension", "most_replications", "text_cuts", "keep_fits"),
)
_CODE_ENDS = {level: PUBLISHED_ENDS[level] for level in TEXT_ENDS}


class Case(NamedTuple):
    """A setting with the way in which its rank is chosen, and the config's values behind them."""

    key: str
    setting: Setting
    rank_mode: str
    chosen: dict[str, Any]

    @property
    def labels(self) -> dict[str, Any]:
        """Its columns in the paper's tables."""
        labels = self.setting.labels_at(self.rank_mode)
        return {"setting": self.setting.key, **labels, "rank_mode": self.rank_mode}

    @property
    def group(self) -> tuple[str, str, str]:
        """The cases of one figure of box plots share this."""
        labels = self.labels
        return labels["distribution"], labels["correlation"], self.rank_mode


@functools.cache
def paper_grids() -> dict[str, Any]:
    """The grids of the paper, as config/config.yaml has them."""
    return yaml.safe_load((ROOT / "config/config.yaml").read_text())["simulation"]["grids"]


def active(section: Mapping[str, Any]) -> list[str]:
    """The names in a section of the config that are not switched off with null."""
    return [name for name, entry in section.items() if entry is not None]


def listed(value: Any) -> list[Any]:
    """A value, or a list of values, as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


def grid_values(simulation: Mapping[str, Any], name: str) -> dict[str, Any]:
    """A grid's keys on top of the defaults; tables of levels are merged, not replaced."""
    defaults, grid = simulation["defaults"], simulation["grids"][name]
    by_rank = {
        len(values): values for part in (defaults, grid) for values in part.get("eigenvalues", [])
    }
    merged = {"eigenvalues": by_rank, "levels": {**defaults["levels"], **grid.get("levels", {})}}
    return {**defaults, **grid, **merged}


def named(value: Any) -> list[Any]:
    """A key's values, with each function that has options under its name alone."""
    return [one["function"] if isinstance(one, Mapping) else one for one in listed(value)]


def _alternatives(key: str, value: Any) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each value of a key as columns, such as noise and noise.rho; and its function's options."""
    for one in listed(value):
        if not isinstance(one, Mapping):
            yield {key: one}, {}
            continue
        sweep = one.get("sweep", {})
        for values in product(*sweep.values()):
            options = one.get("options", {}) | dict(zip(sweep, values, strict=True))
            columns = {f"{key}.{name}": option for name, option in options.items()}
            yield {key: one["function"], **columns}, options


def _ambiguous(simulation: Mapping[str, Any]) -> set[str]:
    """The names that functions of several files have. Other cases are known by the name alone."""
    parts = [simulation["defaults"], *filter(None, simulation["grids"].values())]
    values = (one for part in parts for key in OWN_FUNCTIONS for one in named(part.get(key, [])))
    names = Counter(one.rpartition(":")[2] for one in set(filter(is_reference, values)))
    return {name for name, count in names.items() if count > 1}


def _key(setting: Setting, rank_mode: str, ambiguous: set[str]) -> str:
    """A name from the config's values alone, which is the same wherever the user's files lie."""
    design = departures(setting.design)
    for field, reference in setting.design.functions.items():
        if (function := reference.rpartition(":")[2]) not in ambiguous:
            design[field] = f":{function}"
    return digest([design, departures(setting.tuning), setting.incompleteness, rank_mode])[:12]


def grid_cases(simulation: Mapping[str, Any], name: str) -> list[Case]:
    """Every combination of a grid's lists, also those that cannot be drawn."""
    values, ambiguous, cases = grid_values(simulation, name), _ambiguous(simulation), {}
    crossed = {key: list(_alternatives(key, values[key])) for key in values if key not in _WHOLE}
    for combination in product(*crossed.values()):
        chosen = {column: one for columns, _ in combination for column, one in columns.items()}
        options = {key: own for key, (_, own) in zip(crossed, combination, strict=True) if own}
        level = values["levels"][chosen["incompleteness"]]
        rest = {"eigenvalues": values["eigenvalues"][chosen["rank"]], "options": as_json(options)}
        plain = Setting.from_plain(chosen | level | rest)
        for rank_mode in listed(values["rank_mode"]):
            as_text = (
                values.get("text_cuts") and rank_mode == "fixed" and plain.has_ends(_CODE_ENDS)
            )
            setting = plain.with_ends(TEXT_ENDS) if as_text else plain
            key = _key(setting, rank_mode, ambiguous)
            cases[key] = Case(key, setting, rank_mode, chosen | {"rank_mode": rank_mode})
    return list(cases.values())
