"""What all studies of the benchmark have found, ready for its report."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from warpfit_study.benchmark import leads
from warpfit_study.benchmark.leads import DEFAULT, is_ablation
from warpfit_study.experiments.plan import Study
from warpfit_study.experiments.results import (
    ApplicationResults,
    GridResults,
    log_errors,
    results_of,
)
from warpfit_study.experiments.summary import read_table
from warpfit_study.plumbing.provenance import made_with

SWEEP = "sweep"  # the grid that chooses the rivals' settings, and counts for nothing else


def stem(method: str) -> str:
    """A method's name without its setting."""
    return method.partition("[")[0]


def _namer(sweep: GridResults | None) -> Callable[[str], str]:
    """Short names. The first setting of a sweep is the package's default."""
    swept = list(sweep.study.methods) if sweep else []
    defaults = {stem(method): method for method in reversed(swept)}

    def name(method: str) -> str:
        if is_ablation(method):
            return "free components" if method == "mixed" else method.partition("=")[2].rstrip("]")
        if "[" not in method or (default := defaults.get(stem(method))) is None:
            return "unregistered" if method == "none" else method
        return stem(method) + " tuned" * (method != default)

    return name


class Results:
    """Of the simulated samples, the set-aside cases, the real sets and the cohorts."""

    def __init__(
        self,
        studies: Sequence[Study],
        jobs: Path,
        cohorts: Sequence[Path] = (),
        set_aside: Sequence[Path] = (),
    ):
        every = [results_of(study, jobs) for study in studies]
        self.found = [one for one in every if not one.fits.empty]
        grids = {one.name: one for one in self.found if isinstance(one, GridResults)}
        self.sweep, self.grids = grids.pop(SWEEP, None), list(grids.values())
        self.sets = [one for one in self.found if isinstance(one, ApplicationResults)]
        self.curves = {
            one.name: pd.read_pickle(jobs / "data" / f"{one.study.data}.pickle").curves
            for one in self.sets
        }
        cohort_of = {path.stem: pd.read_pickle(path) for path in cohorts if path.stat().st_size}
        self.records = {name: table for name, (table, _) in cohort_of.items()}
        self.cohorts = leads.cohort_scores({name: rows for name, (_, rows) in cohort_of.items()})
        self.missing = [one.name for one in every if one.fits.empty]
        self.missing += [path.stem for path in cohorts if path.stem not in cohort_of]
        parts = [read_table(path) for path in set_aside]
        self.set_aside = pd.concat(parts) if parts else pd.DataFrame()
        self.leads = leads.leads(self.grids, self.sets, self.set_aside_scores())
        self.name = _namer(self.sweep)
        self.made_with = made_with(
            [path for grid in grids.values() for path in grid.folders]
            + [path for one in self.sets for path in one.folders.values()]
        )
        losses = [row for grid in self.grids for row in leads.simulated_losses(grid)]
        losses += [row for one in self.sets for row in leads.real_losses(one)]
        self.losses = pd.DataFrame(losses, columns=leads.LOSS_COLUMNS)

    def set_aside_scores(self) -> pd.DataFrame:
        """Means over the draws, by case and method."""
        if self.set_aside.empty:
            return self.set_aside
        return self.set_aside.pivot_table("score", "case", "method", sort=False)

    def first_errors(self) -> pd.DataFrame:
        """The log errors on the one data set of each case that every method gets."""
        fits = self.simulated_fits().loc[lambda rows: ~rows["method"].map(is_ablation)]
        return log_errors(fits[fits["replication"] == 1]).droplevel(1)

    def cases(self) -> pd.DataFrame:
        """A row for each simulated case, with its `sample` and whether it `has_warps`."""
        cases = pd.concat([grid.cases.assign(sample=grid.name) for grid in self.grids])
        return cases.assign(has_warps=leads.have_warps(self.grids))

    def leads_in(self, part: str, of_ablations: bool = False) -> pd.DataFrame:
        """Over the rivals, or over the reduced models, from the closest on."""
        own = self.leads[self.leads["part"] == part]
        return own[own["rival"].map(is_ablation) == of_ablations].sort_values("lead")

    def simulated_fits(self) -> pd.DataFrame:
        """A row for each, with its `sample`."""
        return pd.concat(
            [one.fits.assign(sample=one.name) for one in self.grids], ignore_index=True
        )

    def covers(self) -> pd.DataFrame:
        """Of the default's intervals, by sample and case."""
        own = self.simulated_fits().loc[lambda fits: fits["method"] == DEFAULT]
        return own.groupby(["sample", "case"], sort=False)[["cover_time", "cover_mean"]].mean()

    def trial(self, metric: str) -> pd.DataFrame:
        """By set and method. A failed fit gets the score of no registration."""
        table = pd.DataFrame({one.name: one.values(metric).mean() for one in self.sets}).T
        return table.dropna(axis=1, how="all").T.fillna(table["none"]).T
