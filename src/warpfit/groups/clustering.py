"""Groups of curves without labels: a guess, improved by the evidence, for each number of parts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from warpfit.core.protocol import Problem
from warpfit.families import GAUSSIAN, STUDENT
from warpfit.groups.courses import by_courses
from warpfit.groups.likeness import owners
from warpfit.groups.model import Found, Mixture, far_above
from warpfit.groups.neighbours import by_neighbours, shape_distances
from warpfit.groups.partition import Partition
from warpfit.groups.pointwise import by_points
from warpfit.groups.pool import FEWEST_MEMBERS, Pool
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.search.fitting import population_of
from warpfit.search.starts import FEWEST_POINTS

MOST_CHOSEN = 10
# Groups are sought among so many curves, or so many for each group, of over 60 points.
_CURVES, _CURVES_FOR_GROUP, _POINTS = 140, 25, 60
_EXCHANGES = 3

Guess = Callable[[int], Array]


def _filled(labels: Array, count: int, distances: Array) -> Array:
    """With the nearest curves that others can spare added to any part that is too small."""
    labels = labels.copy()
    while (sizes := np.bincount(labels, minlength=count)).min() < FEWEST_MEMBERS:
        needy, spare = sizes.argmin(), np.flatnonzero(sizes[labels] > FEWEST_MEMBERS)
        labels[spare[distances[spare][:, labels == needy].sum(axis=1).argmin()]] = needy
    return labels


def _heavy_tailed(sample: Sample) -> Sample:
    """The groups' noise has heavy tails, so a wild value must not decide the guess either."""
    first, *families = (
        STUDENT if one is GAUSSIAN else one for one in (sample.family, *sample.families)
    )
    return replace(sample, family=first, families=tuple(families))


def _guesses(pool: Pool) -> list[Guess]:
    """The two ways to guess so many parts, the likelier first."""
    if pool.own_clocks:  # as they stand, the curves would be sorted into early and late ones
        return [lambda count: by_courses(pool.records, count)]
    sample, periodic = _heavy_tailed(pool.sample), pool.axis.periodic
    distances = shape_distances(sample, pool.top.limit, periodic)
    ways: list[Guess] = [
        lambda count: _filled(by_neighbours(distances, count), count, distances),
        lambda count: _filled(by_points(sample, count, periodic), count, distances),
    ]
    return ways if pool.records.density >= FEWEST_POINTS else ways[::-1]


def _exchanged(best: Partition) -> Partition:
    """Split one part and give up another, for as long as that pays."""
    for _ in range(_EXCHANGES):
        if (more := best.split(0.0)) is None:
            break
        if (other := more.settled().merged().settled()).log_evidence <= best.log_evidence:
            break
        best = other
    return best


def _so_many(pool: Pool, count: int) -> Partition:
    first = Partition.of(pool, _guesses(pool)[0](count))
    return _exchanged(first) if count > 1 else first


def _growing_partitions(pool: Pool, report: Callable[[str], None]) -> list[Partition]:
    """The best partition into one part, two, and so on, until two in a row have not paid."""
    size, guesses = pool.sample.n_curves, _guesses(pool)
    partitions = [Partition.of(pool, np.zeros(size, np.int64)).converged()]
    for count in range(2, min(MOST_CHOSEN, size // FEWEST_MEMBERS) + 1):
        report(f"weighing {count} groups")
        tries = [Partition.of(pool, guess(count)) for guess in guesses]
        best = max(tries, key=lambda one: one.log_evidence).converged()
        if (more := partitions[-1].split()) is not None:
            best = max(best, more.settled().converged(), key=lambda one: one.log_evidence)
        if count > 2:
            fewer = best.merged().settled().converged()
            partitions[-1] = max(partitions[-1], fewer, key=lambda one: one.log_evidence)
        partitions.append(best)
        if _scores(partitions).argmax() < count - 2:
            break
    return partitions


def _scores(partitions: list[Partition]) -> Array:
    return np.array([one.log_evidence for one in partitions]) - partitions[0].log_evidence


def clustered(problem: Problem, count: int | None) -> Found:
    """So many groups, or as many as the evidence bears out."""
    sample = problem.sample
    wanted = max(_CURVES, _CURVES_FOR_GROUP * (count or MOST_CHOSEN // 2))
    sparse = np.clip(_POINTS * sample.n_curves / sample.t.size, 1, 3)
    positions = sample.spread_evenly(int(wanted * sparse))
    pool = Pool.of(problem, sample.take(positions))
    if count is None:
        partitions = _growing_partitions(pool, problem.report)
        scores = _scores(partitions)
        best = partitions[scores.argmax()]
        groups = owners([part.model for part in best.parts])
        candidates = tuple(
            (f"{k + 1} part{'s' * (k > 0)}", float(score), partitions[k] is best)
            for k, score in enumerate(scores)
        )
    else:
        problem.report(f"seeking {count} groups")
        best = _so_many(pool, count)
        groups, candidates = np.arange(count), ()
    logs, misfits = np.array([(part.logs, part.misfits) for part in best.parts]).transpose(1, 2, 0)
    by_size = np.argsort(np.argsort(-np.bincount(groups[best.labels]), kind="stable"))
    parts = tuple(population_of(part.model) for part in best.parts)
    limit = far_above(misfits.min(axis=1))
    mixture = Mixture((parts,), np.ones(1), best.offsets, by_size[groups], pool.bins, limit)
    return Found(mixture, positions, mixture.from_evidence(logs[None], misfits[None]), candidates)
