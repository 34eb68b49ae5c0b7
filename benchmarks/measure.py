"""Timing, memory, data and tables for the benchmarks."""

import resource
import time
import tracemalloc
from statistics import median

import numpy as np
import pandas as pd

from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, PUBLISHED_ENDS, Design
from warpfit_study.simulation.draw import draw

PENALTIES = {"gaussian": 0.025, "gamma": 1.0}
TIMES = np.linspace(0, 1, 60)


def many_channels(count):
    """40 shifted curves at `TIMES`, with a peak at another time in each channel."""
    rng = np.random.default_rng(0)
    lag = TIMES[:, None] - rng.normal(0, 0.05, (40, 1, 1)) - rng.uniform(0.3, 0.7, count)
    return rng.normal(np.exp(-((lag / 0.1) ** 2)), 0.05)


def study_data(distribution="gaussian", n_curves=100, n_points=50, level="complete", number=1):
    """A data set of the paper's design with rank 3."""
    sizes = {"n_curves": n_curves, "n_points": n_points, "end": PUBLISHED_ENDS[level]}
    return draw(Design(distribution, PUBLISHED_EIGENVALUES[3], **sizes), number)


def processor_time():
    """Of this process, and of its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(call, clock=processor_time):
    """Seconds of processor time, and the result."""
    started = clock()
    result = call()
    return clock() - started, result


def warm_seconds(calls):
    """The median time of the calls, after the first has run once unmeasured."""
    calls[0]()
    return median(timed(call)[0] for call in calls)


def peak_megabytes(call):
    """The most that the call has allocated at once, the kernels' arrays included."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(title, rows):
    """Print rows as a Markdown table."""
    table = pd.DataFrame(rows).astype(object)
    cells = table.map(
        lambda x: (
            ""
            if pd.isna(x)
            else f"{float(f'{x:.3g}'):,g}"
            if isinstance(x, float)
            else f"{x:,}"
            if isinstance(x, int)
            else x
        )
    )
    lines = [table.columns, ["---"] * table.shape[1], *cells.to_numpy()]
    print(
        f"\n{title}\n\n" + "\n".join("| " + " | ".join(line) + " |" for line in lines), flush=True
    )
