"""Stops a run before any job if a study lacks a file, a function, a column or a program."""

import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from warpfit.toolkit import check_formula, check_options
from warpfit_study.applications import reading
from warpfit_study.experiments.grid_checks import check_effects, check_values
from warpfit_study.experiments.grids import active
from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.results import FACTS, GRID_METRICS
from warpfit_study.experiments.run import KEYS
from warpfit_study.methods.baselines import BASELINES
from warpfit_study.methods.built_in import BUILT_IN, LIBRARY
from warpfit_study.methods.method import Method, known_names
from warpfit_study.methods.outside import FailureError, Function
from warpfit_study.metrics.own import own_metric
from warpfit_study.plumbing.config import check_schema, refuse, unknown
from warpfit_study.plumbing.functions import load, source_of
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

_SCRIPTS = (".py", ".r", ".jl", ".m", ".sh", ".js", ".pl", ".rb", ".jar", ".do", ".sas")


def _check_command(words: tuple[str, ...]) -> None:
    if not words or shutil.which(words[0]) is None:
        raise ValueError(f"there is no program {(*words, '')[0]!r}")
    if not all(any(place in word for word in words) for place in ("{input}", "{output}")):
        raise ValueError("the command needs both {input} and {output}")
    for word in words[1:]:
        is_script = word.lower().endswith(_SCRIPTS) and not set(word) & set("{=(")
        if is_script and not Path(word).is_file():
            raise ValueError(f"there is no file {word!r} in {Path.cwd()}")


def _check_method(config: Mapping[str, Any], name: str) -> None:
    if name in BUILT_IN:
        raise ValueError("one of our methods has that name: choose another")
    method, *others = Method.variants(name, config)
    if method.ours is not None:
        if method.ours not in LIBRARY:
            raise ValueError(unknown(method.ours, LIBRARY))
        for one in (method, *others):
            _check_options({**LIBRARY[method.ours].keywords, **one.options})
    elif method.function is None:
        _check_command(method.command)
    else:
        source_of(method.function)
        if not method.function.startswith("warpfit_study."):  # the benchmark's take long to load
            with closing(Function(method.function, method.timeout, method.options)) as function:
                function.start()


def _check_options(options: Mapping[str, Any]) -> None:
    if odd := sorted(set(options) - reading.FIT_KEYS - {"method"}):
        raise ValueError(unknown(odd[0], sorted(reading.FIT_KEYS)))
    try:
        check_options(**options)
    except ValueError as error:
        raise ValueError(str(error).rstrip(".")) from None


def _check_metric(name: str, reference: str) -> None:
    if name in (*GRID_METRICS, *FACTS, *KEYS, "error"):
        raise ValueError("one of our columns has that name: choose another")
    data = draw(Design(n_curves=8, n_points=20), 1)
    table = data.with_truth.assign(registered_time=data.time, fitted=data.value)
    load(reference)
    if error := own_metric(reference, table.assign(**dict.fromkeys(KEYS, 1)))["error"].item():
        raise ValueError(f"on a first try it raised {error}")


def _check_names(key: str, values: Mapping[str, Any], known: Collection[str]) -> None:
    caps = values.get("most_replications")
    for field, names in (("methods", values.get("methods", [])), ("most_replications", caps)):
        for name in names if isinstance(names, Mapping | list) else [names] * (field == "methods"):
            if name not in known:
                refuse(f"{key}.{field}", unknown(name, known))


def _application_faults(values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if ("file" in values) == ("dataset" in values):
        yield "file", "give either a file, or the name of a benchmark's `dataset`"
    if "truth" in values and sum(kind in values["truth"] for kind in reading.TRUTHS) != 1:
        yield "truth", "give one of event, shift and later"
    for option in set(values.get("fit", {})) - reading.FIT_KEYS:
        yield f"fit.{option}", unknown(option, sorted(reading.FIT_KEYS))
    try:
        _check_options(values.get("fit", {}))
    except ValueError as error:
        yield "fit", str(error)
    if "file" not in values:
        return
    try:
        data = reading.read(values)
    except reading.KeyedError as error:
        yield error.key, str(error)
        return
    if "effects" in values:
        try:
            people = data.people.reset_index(drop=True)
            check_formula(data.curves, values["effects"], people, values.get("cluster"))
        except ValueError as error:
            yield "effects", str(error).rstrip(".")


def check_config(config: dict[str, Any]) -> None:
    """Convert numbers in place, and raise ValueError for a key that is misspelt or impossible.

    None of the user's code is run, so that a cluster's jobs can afford this too.
    """
    check_schema(config)
    simulation = config["simulation"]
    if not active(simulation["grids"]) and not active(config["applications"]):
        refuse("simulation.grids", "there is no grid to run")
    for name in active(simulation["grids"]):
        check_values(simulation, name, [*BUILT_IN, *known_names(config)])


def check_studies(config: Mapping[str, Any]) -> list[str]:
    """Try the user's files and code. Raises ValueError, naming the key, or returns warnings."""
    own = active(config["methods"])
    for name in own:
        try:
            _check_method(config, name)
        except (ValueError, FailureError) as error:
            refuse(f"methods.{name}", str(error))
    for name, reference in config["metrics"].items():
        try:
            _check_metric(name, reference) if reference else None
        except Exception as error:
            refuse(f"metrics.{name}", str(error))
    grids = active(config["simulation"]["grids"])
    for name in active(config["applications"]):
        key, values = f"applications.{name}", config["applications"][name]
        if name in grids:
            refuse(key, "a grid has the same name")
        _check_names(key, values, [*BASELINES, *LIBRARY, *known_names(config)])
        for field, problem in _application_faults(values):
            refuse(f"{key}.{field}", problem)
    plan = Plan(config)
    warnings = [
        line for grid in plan.grids.values() for line in check_effects(config["simulation"], grid)
    ]
    if plan.metrics and not any(grid.metrics for grid in plan.grids.values()):
        warnings.append(
            "Config key 'metrics' has no effect: it applies to the grids that you add or change."
        )
    return warnings
