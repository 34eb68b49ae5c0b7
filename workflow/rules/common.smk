import json
import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

ROOT = Path(workflow.basedir)
SOURCE = ROOT / "src"

# Jobs run this checkout's code, the same files that they list as inputs.
sys.path.insert(0, str(SOURCE))

from warpfit_study import external
from warpfit_study.config import check_config
from warpfit_study.figures.catalogue import catalogue
from warpfit_study.freshness import core_versions
from warpfit_study.jobs import lock, share_this_checkout
from warpfit_study.progress import show_progress
from warpfit_study.simulation.plan import plan_jobs
from warpfit_study.studies.checks import check_studies
from warpfit_study.studies.plan import of_the_paper

share_this_checkout()
try:
    check_config(config, ROOT / "workflow/schemas/config.schema.yaml")
    if workflow.is_main_process:
        check_studies(config)
except ValueError as error:
    raise WorkflowError(str(error)) from None

RESULTS = Path(config["results"])
LOGS, BENCHMARKS = RESULTS / "logs", RESULTS / "benchmarks"
ENVIRONMENT = ROOT / "environment.yml"
SIMULATION = of_the_paper(config["simulation"])
JOBS = plan_jobs(SIMULATION)
FIGURES = catalogue(SIMULATION)

OUTSIDE = external.configured_sources(config)
SEISMIC, EXAMPLES, GROWTH = (
    "dat_seismic.rds",
    "dat_seismic_introFigure.rds",
    "growth_incomplete.rda",
)

# Targets ask for these, or Snakemake would not remake one whose results already exist.
STATUSES = [RESULTS / "external" / f"{name}.json" for name in OUTSIDE]

if workflow.is_main_process:
    try:
        for status, source in zip(STATUSES, OUTSIDE.values()):
            external.forget_if_outdated(status, source, config["external_data"])
    except ValueError as error:
        raise WorkflowError(str(error)) from None


def ours(path):
    """A file of the checkout, from whatever directory the run works in."""
    return os.path.relpath(ROOT / path)


def code(package, *patterns):
    """Source files, as inputs: Snakemake does not notice edits to imported code by itself."""
    files = {path for pattern in patterns for path in (SOURCE / package).glob(pattern)}
    return sorted(os.path.relpath(path) for path in files)


def study(*patterns):
    return code("warpfit_study", *patterns)


NUMERICS = code("warpfit", "numerics/*.py")
ALTERNATING = [
    *NUMERICS,
    *code("warpfit", "api/fitting.py", "toolkit.py", "messages.py", "inputs/*.py", "results/*.py"),
    *code("warpfit", "methods/*.py", "methods/alternating/*.py", "registration/*.py", "fpca/*.py"),
]
PAMM = [*ALTERNATING, *code("warpfit", "methods/*/*.py")]
ENGINES = {
    "srvf": [*NUMERICS, *code("warpfit", "registration/paths.py"), *study("srvf/*.py")],
    "alternating": ALTERNATING,
    "registr": [*ALTERNATING, *study("registr*.py")],
    "pamm": PAMM,
    "default": PAMM,
}
# Engines share kernels, which only one job at a time may compile.
BUILDS_ON = {"registr": ["alternating"], "pamm": ["alternating"], "default": ["pamm"]}
DESIGN = study("simulation/settings.py", "simulation/shapes.py", "simulation/draw.py")
DESIGN += study("simulation/warps.py")
HARNESS = [*DESIGN, *study("simulation/methods.py", "simulation/metrics.py", "simulation/run.py")]
HARNESS += study("studies/baselines.py")
STORAGE = code("warpfit", "io/model_file.py", "io/schema.py")


def share_the_pins():
    """Snakemake builds a conda environment from a copy of its file, which needs the pins beside it."""
    settings = workflow.deployment_settings
    if workflow.is_main_process and "CONDA" in {
        method.name for method in settings.deployment_method
    }:
        folder = Path(settings.conda_prefix or ".snakemake/conda")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "requirements.lock").write_bytes((ROOT / "requirements.lock").read_bytes())


share_the_pins()


def compiled(engine):
    """The mark that an engine is compiled. It holds a hash of the sources, and stands for them."""
    return RESULTS / "compiled" / engine


def is_real(name):
    """Whether an outside file was found. Known only once the rule `fetch` has run."""
    return external.was_found(checkpoints.fetch.get(file=name).output[0])


def origin(name):
    return "real" if is_real(name) else "synthetic"


def berkeley_draw():
    """The folder of the draw that the figures show and the verdicts use."""
    return "authors" if config["berkeley"]["draw"] == "authors" and is_real(GROWTH) else "paper"


def outside_file(name, wanted):
    """The file as an input, through the status that vouches for it."""
    return [RESULTS / "external" / f"{name}.json"] if wanted else []


def outside_path(name, wanted):
    return str(OUTSIDE[name].path) if wanted else None


