"""Stops a run before any job if a grid has a key that is unknown, impossible or without effect."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from typing import Any

from warpfit_study.experiments.grids import grid_cases, grid_values, listed, named, paper_grids
from warpfit_study.experiments.plan import Grid
from warpfit_study.experiments.settings import Setting
from warpfit_study.methods.runner import Runner
from warpfit_study.plumbing.config import refuse, unknown
from warpfit_study.plumbing.functions import is_reference
from warpfit_study.simulation import shapes
from warpfit_study.simulation.design import OWN_FUNCTIONS, Design
from warpfit_study.simulation.draw import draw
from warpfit_study.simulation.warps import WARPS

_NAMES: dict[str, Collection[str]] = {
    "distribution": shapes.NOISES,
    "mean": shapes.MEANS,
    "warps": WARPS,
    "rank_mode": ("fixed", "adaptive"),
    "correlation": ("none", "amplitude_phase", "amplitude_incompleteness"),
    "eigenfunction_norm": ("vector", "integral"),
    "times": ("warped_grid", "independent", "grid"),
    "noise": (),
    "observe": (),
}
# Grids that share their keys through a YAML anchor can have one of these without needing it.
_OFTEN_SHARED = ("noise_sd", "df", "gamma_shape", "smooth_sd", "levels", "most_replications")


def _key(simulation: Mapping[str, Any], name: str, field: str) -> str:
    inherited = field not in simulation["grids"][name] and field in simulation["defaults"]
    return f"simulation.defaults.{field}" if inherited else f"simulation.grids.{name}.{field}"


def check_values(simulation: Mapping[str, Any], name: str, methods: list[str]) -> None:
    """Refuse a name that is unknown, and values that do not go together."""
    values = grid_values(simulation, name)

    def key(field: str) -> str:
        return _key(simulation, name, field)

    for field, known in {**_NAMES, "methods": methods, "incompleteness": values["levels"]}.items():
        for value in named(values.get(field, [])):
            if value not in known and not (field in OWN_FUNCTIONS and is_reference(value)):
                problem = unknown(value, known) if known else "write it as file.py:function"
                refuse(key(field), problem)
    for method in caps if isinstance(caps := values.get("most_replications"), Mapping) else ():
        if method not in methods:
            refuse(key("most_replications"), unknown(method, methods))
    for rank in listed(values["rank"]):
        if rank not in values["eigenvalues"]:
            refuse(key("rank"), f"`eigenvalues` has no list of length {rank}")
    own = [len(entry) for entry in simulation["grids"][name].get("eigenvalues", [])]
    if len(set(own)) < len(own) or not set(own) <= set(listed(values["rank"])):
        refuse(key("eigenvalues"), "give at most one list for each of the grid's ranks")
    for case in grid_cases(simulation, name):
        if fault := _impossible(case.setting):
            refuse(key(fault[0]), fault[1])


def _impossible(setting: Setting) -> tuple[str, str] | None:
    design, rank, level = setting.design, len(setting.design.eigenvalues), setting.incompleteness
    kept = round(design.end[0] * design.n_points) - round(design.start[1] * design.n_points)
    problems = (
        (design.start[0] > design.start[1], "levels", f"{level}.start runs backwards"),
        (design.end[0] > design.end[1], "levels", f"{level}.end runs backwards"),
        (kept < 4, "levels", f"{level} can leave a curve fewer than 4 of its n_points"),
        (not 1 < design.tweedie_power < 2, "tweedie_power", "it must lie between 1 and 2"),
        (rank >= design.n_curves, "n_curves", f"it must be more than the rank, {rank}"),
        (rank + 2 > design.n_points, "n_points", f"it is too small for rank {rank}"),
        (
            rank > (setting.tuning.mean_basis or 8),
            "mean_basis",
            f"it is less than the rank, {rank}",
        ),
        (design.fewest_points > design.n_points, "fewest_points", "it is more than n_points"),
        (
            design.fewest_points > 0 and design.times != "independent",
            "fewest_points",
            "it needs `times: independent`",
        ),
        (
            design.correlation == "amplitude_phase" and design.warps != "cubic",
            "warps",
            "the correlation amplitude_phase has its own cubic warps",
        ),
    )
    return next(((field, text) for found, field, text in problems if found), None)


def _try_functions(simulation: Mapping[str, Any], grid: Grid) -> None:
    """Draw a data set with each of the user's functions, under each of its options."""
    tried = set()
    for design in (case.setting.design for case in grid.cases.values()):
        for field, reference in design.functions.items():
            if (call := (field, reference, str(design.options_of(field)))) in tried:
                continue
            tried.add(call)
            try:
                draw(design.without(*design.functions.keys() - {field}), 1)
            except Exception as error:
                problem = str(error) if type(error) is ValueError else repr(error)
                refuse(_key(simulation, grid.name, field), problem)


