"""From the config's grids to jobs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from warpfit_study.simulation.methods import METHODS
from warpfit_study.simulation.settings import (
    PUBLISHED_ENDS,
    TEXT_ENDS,
    Setting,
    digest,
    grid_settings,
    grid_values,
    listed,
)
from warpfit_study.simulation.shapes import NOISES

_CODE_ENDS = {level: PUBLISHED_ENDS[level] for level in TEXT_ENDS}


class Job(NamedTuple):
    """One engine's fits on a block of replications.

    A task is a setting, its (method, rank mode) pairs, and the engine's options for it.
    """

    engine: str
    tasks: list[tuple[dict[str, Any], list[list[str]], dict[str, Any]]]
    replications: list[int]  # the first, and the one after the last


def active_grids(simulation: Mapping[str, Any]) -> list[str]:
    """The names of the grids that are not switched off with null."""
    return [name for name, grid in simulation["grids"].items() if grid is not None]


def grid_fits(
    simulation: Mapping[str, Any], name: str
) -> Iterator[tuple[Setting, list[list[str]]]]:
    """Each setting of a grid with the (method, rank mode) pairs that apply to it."""
    values = grid_values(simulation, name)
    for setting in grid_settings(simulation, name):
        methods = [
            method
            for method in listed(values["methods"])
            if METHODS[method].applies_to(setting.design)
        ]
        fits = set(product(methods, listed(values["rank_mode"])))
        # registr's varEM is slow, and differs from the library's only in the rank that it chooses.
        fits -= {
            (method, mode)
            for method, mode in fits
            if "varem_registr" in method
            and (mode, setting.design.distribution) != ("adaptive", "gaussian")
        }
        if values.get("text_cuts") and setting.has_ends(_CODE_ENDS):
            fixed = {fit for fit in fits if fit[1] == "fixed"}
            yield setting.with_ends(TEXT_ENDS), sorted(map(list, fixed))
            # The paper's methods also run at the code's cut-offs, to show what those change.
            fits -= {fit for fit in fixed if METHODS[fit[0]].engine != "alternating"}
        yield setting, sorted(map(list, fits))


def engine_options(simulation: Mapping[str, Any], setting: Setting, engine: str) -> dict[str, Any]:
    """The slice of the config that an engine reads."""
    if engine == "srvf":
        return {"srvf_backend": simulation["srvf_backend"]}
    if engine not in ("alternating", "registr") or setting.tuning.penalty != "paper":
        return {}
    family = NOISES[setting.design.distribution].family
    return {"paper_penalties": {family: dict(simulation["paper_penalties"].get(family, {}))}}


def plan_jobs(simulation: Mapping[str, Any]) -> dict[str, Job]:
    """Jobs by name. A name changes with its job's values, so no result can go stale under it.

    A fit that an earlier grid already holds is left out, so that adding a grid only adds jobs.
    """
    jobs, planned = {}, Counter[tuple[Any, ...]]()
    most, size = simulation["replications"], simulation["block_size"]
    for name in active_grids(simulation):
        caps = grid_values(simulation, name).get("most_replications", most)
        by_engine = defaultdict(list)
        for setting, fits in grid_fits(simulation, name):
            lacking = defaultdict(list)
            for fit in fits:
                total = min(most, caps.get(fit[0], most) if isinstance(caps, Mapping) else caps)
                if (done := planned[setting, *fit]) < total:
                    lacking[METHODS[fit[0]].engine, done, total].append(fit)
                    planned[setting, *fit] = total
            for part, own in sorted(lacking.items()):
                by_engine[part].append(
                    (setting.as_plain(), own, engine_options(simulation, setting, part[0]))
                )
        for (engine, done, total), tasks in by_engine.items():
            # Settings with fewer replications share a job, since starting one costs seconds.
            together = simulation["settings_per_job"] * max(min(size, most) // total, 1)
            for start, first in product(range(0, len(tasks), together), range(done, total, size)):
                chosen, end = tasks[start : start + together], min(first + size, total)
                folder = Setting.from_plain(chosen[0][0]).key
                key = f"{folder}/{engine}-{digest(chosen)[:8]}-{first + 1}-{end}"
                jobs[key] = Job(engine, chosen, [first + 1, end + 1])
    return jobs
