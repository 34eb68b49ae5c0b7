"""From the config to grids, applications and their jobs.

A job's name comes from the config's values alone, so every host of a cluster finds the same. What
else its results depend on is in `Job.depends_on`.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from warpfit.toolkit import COMPILED
from warpfit_study.experiments.grids import (
    Case,
    active,
    grid_cases,
    grid_values,
    listed,
    paper_grids,
)
from warpfit_study.methods.baselines import BASELINES
from warpfit_study.methods.built_in import BUILT_IN, VARIANTS
from warpfit_study.methods.method import Method
from warpfit_study.plumbing.freshness import content_of, digest
from warpfit_study.plumbing.functions import identity_of, source_of
from warpfit_study.simulation.shapes import NOISES

APPLICATION_REPLICATIONS = 5


class Task(NamedTuple):
    """One method on one case, with the penalty and the basis sizes that the grid gives it."""

    case: Case
    method: Method
    tuning: dict[str, Any]


@dataclass(frozen=True)
class Job:
    """A block of replications: of a grid's `tasks`, or of one method on an application."""

    methods: tuple[Method, ...]
    replications: range
    tasks: tuple[Task, ...] = ()
    keeps_fits: bool = False

    @property
    def engine(self) -> str | None:
        """Whose compiled kernels it needs."""
        return self.methods[0].engine

    @property
    def functions(self) -> list[str]:
        """The user's functions that draw its data."""
        designs = (task.case.setting.design for task in self.tasks)
        return list(dict.fromkeys(one for design in designs for one in design.functions.values()))

    @property
    def files(self) -> list[str]:
        """The user's files that it names."""
        of_methods = (file for method in self.methods if method.is_users for file in method.files)
        return [*of_methods, *(str(source_of(one)) for one in self.functions)]

    def depends_on(self) -> list[Any]:
        """The content of the user's files behind it, and the versions of what they import."""
        own = [method.identity() for method in self.methods if method.name not in BUILT_IN]
        return [*own, *map(identity_of, self.functions)]


class LeftOut(NamedTuple):
    """A combination of a grid that is not run. Without a `method`, no method runs on the case."""

    case: Case
    method: str | None
    reason: str


@dataclass(frozen=True)
class Study:
    """What grids and applications share."""

    name: str
    jobs: dict[str, Job]
    settings: dict[str, Any]  # the keys that do not vary

    @property
    def methods(self) -> dict[str, Method]:
        """By name, with the baselines."""
        return {method.name: method for job in self.jobs.values() for method in job.methods}

    @property
    def replications(self) -> dict[str, int]:
        """By method. A job of a later block comes later."""
        jobs = self.jobs.values()
        return {method.name: job.replications.stop - 1 for job in jobs for method in job.methods}

    @property
    def outline(self) -> str:
        """A digest of what its report says beside the results of its jobs."""
        return digest([self.name, self.settings, list(self.methods)])


@dataclass(frozen=True)
class Grid(Study):
    """Simulated cases, with the methods that run on them."""

    values: dict[str, Any]  # its keys in the config, with the defaults
    cases: dict[str, Case]
    varying: list[str]  # the keys in which its cases differ
    left_out: list[LeftOut]
    listed_methods: list[str]  # the baselines are added to these for its own report
    metrics: dict[str, str]  # the user's, with the name of each one's job

    @property
    def outline(self) -> str:
        return digest([super().outline, self.values])

    @property
    def method_order(self) -> list[str]:
        """The methods as the config lists them, and then the baselines."""
        return list(dict.fromkeys([*self.listed_methods, *BASELINES]))

    @property
    def is_in_paper(self) -> bool:
        """Whether the paper's tables hold it: its own grids, and all that need no user's code."""
        has_own_design = any(case.setting.design.functions for case in self.cases.values())
        is_built_in = set(self.listed_methods) <= set(BUILT_IN) and not has_own_design
        return self.name in paper_grids() or is_built_in


