"""What the workflow's rules ask of a config: its plan, its figures, and where each result lies."""

import json
import sys
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from warpfit_study.experiments.checks import check_config, check_studies
from warpfit_study.experiments.grids import paper_grids
from warpfit_study.experiments.plan import Application, Grid, Plan, Study
from warpfit_study.experiments.results import hopeless, results_of
from warpfit_study.figures.catalogue import Entry, catalogue, number_of
from warpfit_study.plumbing import downloads
from warpfit_study.plumbing.freshness import digest, edited_imports, note_imports, users_modules
from warpfit_study.plumbing.functions import identity_of, source_of
from warpfit_study.plumbing.sources import ENGINES

SEISMIC, EXAMPLES = "dat_seismic.rds", "dat_seismic_introFigure.rds"
GROWTH = "growth_incomplete.rda"
AUTHORS_FILES = (SEISMIC, EXAMPLES, GROWTH)
# The results whose path depends on whether an outside file can be had.
_NEEDS = {"seismic": SEISMIC, "seismic_pamm": SEISMIC, "examples": EXAMPLES, "berkeley": GROWTH}
_STORED = {
    "seismic": "seismic/{}/paper",
    "seismic_pamm": "seismic/{}/pamm",
    "examples": "seismic/{}/examples.csv",
    "berkeley_own": "berkeley/paper",
    "berkeley_pamm": "berkeley/pamm",
    "opening": "illustrations/opening.csv",
    "subordinate": "illustrations/subordinate",
    "fits": "simulation_fits.csv",
    "summary": "simulation_summary.csv",
    "comparison": "simulation_comparison.csv",
    "agreement": "simulation_agreement.csv",
    "pamm_ratios": "simulation_pamm.csv",
    "pamm_rivals": "simulation_pamm_rivals.csv",
    "runtime": "runtime.csv",
    "claims": "claims.csv",
    "provenance": "provenance.json",
}
_TABLES = ("summary", "comparison", "agreement", "pamm_ratios", "pamm_rivals", "claims")
_NOT_OF_THE_PAPER = (
    *("results", "data_folder", "data_mirror", "downloads"),
    *("methods", "method_timeout", "metrics", "applications", "cohorts", "set_aside"),
)


