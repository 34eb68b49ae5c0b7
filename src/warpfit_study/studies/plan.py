"""From the config to studies and their jobs. A job holds the fits of one method only.

Its name is a digest of all that its results depend on, and of nothing else.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from warpfit_study.freshness import content_of, dependencies
from warpfit_study.functions import is_reference, source_of
from warpfit_study.simulation.methods import METHODS
from warpfit_study.simulation.plan import active_grids, engine_options
from warpfit_study.simulation.settings import Setting, digest, grid_choices, grid_values, listed
from warpfit_study.studies.baselines import BASELINES
from warpfit_study.studies.methods import Method

PAPER_GRIDS = ("paper", "pamm", "other_warps", "two_peaks", "other_ends", "sparse")
OWN_FUNCTIONS = ("mean", "warps", "noise")
APPLICATION_REPLICATIONS = 5
Planned = tuple[Method, int, dict[str, Any]]  # with its replications, and its `identity`
# What the paper's tables and figures cannot hold.
_STUDY_KEYS = ("noise", "noise_range", "smooth_sd", "gain_sd", "warp_size", "keep_fits")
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
    keeps_fits: bool = False


class Study(NamedTuple):
    """A grid with the values of its varying keys in each case, or an application."""

    name: str
    jobs: dict[str, Job]
    cases: dict[str, dict[str, Any]]
    settings: dict[str, Any]  # the keys that do not vary
    sources: dict[str, Any]  # what its methods, metrics and data depend on
    is_application: bool = False
    data: str = ""  # the name of an application's file of curves
    metrics: Mapping[str, str] = {}  # the name of each own metric's job
    keep_fits: bool = False

    def as_plain(self) -> dict[str, Any]:
        """What its report needs."""
        jobs = {key: [job.method.name, job.replications[1] - 1] for key, job in self.jobs.items()}
        designs = {case["key"]: case["setting"] for job in self.jobs.values() for case in job.cases}
        return self._asdict() | {"jobs": jobs, "designs": designs}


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


def _methods(config: Mapping[str, Any], values: Mapping[str, Any], most: int) -> list[Planned]:
    """With the baselines, and each with its replications."""
    caps, found = values.get("most_replications", most), {}
    for name in [*listed(values.get("methods", "auto")), *BASELINES]:
        for method in Method.variants(name, config):
            cap = caps.get(method.name, caps.get(name, most)) if isinstance(caps, Mapping) else caps
            found[method.name] = method, min(most, cap), method.identity()
    return list(found.values())


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", name.partition("[")[0])[:40]


def _behind(reference: str) -> dict[str, Any]:
    return {"call": reference.rpartition(":")[2]} | dependencies([source_of(reference)])


def _grid_jobs(
    simulation: Mapping[str, Any], planned: Planned, cases: list[dict[str, Any]], keeps: bool
) -> Iterator[tuple[str, Job]]:
    (method, total, identity), size = planned, simulation["block_size"]
    together = simulation["settings_per_job"]
    for start, first in product(range(0, len(cases), together), range(1, total + 1, size)):
        some, block = cases[start : start + together], (first, min(first + size, total + 1))
        facts = [
            method.name,
            identity,
            [(one["key"], one["options"]) for one in some],
            block,
            keeps,
        ]
        yield f"{_slug(method.name)}-{digest(facts)[:12]}", Job(method, block, some, keeps)


def _grid(config: Mapping[str, Any], name: str) -> Study:
    simulation, values = config["simulation"], grid_values(config["simulation"], name)
    own = (one for key in OWN_FUNCTIONS for one in listed(values.get(key, [])))
    functions = {one: _behind(one) for one in own if is_reference(one)}
    metrics = {key: _behind(one) for key, one in config["metrics"].items() if one is not None}

    def key_of(setting: Setting, mode: str) -> str:
        plain = setting.as_plain()
        content = {key: functions[one] for key, one in plain.items() if is_reference(one)}
        return digest([plain | content, mode])[:16]

    every = {
        key_of(setting, mode): (setting, {**chosen, "rank_mode": mode})
        for chosen, setting in grid_choices(simulation, name)
        for mode in listed(values["rank_mode"])
    }
    choices, jobs = [chosen for _, chosen in every.values()], dict[Any, Any]()
    varying = [key for key in choices[0] if any(one[key] != choices[0][key] for one in choices)]
    methods, keep = (
        _methods(config, values, simulation["replications"]),
        values.get("keep_fits", False),
    )
    for planned in methods:
        method = planned[0]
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
        jobs |= dict(_grid_jobs(simulation, planned, cases, bool(keep or metrics)))
    return Study(
        name,
        jobs,
        cases={key: {one: chosen[one] for one in varying} for key, (_, chosen) in every.items()},
        settings={key: value for key, value in choices[0].items() if key not in varying},
        sources={
            "methods": {method.name: identity for method, _, identity in methods},
            "design": list(functions.values()),
            "metrics": metrics,
        },
        metrics={
            key: f"{_slug(key)}-{digest([one, [*jobs]])[:12]}" for key, one in metrics.items()
        },
        keep_fits=keep,
    )


def _application(config: Mapping[str, Any], name: str) -> Study:
    values, jobs = config["applications"][name], {}
    shown = {key: value for key, value in values.items() if "replications" not in key}
    shown.pop("methods", None)
    content = shown | ({"file": content_of(values["file"])} if "file" in values else {})
    reading = {key: content.get(key) for key in ("file", "dataset", "read", "truth")}
    methods = _methods(config, values, values.get("replications", APPLICATION_REPLICATIONS))
    for method, total, identity in methods:
        facts = digest([content, method.name, identity, total])[:12]
        key = f"{_slug(name)}/{_slug(method.name)}-{facts}"
        jobs[key] = Job(method, (1, total + 1), [])
    sources = {"methods": {method.name: own for method, _, own in methods}, "data": reading}
    return Study(name, jobs, {}, shown, sources, True, f"{_slug(name)}-{digest(reading)[:12]}")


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
