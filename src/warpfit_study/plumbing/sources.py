"""Which of the project's files each kind of result depends on.

Snakemake does not notice edits to imported code, so each rule has a digest of it in its `params`.
"""

import functools
from pathlib import Path

from warpfit_study.plumbing.freshness import content_of, core_versions, digest

ROOT = Path(__file__).parents[3]  # of the checkout


def _library(*patterns: str) -> tuple[str, ...]:
    return tuple(f"src/warpfit/{pattern}" for pattern in patterns)


def study(*patterns: str) -> tuple[str, ...]:
    """Patterns below this package, as `code` takes them."""
    return tuple(f"src/warpfit_study/{pattern}" for pattern in patterns)


_NUMERICS = _library("numerics/*.py", "families/*.py")
_ALTERNATING = (
    *_NUMERICS,
    *_library("api/fitting.py", "toolkit.py", "messages.py", "inputs/*.py", "io/objects.py"),
    *_library("core/*.py", "classical/bauer/**/*.py", "methods/bauer.py", "methods/choice.py"),
    *_library("formulas/*.py", "running/*.py", "results/*.py", "results/checks/*.py"),
)
_EVERY_METHOD = (
    *_ALTERNATING,
    *_library("classical/**/*.py", "model/**/*.py", "search/**/*.py", "methods/*.py"),
)
# An engine is the compiled code that some methods share.
ENGINES = {
    "srvf": (*_NUMERICS, *_library("classical/elastic/paths.py"), *study("methods/srvf/*.py")),
    "alternating": _ALTERNATING,
    "registr": (*_ALTERNATING, *study("methods/registr*.py")),
    "pamm": _EVERY_METHOD,
    "default": _EVERY_METHOD,
}
# Engines share kernels, which only one job at a time may compile.
BUILDS_ON = {"registr": ["alternating"], "pamm": ["alternating"], "default": ["pamm"]}

DESIGN = study("simulation/*.py")
CALLING = study(
    *(f"methods/{name}.py" for name in ("answer", "baselines", "built_in", "runner")),
    *(f"methods/{name}.py" for name in ("outside", "worker")),
)
FITTING = (
    *DESIGN,
    *CALLING,
    *study("metrics/errors.py", "metrics/timing.py", "experiments/run.py"),
)
SUMMARY = (
    *study(
        *(f"experiments/{name}.py" for name in ("settings", "summary", "published", "extension"))
    ),
    *study("metrics/intervals.py", "names.py"),
    "data/published_*.csv",
)
STUDY_REPORT = (
    *SUMMARY,
    *study(*(f"reports/{name}.py" for name in ("study", "grid", "sections", "document"))),
    *study(
        "reports/report.typ", "figures/studies.py", "figures/sweeps.py", "experiments/results.py"
    ),
)
CLAIMS = (*SUMMARY, *study("reports/claims/*.py", "reports/results.py"))
PAPER = (
    *CLAIMS,
    *study("reports/facts.py", "reports/sections.py", "reports/typeset.py"),
    "paper/*.*",
)

STORAGE = _library("storage/model_file.py", "storage/schema.py")
BERKELEY = (
    *STORAGE,
    *_library("datasets.py"),
    *study("applications/berkeley.py"),
    "data/berkeley_heights.csv",
)
SEISMIC_DATA = study("applications/seismic/data.py", "applications/seismic/standin.py")
SEISMIC = (*STORAGE, *SEISMIC_DATA, *study("applications/seismic/analysis.py"))
HOLDOUT = (*STORAGE, *study("applications/holdout.py"))
READING = (
    *_library("io/*.py", "inputs/*.py"),
    *study("applications/reading.py", "benchmark/sets.py"),
    "data/benchmark.csv",
)
APPLICATION = (
    *CALLING,
    *study("applications/own.py", "applications/pictures.py", "metrics/real.py"),
)
_DRAWS_WITH = {
    "designs": DESIGN,
    "simulation": SUMMARY,
    "seismic": study("figures/simulation.py"),
    "extension": study("figures/simulation.py", "figures/berkeley.py", "figures/seismic.py"),
}


def drawing(drawer: str) -> tuple[str, ...]:
    """For a figure that `module.function` of the package `figures` draws."""
    module = drawer.partition(".")[0]
    own = study(f"figures/{module}.py", "figures/style.py", "names.py")
    return (*_library("plot/*.py"), *own, *_DRAWS_WITH.get(module, ()))


@functools.cache
def code(*patterns: str) -> str:
    """A digest of the checkout's files that match, and of the numerical packages' versions."""
    contents: dict[str, str] = {}
    for pattern in patterns:
        if not (paths := list(ROOT.glob(pattern))):
            raise ValueError(f"No file of the checkout matches {pattern!r}: has it been moved?")
        contents |= {path.relative_to(ROOT).as_posix(): content_of(path) for path in paths}
    return digest([contents, core_versions()])[:16]
