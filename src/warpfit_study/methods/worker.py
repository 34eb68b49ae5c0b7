"""The process in which a user's function runs: `python -m ...worker REFERENCE IN OUT`.

It holds no truth, and it can be killed. It answers each request with an error or a result, the
warnings, and the user's modules that it has imported.
"""

import inspect
import random
import re
import sys
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.plumbing.freshness import users_modules
from warpfit_study.plumbing.functions import load

_NODES = 1001  # at which components that are a function are evaluated


def _components(result: Any, h: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Rising registered times, and the components there as columns; None if it gave none."""
    names = [name for name in result if re.fullmatch(r"component_\d+", str(name))]
    if names:
        order = np.argsort(h)
        times, values = h[order], np.column_stack([result[name] for name in names])[order]
    elif "components" not in result:
        return None
    elif callable(result["components"]):
        times = np.linspace(t.min(), t.max(), _NODES)
        values = result["components"](times)
    else:
        values = result["components"]
        times = np.linspace(t.min(), t.max(), len(values))
    values = np.asarray(values, dtype=float)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not len(times) == len(values) > values.shape[1] > 0:
        raise ValueError(
            "its components need a row for each time and a column for each component, and have "
            f"the shape {values.shape}"
        )
    if not np.isfinite(values).all():
        raise ValueError("some of its components are NaN or infinite")
    return times, values


def as_columns(result: Any, curves: pd.DataFrame) -> dict[str, Any]:
    """A method's answer as arrays: registered_time, and fitted and components if it has those."""
    if result is None:
        raise ValueError("it returned nothing")
    if not isinstance(result, pd.DataFrame | dict):
        result = {"registered_time": result}
    if "registered_time" not in result:
        raise ValueError(f"its table has no column registered_time, only {list(result)}")
    names = [name for name in ("registered_time", "fitted") if name in result]
    columns: dict[str, Any] = {name: np.asarray(result[name], dtype=float) for name in names}
    components = _components(result, columns["registered_time"], curves["time"].to_numpy())
    return columns if components is None else columns | {"components": components}


def _accepted(function: Callable[..., Any], keywords: dict[str, Any]) -> dict[str, Any]:
    names = inspect.signature(function).parameters
    takes_any = any(one.kind is one.VAR_KEYWORD for one in names.values())
    return {name: value for name, value in keywords.items() if takes_any or name in names}


def _call(
    function: Callable[..., Any],
    options: dict[str, Any],
    curves: pd.DataFrame,
    told: dict[str, Any],
) -> Any:
    # A function that draws from the global generators is repeatable too.
    random.seed(seed := told.pop("seed"))
    np.random.seed(seed)  # noqa: NPY002
    if "rng" in inspect.signature(function).parameters:
        told["rng"] = np.random.default_rng(seed)
    given = curves[["time"]].copy()  # the function may change its table
    return as_columns(function(curves, **_accepted(function, told) | options), given)


def _described(error: BaseException) -> str:
    traceback.print_exc()
    return f"{type(error).__name__}: {error}"


def _serve(reference: str, requests: Connection, answers: Connection) -> None:
    n_modules = 0

    def reply(error: str | None, result: Any, said: tuple[str, ...] = ()) -> None:
        nonlocal n_modules
        imported = users_modules() if len(sys.modules) != n_modules else set()
        n_modules = len(sys.modules)
        answers.send((error, result, said, imported))

    try:
        options, function = requests.recv(), load(reference)
        if refused := set(options) - set(_accepted(function, options)):
            raise ValueError(f"its function has no argument {min(refused)!r}")
    except (Exception, SystemExit) as error:
        reply(str(error) if type(error) is ValueError else _described(error), None)
        return
    reply(None, list(inspect.signature(function).parameters))
    while True:
        try:
            request = requests.recv()
        except EOFError:
            return
        with warnings.catch_warnings(record=True) as caught:
            try:
                cause, result = None, _call(function, options, *request)
            except (Exception, SystemExit) as error:
                cause, result = _described(error), None
        reply(cause, result, tuple(str(one.message) for one in caught))


if __name__ == "__main__":
    _serve(sys.argv[1], Connection(int(sys.argv[2])), Connection(int(sys.argv[3])))
