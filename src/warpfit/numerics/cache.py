"""Stored machine code: it heals when it is damaged, and several processes can make it together.

A process claims a kernel with a lock before it compiles it, so none is compiled twice. While they
`take_turns`, processes that meet a claimed kernel run it as plain Python, and go on to the next.
"""

import contextlib
import contextvars
import functools
import os
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import caching

_taking_turns = contextvars.ContextVar("taking_turns", default=False)
_plans = contextvars.ContextVar[dict[str, Callable[[], None]]]("plans")


class _Claimed(Exception):
    """Another process is compiling this kernel."""


def _carry_out(event: str) -> None:
    """Do what `if_cold` has planned for this event, once."""
    if action := _plans.get({}).pop(event, None):
        action()


@functools.cache
def _say_so() -> None:
    print("warpfit: compiling the solvers, which takes up to half a minute, once.", file=sys.stderr)


class HealingCache(caching.FunctionCache):
    """numba's cache of one kernel."""

    claim: int | None = None

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba writes the index first, and reuses the names of its files. After a failed write,
        # the index would point at other code.
        files: Any = self._cache_file
        files._data_name = lambda _: f"{self._impl.filename_base}.{uuid.uuid4().hex[:12]}.nbc"

    def read(self, signature: Any, context: Any) -> Any:
        """The stored code, or None."""
        return super().load_overload(signature, context)

    def _read_or_forget(self, signature: Any, context: Any) -> Any:
        try:
            return self.read(signature, context)
        except Exception:  # a file that was cut short fails in many ways
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def _claim(self) -> None:
        """Wait until no other process compiles this kernel. Some file systems have no locks."""
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
            self.claim = os.open(path, os.O_WRONLY | os.O_CREAT, 0o600)
            has_other_work = _taking_turns.get() or "claimed" in _plans.get({})
            try:
                fcntl.flock(self.claim, fcntl.LOCK_EX | fcntl.LOCK_NB * has_other_work)
            except BlockingIOError:
                raise _Claimed from None

    def release(self) -> None:
        """Give up the claim, if there is one."""
        claim, self.claim = self.claim, None
        if claim is not None:
            os.close(claim)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored code; or None, with a claim on compiling it."""
        if (found := self._read_or_forget(signature, context)) is not None:
            return found
        _say_so()
        _carry_out("missing")
        self._claim()
        return self._read_or_forget(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A full disk costs the cache, not the fit."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def keep_in(cache: HealingCache, kernel: Any) -> None:
    """Make a kernel use this cache."""
    kernel._cache, compile_for = cache, kernel._compile_for_args

    def entry_point(*arguments: Any) -> Any:
        try:
            return compile_for(*arguments)
        except _Claimed:
            if _taking_turns.get():
                return kernel.py_func
        finally:
            cache.release()
        _carry_out("claimed")
        return entry_point(*arguments)

    kernel._compile_for_args = entry_point


@contextlib.contextmanager
def _setting(variable: contextvars.ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def take_turns() -> contextlib.AbstractContextManager[None]:
    """Within this, no kernel is waited for. It suits tiny data only."""
    return _setting(_taking_turns, True)


def if_cold(
    missing: Callable[[], None], claimed: Callable[[], None]
) -> contextlib.AbstractContextManager[None]:
    """Within this, one runs when a kernel is first missing, and one in place of the first wait."""
    return _setting(_plans, {"missing": missing, "claimed": claimed})
