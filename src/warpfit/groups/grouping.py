"""Sorts curves in the user's units into groups, and holds the result as it is stored."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from warpfit.core.protocol import Problem
from warpfit.groups.classes import classified, folds_of, training_curves
from warpfit.groups.clustering import MOST_CHOSEN, clustered
from warpfit.groups.leaks import leaking_columns
from warpfit.groups.model import Found, Mixture
from warpfit.groups.pool import FEWEST_MEMBERS
from warpfit.inputs import screening
from warpfit.inputs.curves import Curves
from warpfit.inputs.options import Options
from warpfit.inputs.units import Units
from warpfit.messages import FitWarning, listing, name_curves, warn
from warpfit.methods.mixed import MIXED
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.running.estimate import Context, like, numerical_work, posed, within_domain
from warpfit.running.outcome import Outcome
from warpfit.search.own_clock import laid_out

_ENOUGH_FOR_CLASS = 10


@dataclass(frozen=True, eq=False)
class Grouping:
    """A mixture, and what it says of some curves."""

    task: str  # "cluster", "classify", or "predict" for curves that it was not fitted to
    options: Options
    units: Units
    mixture: Mixture
    names: pd.Index  # of the groups
    curves: Curves
    codes: Array  # each curve's group
    probabilities: Array
    candidates: tuple[tuple[str, float, bool], ...]
    fits: tuple[Outcome, ...] = ()  # of the groups, once they have been made

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        self.mixture.check()
        count, groups = len(self.curves), self.mixture.n_groups
        require(len(self.names) == len(self.fits) == groups, "groups")
        require_array(self.probabilities, (count, groups), "probabilities")
        require(self.codes.shape == (count,) and np.isin(self.codes, range(groups)).all(), "labels")


PARTS = {**MIXED.parts, "mixture": Mixture, "grouping": Grouping}


def _posed(curves: Curves, options: Options, context: Context) -> tuple[Curves, Problem]:
    if context.template is not None:
        raise ValueError("Each group finds its own mean: leave out `template`.")
    curves, problem = posed("fit", curves, options, context)
    return curves, laid_out(problem) if options.clock == "own" else problem


def _warn_of_strangers(curves: Curves, strange: Array) -> None:
    if strange.any():
        warn(
            f"No group is like {name_curves(curves.named(np.flatnonzero(strange)))}. The "
            "probabilities only say which is least unlike: check the data, or add a group.",
            FitWarning,
        )


def _of_all(found: Found, problem: Problem, curves: Curves) -> Array:
    """The probabilities of every curve, also of those that were not needed for the fit."""
    count = len(curves)
    probabilities, strange = np.empty((count, found.mixture.n_groups)), np.empty(count, bool)
    probabilities[found.positions], strange[found.positions] = found.verdict
    rest = np.setdiff1d(np.arange(count), found.positions)
    for batch in np.array_split(rest, 1 + rest.size // 5000) if rest.size else ():
        problem.report(f"placing curves: {batch[0]:,} of {count:,}")
        probabilities[batch], strange[batch] = found.mixture.verdict(problem.sample.take(batch))
    _warn_of_strangers(curves, strange)
    return probabilities


def cluster(curves: Curves, count: int | None, options: Options, context: Context) -> Grouping:
    """Sort the curves into `count` groups; if that is None, the evidence decides how many."""
    if len(curves) < FEWEST_MEMBERS * (count or 2):
        raise ValueError(
            f"A group needs {FEWEST_MEMBERS} curves, so {count or 'two'} of them need "
            f"{FEWEST_MEMBERS * (count or 2)}, but the data have {len(curves)}."
        )
    with numerical_work():
        curves, problem = _posed(curves, options, context)
        found = clustered(problem, count)
        probabilities = _of_all(found, problem, curves)
    codes, names = probabilities.argmax(axis=1), pd.Index(np.arange(probabilities.shape[1]))
    if len(found.candidates) == MOST_CHOSEN and found.candidates[-1][2]:
        warn(
            f"The evidence still rises at {MOST_CHOSEN} groups, where the search ends. The "
            "shapes may blend into each other: set `groups` to the number that you can use.",
            FitWarning,
        )
    if (small := np.bincount(codes, minlength=len(names)) < FEWEST_MEMBERS).any():
        warn(f"Hardly any curve prefers group {listing(names[small])}: ask for fewer.", FitWarning)
    parts = (found.mixture, names, curves, codes, probabilities, found.candidates)
    return Grouping("cluster", problem.options, problem.units, *parts)


def _folds(curves: Curves, codes: Array, names: pd.Index, cluster: pd.Series | None) -> Array:
    """The fold of each curve, once each class is known to outlast the loss of any fold."""
    if cluster is None:
        return folds_of(codes, np.arange(len(curves)))
    if cluster.index.has_duplicates:
        raise ValueError("`cluster` has several values for some curves: give one each.")
    if ((people := pd.factorize(cluster.reindex(curves.ids))[0]) < 0).any():
        lacking = name_curves(curves.named(np.flatnonzero(people < 0)))
        raise ValueError(f"`cluster` has no value for {lacking}.")
    folds, chosen = folds_of(codes, people), training_curves(codes)
    counts = pd.crosstab(codes[chosen], folds[chosen]).to_numpy()
    if (few := counts.sum(axis=1) - counts.max(axis=1) < 2).any():
        raise ValueError(
            f"The class {listing(names[few])} has curves from too few clusters to be tried on new "
            "ones. Leave it out, or join it to another."
        )
    return folds


def classify(
    curves: Curves, labels: pd.Series, cluster: pd.Series | None, options: Options, context: Context
) -> Grouping:
    """Fit a model to each class, given a label for each id. Curves without one are left out."""
    if labels.index.has_duplicates:
        twice = labels.index[labels.index.duplicated()].unique()
        raise ValueError(f"There are several labels for {name_curves(twice)}: give one each.")
    labels = labels.reindex(curves.ids)
    if (missing := labels.isna().to_numpy()).all():
        raise ValueError(
            f"No label is indexed by an id of the data, such as {listing(curves.ids)}."
        )
    if missing.any():
        warn(f"Left out {name_curves(curves.named(np.flatnonzero(missing)))}: there is no label.")
        curves, labels = curves.take(np.flatnonzero(~missing)), labels[~missing]
    codes, names = pd.factorize(labels.astype(object).infer_objects(), sort=True)
    if len(names) == 1:
        raise ValueError(f"Every label is {str(names[0])!r}: there must be two classes or more.")
    if (few := (sizes := np.bincount(codes)) < FEWEST_MEMBERS).any():
        raise ValueError(
            f"The class {listing(names[few])} has too few curves: each needs {FEWEST_MEMBERS}, and "
            f"should have {_ENOUGH_FOR_CLASS}. Leave it out, or join it to another."
        )
    if (few := sizes < _ENOUGH_FOR_CLASS).any():
        warn(
            f"The class {listing(names[few])} has under {_ENOUGH_FOR_CLASS} curves, so its model "
            "and the probabilities are rough."
        )
    with numerical_work():
        kept, problem = _posed(curves, options, context)
        curves, codes = kept, codes[curves.ids.get_indexer(kept.ids)]
        unused = None if cluster is not None else curves.covariates
        if unused is not None and (leaks := leaking_columns(problem.sample, codes, unused)):
            warn(
                f"Curves with the same {listing(leaks)} are much alike, and fall into different "
                f"folds. The accuracy for a new {leaks[0]!r} may be far lower than the one shown: "
                f"give cluster={leaks[0]!r} to find it.",
                FitWarning,
            )
        found = classified(problem, codes, _folds(curves, codes, names, cluster))
        probabilities = _of_all(found, problem, curves)
    parts = (found.mixture, names, curves, codes, probabilities, found.candidates)
    return Grouping("classify", problem.options, problem.units, *parts)


def predict(grouping: Grouping, curves: Curves, threads: int) -> Grouping:
    """The labels and probabilities of new curves under a fitted mixture."""
    options, units = grouping.options, grouping.units
    curves = within_domain(like(grouping.curves, curves, options), units)
    with numerical_work():
        found = grouping.mixture.verdict(screening.to_sample(curves, options, units, threads))
    _warn_of_strangers(curves, found.strange)
    codes = found.probabilities.argmax(axis=1)
    return replace(
        grouping, task="predict", curves=curves, codes=codes, probabilities=found.probabilities
    )
