"""Runs a method from outside in a process of its own, so that nothing it does stops a study."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit_study.methods.worker import as_columns

_LEAST_TIME_TO_LOAD = 60.0  # seconds


class FailureError(Exception):
    """A method gave no usable answer. The message says why."""


class TimeLimitError(FailureError):
    """It gave none in time."""

    def __init__(self, seconds: float) -> None:
        super().__init__(f"it was stopped at the time limit of {seconds:g} s")


def _kill(process: subprocess.Popen) -> None:
    """With all that it has started."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Function:
    """A Python function. Its process lasts from call to call, unless it dies or hangs."""

    def __init__(self, reference: str, timeout: float, options: Mapping[str, Any]) -> None:
        self.reference, self.timeout, self.options = reference, timeout, dict(options)
        self.imported: set[Path] = set()  # the user's modules
        self._arguments: list[str] | None = None
        self._process: subprocess.Popen | None = None

    def takes(self, name: str) -> bool:
        """Whether the function has an argument of this name."""
        if self._arguments is None:
            with contextlib.suppress(FailureError):  # each call will say why
                self.start()
        return name in (self._arguments or ())

    def start(self) -> None:
        """Load the function if that is not done, or raise a `FailureError`."""
        if self._process is not None:
            return
        (requests, self._requests), (self._answers, answers) = Pipe(False), Pipe(False)
        with requests, answers:
            ends = (requests.fileno(), answers.fileno())
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    f"{__package__}.worker",
                    self.reference,
                    *map(str, ends),
                ],
                stdin=subprocess.DEVNULL,
                pass_fds=ends,
                start_new_session=True,
            )
        try:
            with contextlib.suppress(BrokenPipeError):
                self._requests.send(self.options)
            self._arguments = self._answer(max(self.timeout, _LEAST_TIME_TO_LOAD))
        except FailureError:
            self.close()
            raise

    def _answer(self, timeout: float) -> Any:
        process = self._process
        assert process is not None
        if not self._answers.poll(timeout):
            self.close()
            raise TimeLimitError(timeout)
        try:
            error, result, said, imported = self._answers.recv()
        except EOFError:
            self.close()
            raise FailureError(f"its process ended with status {process.returncode}") from None
        self.imported |= imported
        for message in said:
            warnings.warn(message, stacklevel=1)
        if error is not None:
            raise FailureError(error)
        return result

    def __call__(self, curves: pd.DataFrame, told: Mapping[str, Any]) -> dict[str, Any]:
        self.start()
        with contextlib.suppress(BrokenPipeError):  # the answer then says that it has ended
            self._requests.send((curves, dict(told)))
        return self._answer(self.timeout)

    def close(self) -> None:
        """End its process."""
        if self._process is not None:
            _kill(self._process)
            self._requests.close()
            self._answers.close()
            self._process = None


def run_command(
    words: Sequence[str], timeout: float, curves: pd.DataFrame, told: Mapping[str, Any]
) -> dict[str, Any]:
    """Run a program on CSV files. Each word stays one argument, and no shell sees it."""
    with tempfile.TemporaryDirectory() as folder:
        source, target, log = (Path(folder, name) for name in ("in.csv", "out.csv", "log"))
        curves.to_csv(source, index=False)
        values = {**told, "input": source, "output": target}
        filled = [re.sub(r"\{(\w+)\}", lambda m: str(values.get(m[1], m[0])), w) for w in words]
        with log.open("wb") as file:
            process = subprocess.Popen(
                filled, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True
            )
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise TimeLimitError(timeout) from None
        finally:
            _kill(process)
        if status or not target.exists():
            print(said := log.read_text(errors="replace"), file=sys.stderr)
            cause = f"it ended with status {status}" if status else "it wrote no output"
            raise FailureError(": ".join(filter(None, (cause, " ".join(said.split())[-200:]))))
        return as_columns(pd.read_csv(target, float_precision="round_trip"), curves)
