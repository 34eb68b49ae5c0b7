"""Stops a run with a bad config before any job, naming the key."""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NoReturn

import jsonschema
import yaml

from warpfit_study.functions import is_reference
from warpfit_study.simulation import shapes
from warpfit_study.simulation.plan import active_grids, grid_fits
from warpfit_study.simulation.settings import Setting, grid_settings, grid_values, listed
from warpfit_study.simulation.warps import WARPS
from warpfit_study.studies.methods import BUILT_IN, known_names
from warpfit_study.studies.plan import OWN_FUNCTIONS, active_applications, key_for_studies_only

_NAMES: dict[str, Collection[str]] = {
    "distribution": shapes.NOISES,
    "mean": shapes.MEANS,
    "warps": WARPS,
    "rank_mode": ("fixed", "adaptive"),
    "correlation": ("none", "amplitude_phase", "amplitude_incompleteness"),
    "eigenfunction_norm": ("vector", "integral"),
    "times": ("warped_grid", "independent", "grid"),
    "noise": (),
}
_NUMERIC = ("simulation", "runtime", "berkeley", "seismic", "holdout")


def refuse(key: str, problem: str) -> NoReturn:
    """Raise ValueError."""
    raise ValueError(f"Config key '{key}': {problem}.")


def unknown(name: object, known: Collection[object]) -> str:
    """A problem to `refuse`, with the nearest name that is known."""
    choices = [str(choice) for choice in known]
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    return f"{name!r} is unknown; " + (
        f"the nearest is {nearest[0]!r}" if nearest else f"use one of {', '.join(choices)}"
    )


def _with_numbers(value: Any) -> Any:
    """Numbers for their texts: nested values of --config, and 1e-3 in YAML, arrive as text."""
    if isinstance(value, dict):
        return {key: _with_numbers(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_with_numbers(entry) for entry in value]
    if isinstance(value, str) and re.fullmatch(r"-?\d*\.?\d+(e[-+]?\d+)?", value):
        return int(value) if value.lstrip("-").isdigit() else float(value)
    return value


def check_config(config: dict[str, Any], schema: Path) -> None:
    """Convert numbers in place; raise ValueError for a misspelt key or an impossible value."""
    config.update(
        {key: _with_numbers(config[key]) for key in _NUMERIC if isinstance(config.get(key), dict)}
    )
    for entry in config["methods"].values() if isinstance(config["methods"], dict) else ():
        if isinstance(entry, dict):
            entry |= {
                key: _with_numbers(entry[key]) for key in ("options", "sweep") if key in entry
            }
    validator = jsonschema.Draft202012Validator(yaml.safe_load(schema.read_text()))
    for error in validator.iter_errors(config):
        path = [str(part) for part in error.absolute_path]
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            name = next(key for key in error.instance if key not in known)
            refuse(".".join([*path, str(name)]), unknown(name, known))
        refuse(".".join(path), error.message)
    if config["runtime"]["fewest_runs"] > config["runtime"]["runs"]:
        refuse("runtime.fewest_runs", "it is more than runtime.runs")
    simulation = config["simulation"]
    if not active_grids(simulation) and not active_applications(config):
        refuse("simulation.grids", "there is no grid to run")
    for name in active_grids(simulation):
        _check_grid(simulation, name, [*BUILT_IN, *known_names(config)])


def _check_grid(simulation: Mapping[str, Any], name: str, methods: list[str]) -> None:
    values = grid_values(simulation, name)

    def key(field: str) -> str:
        inherited = field not in simulation["grids"][name] and field in simulation["defaults"]
        return f"simulation.defaults.{field}" if inherited else f"simulation.grids.{name}.{field}"

    for field, known in {**_NAMES, "methods": methods, "incompleteness": values["levels"]}.items():
        for value in listed(values.get(field, [])):
            if field in OWN_FUNCTIONS and is_reference(value):
                continue
            if value not in known:
                refuse(
                    key(field), unknown(value, known) if known else "write it as file.py:function"
                )
    for rank in listed(values["rank"]):
        if rank not in values["eigenvalues"]:
            refuse(key("rank"), f"`eigenvalues` has no list of length {rank}")
    own = [len(entry) for entry in simulation["grids"][name].get("eigenvalues", [])]
    if len(set(own)) < len(own) or not set(own) <= set(listed(values["rank"])):
        refuse(key("eigenvalues"), "give at most one list for each of the grid's ranks")
    for setting in grid_settings(simulation, name):
        if problem := _impossible(setting):
            refuse(key(problem[0]), problem[1])
    if not key_for_studies_only(simulation, name) and not any(
        fits for _, fits in grid_fits(simulation, name)
    ):
        refuse(key("methods"), "no method applies to any of the grid's settings")


def _impossible(setting: Setting) -> tuple[str, str] | None:
    design, rank, level = setting.design, len(setting.design.eigenvalues), setting.incompleteness
    kept = round(design.end[0] * design.n_points) - round(design.start[1] * design.n_points)
    problems = (
        (design.start[0] > design.start[1], "levels", f"{level}.start runs backwards"),
        (design.end[0] > design.end[1], "levels", f"{level}.end runs backwards"),
        (kept < 4, "levels", f"{level} can leave a curve fewer than 4 of its n_points"),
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