def _as_drawn(design: Design) -> Design:
    """With the ends that the user's functions move or hide."""
    return draw(design, 1).design if design.functions else design


def _is_taken(grid: Grid, key: str) -> bool:
    """Whether this key of the tuning has an effect on some fit."""
    modes = {name: _as_drawn(case.setting.design).incomplete for name, case in grid.cases.items()}
    for job in grid.jobs.values():
        for method in job.methods:
            with closing(Runner(method)) as runner:
                tasks = (task for task in job.tasks if task.method == method and key in task.tuning)
                if any(runner.takes(key, modes[task.case.key]) for task in tasks):
                    return True
    return False


def _without_effect(grid: Grid, given: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Those of the given keys that change nothing in the grid, each with the reason."""
    cases = list(grid.cases.values())
    idle = set.intersection(*(case.setting.design.idle_fields() for case in cases))
    for key in sorted(idle & set(given)):
        yield key, "none of the grid's kinds of noise and warps has it"
    for key in ("penalty", "mean_basis", "warp_basis"):
        choices = listed(given.get(key, []))
        is_set = len(choices) > 1 or any(isinstance(one, int | float) for one in choices)
        if is_set and not _is_taken(grid, key):
            hint = ". λ acts on the free ends of incomplete curves, as under fgamm_inc"
            yield key, "none of the grid's methods uses it" + (hint if key == "penalty" else "")
    if given.get("text_cuts") and not any(case.labels["text_cut"] for case in cases):
        yield "text_cuts", "it needs Gaussian curves of fixed rank, at the level weak or strong"
    if given.get("extension") and not grid.is_in_paper:
        yield "extension", "a grid with your own methods or functions stays out of the paper"
    if unused := set(given.get("levels", ())) - set(listed(grid.values["incompleteness"])):
        yield "levels", f"`incompleteness` does not list {min(unused)}"
    caps, ran = given.get("most_replications"), {*grid.methods, *listed(grid.values["methods"])}
    if isinstance(caps, Mapping) and (unused := set(caps) - ran):
        yield "most_replications", f"`methods` does not list {min(unused)}"


def check_effects(simulation: Mapping[str, Any], grid: Grid) -> list[str]:
    """Refuse a grid in which nothing runs, or a key that does nothing. Returns lesser warnings."""
    ran = {task.method.name for job in grid.jobs.values() for task in job.tasks}
    if not ran & set(grid.listed_methods):
        field = "methods" if grid.cases else "correlation"
        why = grid.left_out[0].reason.rstrip(".")
        refuse(_key(simulation, grid.name, field), f"nothing is left to run. {why}")
    _try_functions(simulation, grid)
    usual, warnings = paper_grids().get(grid.name, {}), []
    given = {k: one for k, one in simulation["grids"][grid.name].items() if one != usual.get(k)}
    for field, reason in _without_effect(grid, given):
        key = _key(simulation, grid.name, field)
        if field not in _OFTEN_SHARED or len(listed(given[field])) > 1:
            refuse(key, f"it would have no effect: {reason}")
        warnings.append(f"Config key '{key}' has no effect: {reason}.")
    return warnings