class Project:
    """A checked config. Nothing here writes or deletes a file, but for `note_imports`."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config, self.plan = config, Plan(config)
        self.results = Path(config["results"])
        self.jobs, self.benchmarks = self.results / "study_jobs", self.results / "benchmarks"

    @classmethod
    def checked(cls, config: dict[str, Any], tries_users_code: bool) -> "Project":
        """Raises ValueError for a fault of the config. A cluster's jobs need not try its code."""
        check_config(config)
        project = cls(config)
        if tries_users_code:
            for warning in check_studies(config):
                print(warning, file=sys.stderr)
            for name in AUTHORS_FILES:
                downloads.sources_of(name, config)[0].local_copy()  # which verifies its checksum
        return project

    def stored(self, name: str) -> Path:
        """The path of a result that figures and the report read."""
        if name == "berkeley":
            return self.results / name / ("authors" if self.real_data()[name] else "paper")
        origin = self.origin(_NEEDS[name]) if name in _NEEDS else None
        return self.results / _STORED[name].format(origin)

    # Outside files

    def outside_files(self, results: Iterable[str]) -> list[str]:
        """Those that these results are made from, if they can be had."""
        return list(dict.fromkeys(_NEEDS[name] for name in results if name in _NEEDS))

    def origin(self, name: str) -> str:
        """The folder of the results that come from this file, or from its stand-in."""
        return "real" if self.is_found(name) else "synthetic"

    def has_stand_in(self, results: Iterable[str]) -> bool:
        """Whether one of these results is made from synthetic data."""
        return not all(
            name == GROWTH or self.is_found(name) for name in self.outside_files(results)
        )

    def real_data(self) -> dict[str, bool]:
        """Which results come from the authors' files."""
        is_authors = self.config["berkeley"]["draw"] == "authors" and self.is_found(GROWTH)
        found = {"seismic": self.is_found(SEISMIC), "examples": self.is_found(EXAMPLES)}
        return found | {"berkeley": is_authors}

    def datasets(self, studies: Iterable[str]) -> list[str]:
        """The benchmark's sets that these studies read."""
        own = (self.plan.applications[name] for name in studies if name in self.plan.applications)
        return [name for application in own for name in application.datasets]

    def data_behind(self, application: Application) -> list[Any]:
        """The content of its file, or whether its data set can be had."""
        return [application.depends_on(), *map(self.is_found, application.datasets)]

    def statuses(self, names: Iterable[str]) -> list[Path]:
        """Targets ask for these, so that deleting one makes the next run try its download again."""
        return [self.status(name) for name in names]

    def status(self, name: str) -> Path:
        """Where the rule `fetch` says whether an outside file or a data set can be had."""
        return self.results / "external" / f"{name}.json"

    def is_in_data_folder(self, name: str) -> bool:
        """Whether it needs no fetching. A wrong checksum raises ValueError."""
        sources = downloads.sources_of(name, self.config)
        return all(source.path.is_file() and source.local_copy() for source in sources)

    def is_found(self, name: str) -> bool:
        """Whether it is here, or has been fetched."""
        status = self.status(name)
        return self.is_in_data_folder(name) or (status.exists() and downloads.was_found(status))

    def ways_to_fetch(self, name: str) -> dict[str, Any]:
        """What makes another try worth while, if it changes."""
        sources = downloads.sources_of(name, self.config)
        mirrored = [one.mirror and Path(one.mirror, one.name).is_file() for one in sources]
        checksums = digest([source.sha256 for source in sources])
        return {
            "files": checksums,
            "in_mirror": all(mirrored),
            "mode": self.config["external_data"],
        }

    def outside_file(self, name: str) -> str:
        """One of the authors' files, for a job that needs it."""
        return str(downloads.at_hand(name, self.config)[name])

    # Jobs

    def compiled(self, *engines: str | None) -> list[Path]:
        """The marks that these engines' kernels are compiled, which stand for their code."""
        return [self.results / "compiled" / engine for engine in dict.fromkeys(engines) if engine]

    def compiled_for(self, case: str) -> list[Path]:
        """Those marks for all the methods that run on a case."""
        return self.compiled(*(task.method.engine for task in self.plan.tasks_on(case)))

    def jobs_with(self, case: str) -> list[str]:
        """The names of the jobs that fit this case."""
        jobs = self.plan.jobs.items()
        return [name for name, job in jobs if any(task.case.key == case for task in job.tasks)]

    def grid_folders(self, jobs: Iterable[str]) -> list[Path]:
        """The outputs of these jobs of grids."""
        return [self.jobs / "grids" / job for job in jobs]

    def data_file(self, application: Application) -> Path:
        """An application's curves, once they are read."""
        return self.jobs / "data" / f"{application.data}.pickle"

    def files_of(self, study: Study) -> list[Path]:
        """The outputs of all of a study's jobs."""
        if isinstance(study, Grid):
            measured = (self.jobs / "metrics" / f"{job}.csv" for job in study.metrics.values())
            return [*self.grid_folders(study.jobs), *measured]
        return [self.jobs / "applications" / job for job in study.jobs]

    def study(self, name: str) -> Study:
        """Any grid or application, the paper's grids too."""
        studies: dict[str, Study] = {**self.plan.grids, **self.plan.applications}
        if name not in studies:
            raise ValueError(f"The config has no study {name!r}, only {', '.join(studies)}.")
        return studies[name]

    def application_of(self, job: str) -> Application:
        """The one that this job reads, or fits a method to."""
        applications = self.plan.applications.values()
        return next(one for one in applications if job in (one.data, *one.jobs))

    def metric_of(self, job: str) -> tuple[str, list[Path]]:
        """The user's function that this job applies, and the folders of the fits."""
        return next(
            (self.plan.metrics[name], self.grid_folders(grid.jobs))
            for grid in self.plan.grids.values()
            for name, own in grid.metrics.items()
            if own == job
        )

    def _imports(self, job: str) -> Path:
        return self.jobs / "imports" / f"{job}.json"

    def users_code(self, job: str) -> str:
        """A digest of the user's files and packages behind a job of fits or of a metric."""
        if job in self.plan.jobs:
            named = self.plan.jobs[job].depends_on()
        else:
            named = [identity_of(self.metric_of(job)[0])]
        return digest([named, edited_imports(self._imports(job))])[:16]

    def note_imports(self, job: str, imported: Iterable[Path] = ()) -> None:
        """For the end of such a job: record the user's modules that it has used."""
        if job in self.plan.jobs:
            files = self.plan.jobs[job].files
        else:
            files = [str(source_of(self.metric_of(job)[0]))]
        if files:
            note_imports(self._imports(job), {*imported, *users_modules()}, files)

    # Figures and reports

    @cached_property
    def figures(self) -> dict[str, Entry]:
        """By the name of the file."""
        return catalogue(self.plan)

    @cached_property
    def numbered(self) -> dict[str, str]:
        """The names of the paper's figures by their number, such as fig04."""
        return {number: name for name in self.figures if (number := number_of(name))}

    def figure(self, name: str) -> Entry:
        """By its name, or by its number alone."""
        return self.figures[self.numbered.get(name, name)]

    def figure_files(
        self, names: Iterable[str], formats: Iterable[str] = ("pdf", "png")
    ) -> list[Path]:
        """The files of these figures."""
        return [self.results / "figures" / f"{name}.{kind}" for name in names for kind in formats]

    def figure_targets(self, names: Iterable[str]) -> list[Path]:
        """The same, with the statuses of the outside files behind them."""
        names = list(names)
        reads = (result for name in names for result in self.figures[name].reads)
        return [*self.statuses(self.outside_files(reads)), *self.figure_files(names)]

    def figures_reading(self, *results: str) -> list[str]:
        """The figures that read one of these results; "jobs" are those of the grids."""
        return [
            name
            for name, entry in self.figures.items()
            if set(results) & set(entry.reads) or ("jobs" in results and entry.jobs is not None)
        ]

    @property
    def read_by_the_report(self) -> list[str]:
        """The names of those stored results."""
        applications = ("berkeley", "berkeley_own", "berkeley_pamm", "seismic", "seismic_pamm")
        return [*_TABLES, "provenance", "runtime", "fits", "subordinate", *applications]

    @property
    def snapshot(self) -> list[Path]:
        """The results that are committed."""
        others = ("paper.pdf", "figures/fig06_berkeley.png", "figures/extra/comparison.png")
        tables = map(self.stored, (*_TABLES, "runtime", "provenance"))
        return [*tables, *(self.results / name for name in others)]

    def study_targets(self, names: Iterable[str]) -> list[Path]:
        """These studies' reports, with the statuses of their data sets."""
        names = list(names)
        return [*self.statuses(self.datasets(names)), *self.reports(names)]

    def reports(self, names: Iterable[str]) -> list[Path]:
        """Those of these studies."""
        return [self.results / "studies" / name / "report.pdf" for name in names]

    @property
    def added_studies(self) -> list[str]:
        """The names of the user's own grids and applications."""
        return [name for name in self.plan.studies if name not in paper_grids()]

    def studies_or_error(self) -> list[Study]:
        """For a target that needs some."""
        if not self.plan.studies:
            raise ValueError(
                "The config adds no grid and no application to the paper's. Name your own with "
                "--configfile, or run `make benchmark` for the benchmark's."
            )
        return list(self.plan.studies.values())

    def paper_config(self, *keys: str) -> dict[str, Any]:
        """The config of the paper, without the paths of this machine; or some of its keys."""
        simulation = dict(self.config["simulation"])
        aside = [name for name, grid in self.plan.grids.items() if not grid.is_in_paper]
        simulation["grids"] = {k: one for k, one in simulation["grids"].items() if k not in aside}
        own = {**self.config, "simulation": simulation}
        kept = {key: own[key] for key in keys or own if key not in _NOT_OF_THE_PAPER}
        # Another config file changes the order of the keys, which must not count as a change.
        return json.loads(json.dumps(kept, sort_keys=True))

    def costs(self, whole_paper: bool) -> dict[str, list[str]]:
        """Snakemake's benchmark files of the paper's jobs, by stage."""

        def of_engines(*engines: str | None) -> list[str]:
            jobs = self.plan.paper_jobs.items()
            return [f"fit_cases/{name}" for name, job in jobs if job.engine in engines]

        stages = {
            "paper_methods": of_engines("srvf", "alternating"),
            "registr": of_engines("registr"),
            "pamm": of_engines("pamm"),
        }
        if whole_paper:
            origin = self.origin(SEISMIC)
            stages["all"] = [
                *of_engines(*ENGINES, None),
                *("summarise", "runtime", "extend_berkeley", "illustrate"),
                *("fit_berkeley/paper", "fit_berkeley/authors"),
                *(f"fit_seismic/{origin}", f"extend_seismic/{origin}"),
                *(f"compile/{engine}" for engine in ENGINES),
                *(f"figures/{name}" for name in self.figures),
            ]
        return {
            stage: [str(self.benchmarks / f"{name}.tsv") for name in names]
            for stage, names in stages.items()
        }

    def closing_lines(self, asked_for: Iterable[str]) -> list[str]:
        """The end of a run: where the files that it was asked for are, and what to beware of."""
        asked, folder = list(dict.fromkeys(map(Path, asked_for))), self.results.absolute()
        reports = [path for path in asked if path.name in ("paper.pdf", "report.pdf")]
        shown = [path for path in asked if path.parent.name != "external"]
        if reports:
            lines = [f"The report is {path.absolute()}." for path in reports]
        elif len(shown) <= 2:
            lines = [f"The result is {path.absolute()}." for path in shown]
        else:
            lines = [f"The results are in {folder}."]
        tried = [name for name in (SEISMIC, EXAMPLES) if self.status(name) in asked]
        missing = [name for name in tried if not self.is_found(name)]
        for name in missing:
            advice = downloads.sources_of(name, self.config)[0].advice
            lines.append(f"{name} is missing, so its results are a synthetic stand-in. {advice}")
        if tried and not missing:
            lines.append("No stand-in was used.")
        for name, study in self.plan.studies.items():
            if all(map(Path.exists, self.files_of(study))):
                lines += hopeless(results_of(study, self.jobs))
            if name in paper_grids() and self.reports([name])[0] in asked:
                lines.append(
                    f"The paper has a grid named {name} too, so the keys that you left out are "
                    "that grid's. For a grid of your own, choose another name."
                )
        return [*lines, f"Each rule's log is in {folder / 'logs'}."]
