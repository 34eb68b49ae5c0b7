"""Threads over blocks of curves, with results that do not depend on their number."""

import contextvars
import functools
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.lru_cache(maxsize=4)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits a pool whose threads are gone.
    return ThreadPoolExecutor(threads, thread_name_prefix="warpfit")


def ordered_map(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> Iterator[Result]:
    """Apply `function` to every item, and yield the results in the items' order."""
    if threads == 1 or len(items) == 1:
        return map(function, items)
    context = contextvars.copy_context()  # carries NumPy's error settings into the threads
    return _pool(threads, os.getpid()).map(lambda item: context.copy().run(function, item), items)


@functools.cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: our matrices are small, and its threads reorder sums."""
    with _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield
