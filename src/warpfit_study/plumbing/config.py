"""Checks a config against its schema, and words a refusal so that it names the key."""

import difflib
import re
from collections.abc import Collection
from typing import Any, NoReturn

import yaml

from warpfit_study.plumbing.sources import ROOT

_SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"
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


def check_schema(config: dict[str, Any]) -> None:
    """Convert numbers in place; raise ValueError for a misspelt key or an impossible value."""
    config.update(
        {key: _with_numbers(config[key]) for key in _NUMERIC if isinstance(config.get(key), dict)}
    )
    for entry in config["methods"].values() if isinstance(config["methods"], dict) else ():
        if isinstance(entry, dict):
            entry |= {
                key: _with_numbers(entry[key]) for key in ("options", "sweep") if key in entry
            }
    import jsonschema  # only the start needs it, and not every job

    validator = jsonschema.Draft202012Validator(yaml.safe_load(_SCHEMA.read_text()))
    for error in validator.iter_errors(config):
        path = [str(part) for part in error.absolute_path]
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            name = next(key for key in error.instance if key not in known)
            refuse(".".join([*path, str(name)]), unknown(name, known))
        is_name = error.validator == "enum"
        refuse(
            ".".join(path),
            unknown(error.instance, error.validator_value) if is_name else error.message,
        )
    if config["runtime"]["fewest_runs"] > config["runtime"]["runs"]:
        refuse("runtime.fewest_runs", "it is more than runtime.runs")