def stored(name):
    """The path of a result that figures and the report read."""
    if name in ("seismic", "seismic_pamm"):
        return RESULTS / "seismic" / origin(SEISMIC) / ("paper" if name == "seismic" else "pamm")
    if name == "examples":
        return RESULTS / "seismic" / origin(EXAMPLES) / "examples.csv"
    if name == "berkeley":
        return RESULTS / "berkeley" / berkeley_draw()
    return {
        "published": ours("data/published_simulation.csv"),
        "published_runtime": ours("data/published_runtime.csv"),
        "berkeley_own": RESULTS / "berkeley" / "paper",
        "berkeley_pamm": RESULTS / "berkeley" / "pamm",
        "opening": RESULTS / "illustrations" / "opening.csv",
        "subordinate": RESULTS / "illustrations" / "subordinate",
        "fits": RESULTS / "simulation_fits.csv",
        "summary": RESULTS / "simulation_summary.csv",
        "comparison": RESULTS / "simulation_comparison.csv",
        "agreement": RESULTS / "simulation_agreement.csv",
        "pamm_ratios": RESULTS / "simulation_pamm.csv",
        "pamm_rivals": RESULTS / "simulation_pamm_rivals.csv",
        "runtime": RESULTS / "runtime.csv",
        "claims": RESULTS / "claims.csv",
        "provenance": RESULTS / "provenance.json",
    }[name]


def reading(*names):
    """An input function for some stored results, by name."""
    return lambda wildcards: {name: str(stored(name)) for name in names}


def figure_files(*reads, formats=("pdf", "png")):
    """The files of all figures, or of those that read one of these results."""
    names = [name for name, entry in FIGURES.items() if not reads or set(reads) & set(entry.reads)]
    return [RESULTS / "figures" / f"{name}.{suffix}" for name in names for suffix in formats]


def figure_data(wildcards):
    return reading(*FIGURES[wildcards.figure].reads)(wildcards)


def figure_code(wildcards):
    drawer = FIGURES[wildcards.figure].drawer.split(".")[0]
    also = {
        "designs": DESIGN,
        "seismic": study("figures/simulation.py"),
        "extension": study("figures/simulation.py", "figures/berkeley.py", "figures/seismic.py"),
    }
    return [
        *study(f"figures/{drawer}.py", "figures/style.py", "report/names.py"),
        *study("simulation/summary.py"),
        *code("warpfit", "plot/*.py"),
        *also.get(drawer, []),
    ]


def shows_stand_in(wildcards, input):
    return any(Path(path).is_relative_to(RESULTS / "seismic" / "synthetic") for path in input)


def block_benchmarks(*engines):
    return [
        str(BENCHMARKS / "simulation" / f"{name}.tsv")
        for name, job in JOBS.items()
        if not engines or job.engine in engines
    ]


def simulation_benchmarks():
    return {
        "paper_methods": block_benchmarks("srvf", "alternating"),
        "registr": block_benchmarks("registr"),
        "pamm": block_benchmarks("pamm"),
    }


def all_benchmarks(wildcards):
    source, draws = origin(SEISMIC), {"paper", berkeley_draw()}
    others = [
        *("summarise", "runtime", "extend_berkeley", "illustrate"),
        *(f"fit_berkeley/{draw}" for draw in sorted(draws)),
        *(f"fit_seismic/{source}", f"extend_seismic/{source}"),
        *(f"compile/{engine}" for engine in ENGINES),
        *(f"figures/{name}" for name in FIGURES),
    ]
    every = [*block_benchmarks(), *(str(BENCHMARKS / f"{name}.tsv") for name in others)]
    return {**simulation_benchmarks(), "all": every}


def portable_config(*keys):
    """The config of the paper, without the paths of this machine."""
    paths = ("results", "data_folder", "data_mirror", "downloads")
    others, own = ("methods", "method_timeout", "metrics", "applications", "cohorts"), config | {
        "simulation": SIMULATION
    }
    kept = {key: own[key] for key in keys or own if key not in (*paths, *others)}
    # Another config file changes the order of the keys, which Snakemake would take for a change.
    return json.loads(json.dumps(kept, sort_keys=True))


def say_what_was_made():
    """The last lines of a run: where the report is, and whether it rests on a stand-in."""
    folder = RESULTS.absolute()
    pdf = folder / "paper.pdf"
    lines = [f"The report is {pdf}." if pdf.exists() else f"The results are in {folder}."]
    reports = [*study_reports(), RESULTS / "benchmark" / "report.pdf"]
    reports = [f"A study's report is {path.absolute()}." for path in reports if path.exists()]
    for name in (SEISMIC, EXAMPLES):
        status = RESULTS / "external" / f"{name}.json"
        if status.exists() and not external.was_found(status):
            lines.append(
                f"{name} is missing, so its results are a synthetic stand-in. {OUTSIDE[name].advice}"
            )
    if len(lines) == 1 and (RESULTS / "external").exists():
        lines.append("No stand-in was used.")
    print(
        *lines,
        *reports,
        *failing_methods(),
        f"Each rule's log is in {LOGS.absolute()}.",
        sep="\n",
        file=sys.stderr,
    )


SNAPSHOT = [
    *map(
        stored,
        ("summary", "comparison", "agreement", "pamm_ratios", "pamm_rivals"),
    ),
    *map(stored, ("runtime", "claims", "provenance")),
    RESULTS / "paper.pdf",
    RESULTS / "figures" / "fig06_berkeley.png",
    RESULTS / "figures" / "extra" / "comparison.png",
]


wildcard_constraints:
    engine="[a-z_]+",
    origin="real|synthetic",
    draw="paper|authors",
