"""One report of all studies of a config: the default against its rivals, as a methods paper."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from warpfit.toolkit import write_table
from warpfit_study.benchmark import leads, prose
from warpfit_study.benchmark.conclusions import conclude
from warpfit_study.benchmark.leads import (
    DEFAULT,
    RANKS,
    RATIOS,
    SHARES,
    SIMULATED,
    WARPED,
    is_ablation,
)
from warpfit_study.benchmark.results import Results, stem
from warpfit_study.benchmark.sets import SETS
from warpfit_study.experiments.plan import Study
from warpfit_study.experiments.results import FLOOR, TRIALS, log_errors
from warpfit_study.experiments.summary import QUARTILES
from warpfit_study.figures import studies as figures
from warpfit_study.metrics.intervals import SCORE_COLUMNS, Interval, mean_of
from warpfit_study.reports import sections
from warpfit_study.reports.document import Document
from warpfit_study.reports.study import PLANTED, TRUTHS

_PARTS = {
    WARPED: "Simulated cases with warps: the rival's error over the default's",
    SIMULATED: "Simulated cases, with and without warps: the rival's error over the default's",
    SHARES: "Real sets scored by a share: the default's less the rival's",
    RANKS: "Real sets scored by a rank correlation: the default's less the rival's",
}
_BOUNDS = ["lower", "upper"]


def _share(covers: pd.Series) -> Interval:
    return Interval(*np.clip(mean_of(covers), 0, 1))


class Benchmark(Results):
    """The results with a method for each section of the report."""

    def __init__(self, studies: Sequence[Study], jobs: Path, cohorts: Sequence[Path]):
        super().__init__(studies, jobs, cohorts)
        self.document = Document("Benchmark of warpfit's default method")

    def _lead_table(self, part: str, of_ablations: bool = False) -> None:
        if (own := self.leads_in(part, of_ablations)).empty:
            return
        units = "cases" if part in RATIOS else "sets"
        caption = _PARTS[part].replace("rival", "reduced model" if of_ablations else "rival")
        interval = f"Student's 95% interval over the {units}"
        if part == RANKS:
            interval = "a 95% interval from resampled curves, which holds for these sets alone"
        self.document.table(
            f"{'ablation' if of_ablations else 'leads'}_{part}",
            f"{caption}. Above {int(part in RATIOS)}, the default is better. Brackets hold "
            f"{interval}. A lead of under 0.005 is a tie.",
            [
                "Without" if of_ablations else "Rival",
                "Mean",
                "Median",
                units.title(),
                "Won",
                "Lost",
            ],
            [
                [self.name(row.rival), Interval(row.lead, row.lower, row.upper), *row[6:]]
                for row in own.itertuples()
            ],
        )

    def methods(self) -> None:
        """Each rival, with every setting that was tried."""
        document, ran = self.document, pd.concat(one.fits["method"] for one in self.found).unique()
        document.heading("The rivals")
        document.text(prose.RIVALS)
        rows = [
            [self.name(name), text]
            for name, text in prose.METHODS.items()
            if name in map(stem, ran)
        ]
        document.table("rivals", "The methods beside the default.", ["Name", "Is"], rows, words=2)
        if self.sweep is None:
            return
        errors = np.exp(log_errors(self.sweep.fits).mean())
        used = {method for grid in self.grids for method in grid.fits["method"]}
        best = set(errors.groupby(stem).idxmin())
        seconds = self.sweep.fits.groupby("method")["seconds"].median()
        document.table(
            "sweep",
            f"Every setting that was tried, on {len(self.sweep.cases)} simulated data sets that "
            "count for nothing else. The first of each package is its default, and the best is "
            "called tuned below. All other arguments are the package's defaults. To save time, "
            "fdasrsf and affinewarp run on the other simulated cases at their best setting only.",
            ["Setting", "Is", f"Error in time + {FLOOR}", "Median seconds"],
            [
                [
                    method.replace("none", "unregistered"),
                    "best" * (method in best and "[" in method),
                    error,
                    seconds[method],
                ]
                for method, error in errors.items()
            ],
            words=2,
        )
        document.text(prose.FIRST_SWEEP)
        if unused := ", ".join(sorted(best - used)):
            document.text(f"These are best in the sweep, but were not run on the rest: {unused}.")

    def simulated(self) -> None:
        """The designs, the errors and the cover of intervals."""
        document, grids = self.document, self.grids
        fits = self.simulated_fits()
        cases = pd.concat([grid.cases.assign(sample=grid.name) for grid in grids])
        document.heading("Simulated curves")
        document.text(
            f"There are {len(cases)} cases, with up to {fits['replication'].max()} data sets of",
            "each. To save time, pamm, fdasrsf, affinewarp and the reduced models get only the",
            "first. Ratios are always of the same data sets.",
            sections.ERROR,
            f"Means over cases are geometric, after adding {FLOOR}. A failed fit counts as doing",
            "nothing.",
        )
        designs = {
            grid.name: [case.setting.design for case in grid.study.cases.values()] for grid in grids
        }
        rows = [
            [name, len(own), ". ".join(map(": ".join, sections.design_of(own))) + "."]
            for name, own in designs.items()
        ]
        document.text(prose.DESIGNS)
        caption = "The samples. Each crosses the values that it lists."
        document.table("samples", caption, ["Sample", "Cases", "Design"], rows, words=3)
        examples = {
            name: own[(7 * k + 2) % len(own)] for k, (name, own) in enumerate(designs.items())
        }
        document.figure("samples", "One data set of each sample.", sections.pictures_of(examples))
        self._lead_table(WARPED)
        self._lead_table(SIMULATED)

        fits = fits[~fits["method"].map(is_ablation)]
        by_case = log_errors(fits[fits["replication"] == 1]).droplevel(1).rename(columns=self.name)
        table = np.exp(by_case.groupby(cases["sample"], sort=False).mean()).T
        seconds = fits.groupby("method")["seconds"].median().rename(self.name)
        document.table(
            "errors",
            f"The error in time plus {FLOOR}, on the first data set of each case, by sample; and "
            "the median seconds of a fit, on one core.",
            ["Method", *(name.replace("_", " ") for name in table), "Seconds"],
            [[name, *row, seconds[name]] for name, row in table.iterrows()],
        )
        for key in ("mean", "warps"):
            if key in cases and cases[key].nunique() > 1:
                logs = by_case.groupby(cases[key].str.rpartition(":")[2], sort=False).mean()
                document.table(
                    f"errors_by_{key}",
                    f"The same errors by the {key} of the design.",
                    ["Method", *(name.replace("_", " ") for name in logs.index)],
                    [[name, *row] for name, row in np.exp(logs).T.iterrows()],
                )
        covers = self.covers()
        document.table(
            "cover",
            "The share of true values within the default's 95% intervals, with Student's "
            "interval over the cases, and in the worst case. Times count by the mean's slope, "
            "and cases without warps are left out for them. No outside package gives intervals. "
            "In the sample drifting, the model takes the smooth noise for part of each curve, so "
            "its bands describe the curve with that noise, and miss the one without.",
            ["Sample", "Registered times", "Worst", "Curves without noise", "Worst"],
            [
                [name, *(x for _, part in own.items() for x in (_share(part), part.min()))]
                for name, own in [*covers.groupby(level=0, sort=False), ("All", covers)]
            ],
        )

    def _by_set(self, name: str, caption: str, table: pd.DataFrame) -> None:
        table = table[[method for method in table if not is_ablation(method)]]
        means = {"Mean": table.mean()}
        if name == "truth" and len(table) > prose.EARLIER_SETS:
            means[f"First {prose.EARLIER_SETS}"] = table.iloc[: prose.EARLIER_SETS].mean()
        table = pd.concat([table, pd.DataFrame(means).T])
        header = [
            "Set",
            *(
                self.name(method).replace("affine", "affine-\n").replace("unregistered", "unreg.")
                for method in table
            ),
        ]
        rows = [[k.replace("_", " "), *row] for k, row in table.iterrows()]
        self.document.table(name, caption, header, rows)

    def real(self) -> None:
        """The sets, and the scores against their truth."""
        document, sets = self.document, self.sets
        document.heading("Real curves")
        document.text(
            "Scatter is the mean distance from the median. A curve's lateness is its observed",
            "less its registered time. Each set has a truth that no method sees. A score is 0",
            "for doing nothing, and at most 1.",
            *(
                f"For {', '.join(names)} it is {words}."
                for kind, words in TRUTHS.items()
                if (names := [one.name for one in sets if one.truth_name == kind])
            ),
        )
        rows = [
            [name, *prose.SETS.get(name, ("", "", "")), len(sizes), int(sizes.median())]
            for name, table in self.curves.items()
            for sizes in [table.groupby("id").size()]
        ]
        header = ["Set", "Curves of", "Truth", "By", "Curves", "Points"]
        caption = (
            "The real sets, with the median number of points. The default was developed on all."
        )
        document.table("sets", caption, header, rows, words=4)
        document.table(
            "cuts",
            "How the curves and their truth were cut from the files; what our methods are told; "
            "and the window of registered time over which lateness is averaged. The windows were "
            "fixed before the present model was written.",
            ["Set", "Curves; truth", "Options", "Window"],
            [
                [
                    one.name,
                    SETS[keys["dataset"]].__doc__ if "dataset" in keys else "",
                    sections.in_words(keys.get("fit", {})),
                    " to ".join(map(str, keys.get("truth", {}).get("window", ()))),
                ]
                for one in sets
                for keys in [one.study.settings]
            ],
            words=4,
        )
        caption = "Up to 40 curves of each set, as observed."
        document.figure("sets", caption, partial(figures.curves, self.curves, 4))
        if len(scores := leads.truth_table(sets)):
            self._by_set("truth", "Against the truth: higher is better.", scores)
            self._lead_table(SHARES)
            self._lead_table(RANKS)
            document.text(prose.CHANGED)
        document.text(PLANTED, "Each has one draw. To save time, fdasrsf and affinewarp sat out.")
        for metric in TRIALS:
            self._by_set(metric, f"{metric.capitalize()}: lower is better.", self.trial(metric))

    def cohort_trials(self) -> None:
        """Short records of people."""
        document = self.document
        document.heading("Cohorts")
        document.text(prose.TASKS)
        rows = [
            [name, *prose.COHORTS[name], table["id"].nunique(), len(table)]
            for name, table in self.records.items()
        ]
        header = ["Cohort", "Records of", "By", "People", "Visits"]
        document.table("cohorts", "The cohorts. The default was developed on all.", header, rows, 3)
        firsts = {
            name: table.iloc[:, :3].set_axis(["id", "time", "value"], axis=1).dropna()
            for name, table in self.records.items()
        }
        caption = "The first channel of up to 40 people of each cohort, on the true clock."
        document.figure("cohorts", caption, partial(figures.curves, firsts, 4))
        captions = {
            "stage": "rank correlations with the true time; higher is better",
            "locate": "mean absolute errors, where under 1 wins; and the cover of 90% intervals",
        }
        for task, own in self.cohorts.groupby("task", sort=False):
            document.table(
                task,
                f"To {task}: {captions.get(task, captions['locate'])}. Brackets hold 95% intervals "
                "from resampled people.",
                ["Cohort", *(name.capitalize() for name in own["metric"].unique())],
                [
                    [name, *map(Interval._make, rows[["estimate", *_BOUNDS]].to_numpy())]
                    for name, rows in own.groupby("study", sort=False)
                ],
            )

    def ablation(self) -> None:
        """The default without each of its parts."""
        self.document.heading("What each part of the model adds")
        self.document.text(
            "The default was run with one part barred at a time. Without heavy tails, curves",
            "also lose their own scales. To save time, the only simulated samples are these:",
            ", ".join(one.name for one in self.grids if one.fits["method"].map(is_ablation).any())
            + ".",
        )
        for part in (SIMULATED, SHARES, RANKS):
            self._lead_table(part, of_ablations=True)

    def where_it_loses(self) -> None:
        """Every case that a rival wins."""
        document, is_simulated = self.document, self.losses["metric"] == "time_error"
        document.heading("Where the default loses")
        document.text(
            f"These are all cases in which some rival beats {DEFAULT} by more than rounding:",
            f"{is_simulated.sum()} simulated ones, and {(~is_simulated).sum()} scores on real",
            "curves. The winner is picked from many methods after the fact, so some of its leads",
            "are chance. A lead has a paired 95% interval where there are replications or",
            "resampled curves.",
        )
        note = f" Errors include the added {FLOOR}. A ratio without an interval is of one data set."
        parts = {
            "simulated": ("case", "Ratio", self.losses[is_simulated].sort_values("lead")[::-1]),
            "real": ("metric", "Lead", self.losses[~is_simulated]),
        }
        for name, (key, word, own) in parts.items():
            rows = [
                [
                    *(row["study"], row[key], self.name(row["winner"])),
                    *(row["default"], row["winners"], Interval(*row[["lead", *_BOUNDS]])),
                ]
                for _, row in own.iterrows()
            ]
            header = ["Data", key.title(), "Winner", DEFAULT, "Winner's", word]
            if rows:
                document.table(
                    f"losses_{name}",
                    f"Losses on {name} curves.{note * (name == 'simulated')}",
                    header,
                    rows,
                    words=3,
                )

    def write(self, folder: Path) -> None:
        """The report, and its numbers as CSV files."""
        document, missing = self.document, ", ".join(self.missing)
        document.text(
            "This report compares warpfit's default with other ways to register curves: on",
            "simulated curves, on real ones whose timing is known, and on short records of",
            "people. The conclusions are at its end.",
            prose.DEVELOPED,
            missing and f"These data sets could not be had, and are left out: {missing}.",
        )
        prose.model(document)
        self.methods()
        for section, data in (
            (self.simulated, self.grids),
            (self.real, self.sets),
            (self.cohort_trials, self.records),
            (self.ablation, self.leads["rival"].map(is_ablation).any()),
        ):
            if data:
                section()
        self.where_it_loses()
        fits = pd.concat([one.fits for one in self.found])
        sections.failures(document, fits)
        document.text(f"{fits['error'].notna().sum()} of {len(fits):,} fits failed.")
        conclude(self, document)
        document.heading("References")
        for reference in prose.REFERENCES:
            document.text(reference)
        sections.made_with(document)
        document.write(folder)

        scores = [one.scores().assign(study=one.name) for one in self.found]
        table = pd.concat([*scores, self.cohorts.assign(method=DEFAULT)])
        keys = [
            "study",
            *(key for key in table if key not in ("study", *SCORE_COLUMNS, *QUARTILES)),
        ]
        tables = {
            "scores": table.reindex(columns=[*keys, *SCORE_COLUMNS, *QUARTILES]),
            "leads": self.leads,
            "losses": self.losses,
        }
        for name, own in tables.items():
            own.to_csv(folder / f"{name}.csv", index=False, float_format="%.4g")
        parts = [one.table().assign(study=one.name) for one in self.found]
        write_table([pd.concat(parts)], folder / "fits.csv")


def write_benchmark(
    studies: Sequence[Study], jobs: Path, folder: Path, cohorts: Sequence[Path] = ()
) -> None:
    """report.pdf, scores.csv, leads.csv, losses.csv and fits.csv."""
    Benchmark(studies, jobs, cohorts).write(folder)
