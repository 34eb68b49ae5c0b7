"""Any method of a study behind one call, whose answer is checked and whose failure is a result."""

import shlex
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import warpfit
from warpfit_study.freshness import content_of, dependencies
from warpfit_study.functions import source_of
from warpfit_study.simulation.methods import METHODS as PAPER_METHODS
from warpfit_study.studies.baselines import BASELINES
from warpfit_study.studies.outside import FailureError, Function, TimeLimitError, run_command

# The keywords of `warpfit.fit` that each name stands for.
LIBRARY: dict[str, dict[str, str]] = {
    **{name: {"method": name} for name in ("auto", "mixed", "pamm", "elastic", "fgamm", "varem")},
    **{name: {"warps": name} for name in ("shift", "affine")},
}
BUILT_IN = (*BASELINES, *dict.fromkeys([*LIBRARY, *PAPER_METHODS]))
_TOLD = {"family": "gaussian", "incomplete": "none", "components": "auto"}
_MOST_TIME_OUTS = 3  # in a row: a job does not wait for more


class Method(NamedTuple):
    """One of ours if it has neither a function nor a command."""

    name: str
    function: str | None = None
    command: tuple[str, ...] = ()
    timeout: float = 0.0
    options: Mapping[str, Any] = {}
    ours: str | None = None  # the name in `LIBRARY` that the options are for

    @staticmethod
    def variants(name: str, config: Mapping[str, Any]) -> list["Method"]:
        """As the config's `methods` define it, with each setting of its sweep; or else ours.

        A name such as mine[rounds=3] stands for that one setting.
        """
        stem = name if name in config["methods"] else name.partition("[")[0]
        if (entry := config["methods"].get(stem)) is None:
            return [Method(name)]
        entry = {"function": entry} if isinstance(entry, str) else entry
        words = entry.get("command", ())
        words = tuple(shlex.split(words) if isinstance(words, str) else map(str, words))
        timeout = float(entry.get("timeout", config["method_timeout"]))
        sweep, found = entry.get("sweep", {}), []
        for values in product(*sweep.values()):
            chosen = dict(zip(sweep, values, strict=True))
            label = ", ".join(f"{key}={value}" for key, value in chosen.items())
            own, options = f"{stem}[{label}]" if sweep else stem, entry.get("options", {}) | chosen
            found += [
                Method(own, entry.get("function"), words, timeout, options, entry.get("method"))
            ]
        return [method for method in found if name in (stem, method.name)]

    @staticmethod
    def named(name: str, config: Mapping[str, Any]) -> "Method":
        """The first of its `variants`."""
        return Method.variants(name, config)[0]

    @property
    def engine(self) -> str | None:
        """Whose compiled kernels it needs."""
        if self.name in PAPER_METHODS:
            return PAPER_METHODS[self.name].engine
        return "default" if (self.ours or self.name) in LIBRARY else None

    @property
    def files(self) -> list[str]:
        """The user's files that it names."""
        words = [part for word in self.command for part in (word, word.partition("=")[2])]
        words += [value for value in self.options.values() if isinstance(value, str)]
        named = [word for word in words if len(word) < 250 and Path(word).is_file()]
        return [str(source_of(self.function)), *named] if self.function else named

    def identity(self) -> dict[str, Any]:
        """All that its results depend on. The content of each file stands for its path."""
        files, words = self.files, list(self.command)
        for file in files:
            words = [word.replace(file, content_of(file)) for word in words]
        call = (
            self.function.rpartition(":")[2] if self.function else words or self.ours or self.name
        )
        found = {"call": call, "options": self.options, "timeout": self.timeout}
        return found | dependencies(files)


def known_names(config: Mapping[str, Any]) -> list[str]:
    """Of the config's own methods, and of each setting of their sweeps."""
    own = [name for name, entry in config["methods"].items() if entry is not None]
    each = (method.name for name in own for method in Method.variants(name, config))
    return list(dict.fromkeys([*own, *each]))


class Answer(NamedTuple):
    """A method's columns for the rows of a table, or its `error`."""

    registered: Any = None
    fitted: Any = None
    fit: Any = None  # whatever else one of ours has made
    seconds: float = np.nan
    error: str | None = None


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


class Runner:
    """Calls one method many times. Close it when done."""

    def __init__(self, method: Method) -> None:
        self.method, self._time_outs = method, 0
        self._function = (
            Function(method.function, method.timeout, method.options) if method.function else None
        )

    def _usual(self, curves: pd.DataFrame, options: Mapping[str, Any]) -> Answer:
        method, told = self.method, {name: options.get(name, _TOLD[name]) for name in _TOLD}
        if method.name in BASELINES:
            return Answer(BASELINES[method.name](curves, period_of(curves, options)))
        told["seed"] = zlib.crc32(curves["value"].to_numpy().tobytes()) >> 1  # R's are signed
        if self._function is not None:
            columns = self._function(curves, told)
        elif method.command:
            columns = run_command(
                method.command, method.timeout, curves, {**told, **method.options}
            )
        else:
            keywords: dict[str, Any] = {**options, **LIBRARY[method.ours or method.name]}
            fit = warpfit.fit(curves, **{"threads": 1, **keywords, **method.options})
            rows = fit.curves.sort_values(["id", "time"], kind="stable")
            return Answer(rows["registered_time"].to_numpy(), rows["fitted"].to_numpy(), fit)
        return Answer(columns["registered_time"], columns.get("fitted"))

    def __call__(
        self,
        curves: pd.DataFrame,
        options: Mapping[str, Any],
        instead: Callable[[], Answer] | None = None,
    ) -> Answer:
        """Register curves that are ordered by id and time, under the options of `warpfit.fit`."""
        if self._time_outs >= _MOST_TIME_OUTS:
            return Answer(error=f"it was not run, after {_MOST_TIME_OUTS} time-outs in a row")
        self._time_outs, before = 0, self._time_outs
        try:
            if self._function is not None:
                self._function.start()  # loading is not its time
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                started = time.perf_counter()
                answer = instead() if instead else self._usual(curves, options)
                answer = answer._replace(seconds=time.perf_counter() - started)
            return _checked(curves, answer, period_of(curves, options))
        except FailureError as error:
            self._time_outs = before + 1 if isinstance(error, TimeLimitError) else 0
            cause = str(error)
        except Exception as error:  # one failure must neither stop a job nor vanish
            cause = f"{type(error).__name__}: {error}"
        print(f"A fit of {self.method.name} failed: {cause}", file=sys.stderr)
        return Answer(error=cause)

    def close(self) -> None:
        """End the method's process, if it has one."""
        if self._function is not None:
            self._function.close()