@dataclass(frozen=True)
class Application(Study):
    """Real curves, with the methods that run on them."""

    data: str  # the name of the job that reads them

    @property
    def datasets(self) -> list[str]:
        """The benchmark's set that it reads, if any."""
        return listed(self.settings.get("dataset", []))

    def depends_on(self) -> str:
        """The content of its file."""
        return content_of(self.settings["file"]) if "file" in self.settings else ""


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", name.partition("[")[0])[:40]


def _methods(
    config: Mapping[str, Any], values: Mapping[str, Any], most: int
) -> list[tuple[Method, int]]:
    """With the baselines, and each with its replications."""
    caps, found = values.get("most_replications", most), {}
    for name in [*listed(values.get("methods", "auto")), *BASELINES]:
        for method in Method.variants(name, config):
            cap = caps.get(method.name, caps.get(name, most)) if isinstance(caps, Mapping) else caps
            found[method.name] = method, min(most, cap)
    return list(found.values())


def _why_not_drawn(case: Case) -> str | None:
    design = case.setting.design
    if design.correlation == "amplitude_incompleteness" and design.end[0] == design.end[1]:
        return "Height cannot be correlated with the lengths of curves that all end together."
    return None


def _why_not_run(method: Method, case: Case) -> str | None:
    design, variant = case.setting.design, VARIANTS.get(method.name)
    if method.name == "srvf" and design.incomplete != "none":
        return "SRVF needs complete curves."
    if variant and variant.free_ends and design.incomplete == "none" and not design.observe:
        return "Complete curves have no end to free, so the fit is that with pinned ends."
    family, estimator = (
        NOISES[design.distribution].family,
        variant.estimator if variant else method.name,
    )
    if (
        family not in COMPILED
        and estimator.startswith(("fgamm", "elastic"))
        and method.name in BUILT_IN
    ):
        return f"The method has no family for {design.distribution} values."
    return None


def _tuning(simulation: Mapping[str, Any], method: Method, case: Case) -> dict[str, Any]:
    """The grid's numbers; and for the paper's variants, `penalty: paper` as a number."""
    tuning, family = case.setting.tuning, NOISES[case.setting.design.distribution].family
    if tuning.penalty == "paper" and method.name in VARIANTS:
        published = simulation["paper_penalties"].get(family, {})
        if (name := method.estimator.removesuffix("_registr")) in published:
            return tuning.given | {"penalty": published[name]}
    return tuning.given


def _jobs(
    simulation: Mapping[str, Any], tasks: list[tuple[Task, int]], keeps_fits: bool
) -> Iterator[tuple[str, Job]]:
    """From tasks with their replications.

    Starting a job costs seconds. So the paper's variants, whose fits take milliseconds, share one,
    and so do settings with fewer replications than the others. A job serves one of the paper's
    figures at most.
    """
    batches = defaultdict[tuple[Any, ...], dict[str, list[Task]]](lambda: defaultdict(list))
    for task, total in tasks:
        method, case = task.method, task.case
        batch = method.engine if method.name in VARIANTS else method.name
        figure = (case.setting.design.distribution, case.setting.design.correlation, case.rank_mode)
        batches[batch, total, figure][case.key].append(task)
    size = simulation["block_size"]
    for (batch, total, _), by_case in batches.items():
        together = simulation["settings_per_job"]
        together *= max(min(size, simulation["replications"]) // total, 1)
        each = list(by_case.values())
        for start, first in product(range(0, len(each), together), range(1, total + 1, size)):
            some = tuple(task for own in each[start : start + together] for task in own)
            block = range(first, min(first + size, total + 1))
            methods = tuple({task.method.name: task.method for task in some}.values())
            facts = [(task.case.key, task.method.definition, task.tuning) for task in some]
            name = f"{_slug(batch)}-{digest([facts, str(block), keeps_fits])[:12]}"
            yield name, Job(methods, block, some, keeps_fits)


def _grid(config: Mapping[str, Any], name: str, metrics: Mapping[str, str]) -> Grid:
    simulation, values = config["simulation"], grid_values(config["simulation"], name)
    methods = [
        (method.in_grids(simulation["srvf_backend"]), total)
        for method, total in _methods(config, values, simulation["replications"])
    ]
    every, cases, tasks, left_out = grid_cases(simulation, name), {}, [], []
    for case in every:
        if reason := _why_not_drawn(case):
            left_out.append(LeftOut(case, None, reason))
            continue
        cases[case.key] = case
        for method, total in methods:
            if reason := _why_not_run(method, case):
                left_out.append(LeftOut(case, method.name, reason))
            else:
                tasks.append((Task(case, method, _tuning(simulation, method, case)), total))
    jobs = dict(_jobs(simulation, tasks, bool(values.get("keep_fits") or metrics)))
    choices = [case.chosen for case in cases.values() or every]
    keys = dict.fromkeys(key for chosen in choices for key in chosen)
    varying = [key for key in keys if any(one.get(key) != choices[0].get(key) for one in choices)]
    own = [method.name for method, _ in methods if method.name not in BASELINES]
    return Grid(
        name,
        jobs,
        settings={key: value for key, value in choices[0].items() if key not in varying},
        values=values,
        cases=cases,
        varying=varying,
        left_out=left_out,
        listed_methods=own + [one for one in listed(values["methods"]) if one in BASELINES],
        metrics={key: f"{_slug(key)}-{digest([key, [*jobs]])[:12]}" for key in metrics},
    )


def _application(config: Mapping[str, Any], name: str) -> Application:
    values, jobs = config["applications"][name], {}
    shown = {key: one for key, one in values.items() if "replications" not in key}
    shown.pop("methods", None)
    placeless = shown | {"file": None}
    reading = {key: placeless.get(key) for key in ("dataset", "read", "truth")}
    most = values.get("replications", APPLICATION_REPLICATIONS)
    for method, total in _methods(config, values, most):
        facts = digest([name, placeless, method.definition, total])[:12]
        jobs[f"{_slug(name)}/{_slug(method.name)}-{facts}"] = Job((method,), range(1, total + 1))
    return Application(name, jobs, shown, f"{_slug(name)}-{digest([name, reading])[:12]}")


class Plan:
    """All grids and applications of a config."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        grids = config["simulation"]["grids"]
        self.metrics = {name: config["metrics"][name] for name in active(config["metrics"])}
        changed = [name for name in active(grids) if grids[name] != paper_grids().get(name)]
        self.grids = {
            name: _grid(config, name, self.metrics if name in changed else {})
            for name in active(grids)
        }
        self.applications = {
            name: _application(config, name) for name in active(config["applications"])
        }
        # What the config adds to the paper, or changes in it.
        self.studies: dict[str, Study] = {name: self.grids[name] for name in changed}
        self.studies |= self.applications

    @cached_property
    def jobs(self) -> dict[str, Job]:
        """All by name. Grids that plan the same job share it."""
        studies = [*self.grids.values(), *self.applications.values()]
        return {name: job for study in studies for name, job in study.jobs.items()}

    @cached_property
    def paper_jobs(self) -> dict[str, Job]:
        """Those behind the paper's tables, which need no baselines."""
        return {
            name: job
            for grid in self.grids.values()
            if grid.is_in_paper
            for name, job in grid.jobs.items()
            if job.methods[0].name in grid.listed_methods
        }

    def tasks_on(self, case: str) -> list[Task]:
        """One for each method that some grid runs on the case. Raises ValueError if none does."""
        every = (task for job in self.jobs.values() for task in job.tasks)
        tasks = {task.method.name: task for task in every if task.case.key == case}
        if not tasks:
            raise ValueError(
                f"No grid of this config has the case {case!r}. Take it from the column `case` of "
                "a table of fits, and give the same --configfile as when that table was made."
            )
        return list(tasks.values())
