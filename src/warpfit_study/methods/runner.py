"""Any method behind one call, whose answer is checked and whose failure is a result."""

import sys
import time
import warnings
import zlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.methods.answer import Answer
from warpfit_study.methods.baselines import BASELINES
from warpfit_study.methods.built_in import ESTIMATORS, run_ours
from warpfit_study.methods.method import Method
from warpfit_study.methods.outside import FailureError, Function, TimeLimitError, run_command

_TOLD = {"family": "gaussian", "incomplete": "none", "components": "auto"}
_MOST_TIME_OUTS = 3  # in a row: a job does not wait for more


def period_of(curves: pd.DataFrame, options: Mapping[str, Any]) -> tuple[float, float] | None:
    """The ends of the cycle, if the options make the domain one."""
    if not options.get("periodic"):
        return None
    low, high = options.get("domain") or curves["time"].agg(["min", "max"])
    return float(low), float(high)


def _checked(curves: pd.DataFrame, answer: Answer, period: Any) -> Answer:
    """Raise a `FailureError` unless it is usable. On a cycle, its warps are unwrapped."""
    for name, column in (("registered times", answer.registered), ("fitted values", answer.fitted)):
        if column is not None and np.shape(column) != (len(curves),):
            shape = " by ".join(map(str, np.shape(column))) or "1"
            raise FailureError(f"it returned {shape} {name} for {len(curves)} rows")
        if column is not None and not np.isfinite(column).all():
            raise FailureError(f"some of its {name} are NaN or infinite")
    t, h, ids = curves["time"].to_numpy(), answer.registered, curves["id"].to_numpy()
    same = ids[1:] == ids[:-1]
    if period is not None:
        length, each = period[1] - period[0], np.split(h - t, np.flatnonzero(~same) + 1)
        each = [np.unwrap(moves, period=length) for moves in each]
        h = t + np.concatenate([moves - length * np.rint(moves.mean() / length) for moves in each])
    if (same & (np.diff(h) < -1e-9 * np.ptp(t))).any():
        raise FailureError("its registered time falls within a curve")
    return answer._replace(registered=h)


def _interpolated(times: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(at, times, column) for column in values.T])


def _from_outside(columns: Mapping[str, Any]) -> Answer:
    """From what `worker.as_columns` gives."""
    answer = Answer(columns["registered_time"], columns.get("fitted"))
    if "components" in columns:
        times, values = columns["components"]
        components = partial(_interpolated, times, values)
        answer = answer._replace(components=components, n_components=values.shape[1])
    return answer


class Runner:
    """Calls one method many times. Close it when done."""

    def __init__(self, method: Method) -> None:
        self.method, self._time_outs = method, 0
        self._function = (
            Function(method.function, method.timeout, method.options) if method.function else None
        )

    @property
    def imported(self) -> set[Path]:
        """The user's modules that the method has imported so far."""
        return set() if self._function is None else self._function.imported

    def takes(self, key: str, incomplete: str) -> bool:
        """Whether a grid's key, such as `penalty`, has any effect on its fit of such curves."""
        method = self.method
        if key in method.options or method.name in BASELINES:
            return False
        if self._function is not None:
            return self._function.takes(key)
        if method.command:
            return any(f"{{{key}}}" in word for word in method.command)
        is_pinned = method.options.get("incomplete", incomplete) == "none"
        return key in ESTIMATORS[method.estimator].tuning and not (key == "penalty" and is_pinned)

    def _answer(self, curves: pd.DataFrame, options: Mapping[str, Any]) -> Answer:
        method = self.method
        if method.name in BASELINES:
            return Answer(BASELINES[method.name](curves, period_of(curves, options)))
        if not method.is_users:
            return run_ours(method.estimator, curves, {**options, **method.options})
        told = {name: options.get(name, usual) for name, usual in _TOLD.items()}
        told |= {key: options[key] for key in ESTIMATORS["fgamm"].tuning if key in options}
        told["seed"] = zlib.crc32(curves["value"].to_numpy().tobytes()) >> 1  # R's are signed
        if self._function is not None:
            return _from_outside(self._function(curves, told))
        told |= method.options
        return _from_outside(run_command(method.command, method.timeout, curves, told))

    def __call__(self, curves: pd.DataFrame, options: Mapping[str, Any]) -> Answer:
        """Register curves that are ordered by id and time, under the options of `warpfit.fit`."""
        if self._time_outs >= _MOST_TIME_OUTS:
            return Answer(error=f"it was not run, after {_MOST_TIME_OUTS} time-outs in a row")
        self._time_outs, before = 0, self._time_outs
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                if self._function is not None:
                    self._function.start()  # loading is not its time
                started = time.perf_counter()
                answer = self._answer(curves, options)
                answer = answer._replace(seconds=time.perf_counter() - started)
                answer = _checked(curves, answer, period_of(curves, options))
            except FailureError as error:
                self._time_outs = before + 1 if isinstance(error, TimeLimitError) else 0
                answer = Answer(error=str(error))
            except Exception as error:  # one failure must neither stop a job nor vanish
                answer = Answer(error=f"{type(error).__name__}: {error}")
        if answer.error:
            print(f"A fit of {self.method.name} failed: {answer.error}", file=sys.stderr)
        return answer._replace(warnings=tuple(dict.fromkeys(str(one.message) for one in caught)))

    def close(self) -> None:
        """End the method's process, if it has one."""
        if self._function is not None:
            self._function.close()
