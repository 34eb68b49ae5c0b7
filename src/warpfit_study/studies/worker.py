"""The process in which a user's function runs: `python -m ...worker REFERENCE IN OUT`.

It holds no truth, and it can be killed. It answers each request with (error, result).
"""

import inspect
import random
import sys
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.functions import load


def as_columns(result: Any) -> dict[str, np.ndarray]:
    """A method's answer as plain columns: registered_time, and fitted if it has that."""
    if result is None:
        raise ValueError("it returned nothing")
    if not isinstance(result, pd.DataFrame | dict):
        result = {"registered_time": result}
    if "registered_time" not in result:
        raise ValueError(f"its table has no column registered_time, only {list(result)}")
    names = [name for name in ("registered_time", "fitted") if name in result]
    return {name: np.asarray(result[name], dtype=float) for name in names}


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
    return as_columns(function(curves, **_accepted(function, told) | options))


def _described(error: BaseException) -> str:
    traceback.print_exc()
    return f"{type(error).__name__}: {error}"


def _serve(reference: str, requests: Connection, answers: Connection) -> None:
    try:
        options, function = requests.recv(), load(reference)
        if refused := set(options) - set(_accepted(function, options)):
            raise ValueError(f"its function has no argument {min(refused)!r}")
    except (Exception, SystemExit) as error:
        answers.send((str(error) if type(error) is ValueError else _described(error), None))
        return
    answers.send((None, None))
    while True:
        try:
            request = requests.recv()
        except EOFError:
            return
        try:
            answers.send((None, _call(function, options, *request)))
        except (Exception, SystemExit) as error:
            answers.send((_described(error), None))


if __name__ == "__main__":
    _serve(sys.argv[1], Connection(int(sys.argv[2])), Connection(int(sys.argv[3])))
