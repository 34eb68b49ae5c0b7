"""From the config to studies and their jobs. A job holds the fits of one method only."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from warpfit_study.functions import is_reference, source_of
from warpfit_study.simulation.methods import METHODS
from warpfit_study.simulation.plan import active_grids, engine_options
from warpfit_study.simulation.settings import digest, grid_choices, grid_values, listed
from warpfit_study.studies.baselines import BASELINES
from warpfit_study.studies.methods import Method

PAPER_GRIDS = ("paper", "pamm", "other_warps", "two_peaks", "other_ends", "sparse")
OWN_FUNCTIONS = ("mean", "warps", "noise")
APPLICATION_REPLICATIONS = 5
# What the paper's tables and figures cannot hold.
_STUDY_KEYS = ("noise", "noise_range", "smooth_sd", "gain_sd", "warp_size")
_STUDY_VALUES = {
    "distribution": ("poisson", "binomial"),
    "warps": ("shift", "affine"),
    "times": ("grid",),
}


class Job(NamedTuple):
    """One method on a block of replications: of simulated `cases`, or of an application."""

    method: Method
    replications: tuple[int, int]  # the first, and the one after the last
    cases: list[dict[str, Any]]
    files: list[str]  # the user's, which it runs


class Study(NamedTuple):
    """A grid with the values of its varying keys in each case, or an application."""

    name: str
    jobs: dict[str, Job]
    cases: dict[str, dict[str, Any]]
    settings: dict[str, Any]  # the keys that do not vary
    is_application: bool = False

    def as_plain(self) -> dict[str, Any]:
        """What its report needs."""
        jobs = {key: [job.method.name, job.replications[1] - 1] for key, job in self.jobs.items()}
        return self._asdict() | {"jobs": jobs}


def key_for_studies_only(simulation: Mapping[str, Any], name: str) -> str | None:
    """A key of the grid that keeps it out of the paper's tables, if it has one."""
    values = grid_values(simulation, name)
    for key in values:
        own = listed(values[key])
        if (
            key in _STUDY_KEYS
            or (key == "methods" and any(method not in METHODS for method in own))
            or any(is_reference(one) or one in _STUDY_VALUES.get(key, ()) for one in own)
        ):
            return key
    return None


def of_the_paper(simulation: Mapping[str, Any]) -> dict[str, Any]:
    """The section without the grids that are studies only."""
    kept = [name for name in active_grids(simulation) if not key_for_studies_only(simulation, name)]
    grids = {name: grid for name, grid in simulation["grids"].items() if name in kept or not grid}
    return {**simulation, "grids": grids}


def _methods(config: Mapping[str, Any], values: Mapping[str, Any], most: int) -> dict[Method, int]:
    """With the baselines, and each with its replications."""
    caps, found = values.get("most_replications", most), {}
    for name in [*listed(values.get("methods", "auto")), *BASELINES]:
        cap = caps.get(name, most) if isinstance(caps, Mapping) else caps
        found[Method.named(name, config)] = min(most, cap)
    return found


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", name)[:40]


def _grid_jobs(
    simulation: Mapping[str, Any], method: Method, total: int, cases: list[dict[str, Any]]
) -> Iterator[tuple[str, Job]]:
    """Cases with few replications share a job, since starting one costs seconds."""
    size = simulation["block_size"]
    together = simulation["settings_per_job"] * max(size // total, 1)
    for start, first in product(range(0, len(cases), together), range(1, total + 1, size)):
        some, block = cases[start : start + together], (first, min(first + size, total + 1))
        named = {case["setting"][key] for case in some for key in OWN_FUNCTIONS}
        files = {*method.files, *(str(source_of(one)) for one in named if is_reference(one))}
        key = f"{_slug(method.name)}-{digest([method, some, block])[:12]}"
        yield key, Job(method, block, some, sorted(files))


def _grid(config: Mapping[str, Any], name: str) -> Study:
    simulation, values = config["simulation"], grid_values(config["simulation"], name)
    every = {
        f"{setting.key}-{mode}": (setting, {**chosen, "rank_mode": mode})
        for chosen, setting in grid_choices(simulation, name)
        for mode in listed(values["rank_mode"])
    }
    choices, jobs = [chosen for _, chosen in every.values()], dict[Any, Any]()
    varying = [key for key in choices[0] if any(one[key] != choices[0][key] for one in choices)]
    for method, total in _methods(config, values, simulation["replications"]).items():
        cases = [
            {
                "key": key,
                "setting": setting.as_plain(),
                "rank_mode": chosen["rank_mode"],
                "options": engine_options(simulation, setting, method.engine or ""),
            }
            for key, (setting, chosen) in every.items()
            if method.name not in METHODS or METHODS[method.name].applies_to(setting.design)
        ]
        jobs |= dict(_grid_jobs(simulation, method, total, cases))
    labels = {key: {one: chosen[one] for one in varying} for key, (_, chosen) in every.items()}
    return Study(name, jobs, labels, {k: v for k, v in choices[0].items() if k not in varying})


def _application(config: Mapping[str, Any], name: str) -> Study:
    values, jobs = config["applications"][name], {}
    shown = {key: value for key, value in values.items() if "replications" not in key}
    shown.pop("methods", None)
    most = values.get("replications", APPLICATION_REPLICATIONS)
    for method, total in _methods(config, values, most).items():
        key = f"{_slug(name)}/{_slug(method.name)}-{digest([name, method, total])[:12]}"
        jobs[key] = Job(method, (1, total + 1), [], method.files)
    return Study(name, jobs, {}, shown, is_application=True)


def active_applications(config: Mapping[str, Any]) -> list[str]:
    """The names of those that are not switched off with null."""
    return [name for name, values in config["applications"].items() if values is not None]


def plan_studies(config: Mapping[str, Any]) -> dict[str, Study]:
    """Every grid and application that is not the paper's, by name."""
    grids = [name for name in active_grids(config["simulation"]) if name not in PAPER_GRIDS]
    return {
        **{name: _grid(config, name) for name in grids},
        **{name: _application(config, name) for name in active_applications(config)},
    }
