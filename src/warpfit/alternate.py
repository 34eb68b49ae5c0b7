"""Algorithm 1 of Bauer et al. (2021): registration and GFPCA in turn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.fpca.components import Components
from warpfit.numerics.jit import Array
from warpfit.registration import Registration, Templates, warp_times
from warpfit.sample import Sample
from warpfit.splines import Basis


class Estimates(NamedTuple):
    """What a model says of each curve: its warp's parameters, its scores, its registered times."""

    warps: Array
    scores: Array
    registered: Array


class Round(NamedTuple):
    """A round's components, and the templates made of them."""

    components: Components
    templates: Templates


@dataclass(frozen=True, eq=False)
class AlternatingModel:
    """Every round of a fit.

    The algorithm stops near a solution, not at one, so its path is part of the estimate. A new
    curve takes the same path, and the training curves come back as they were.
    """

    registration: Registration | None  # None for GFPCA alone
    first: Templates | None
    rounds: tuple[Round, ...]
    components: Components

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        coefficients, registered = np.zeros((sample.n_curves, 0)), sample.t
        if self.registration is not None and self.first is not None:
            coefficients, registered, _ = self.registration.run(sample, self.first)
            for components, templates in self.rounds:
                scores = components.scores(sample.at(registered))
                warps = self.registration.run(sample, templates, scores, coefficients)
                coefficients, registered, _ = warps
        return Estimates(coefficients, self.components.scores(sample.at(registered)), registered)

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at other times."""
        return t if self.registration is None else warp_times(sample, warps, t, offsets)


def _templates(components: Components, sample: Sample, size: int) -> Templates:
    """The components in the templates' basis, whose knots are quantiles of the pooled times."""
    basis = Basis.at_quantiles(sample.ordered_times, size, components.basis.periodic)
    if np.array_equal(basis.breaks, components.basis.breaks):
        return Templates(components.basis, components.mean, components.functions)
    # Every span holds as many points as any other, so equal weights per span follow the data.
    nodes, weights = basis.quadrature
    weighted = basis.at_nodes.T * (weights / np.repeat(np.diff(basis.breaks), 4))
    convert = np.linalg.solve(weighted @ basis.at_nodes, weighted @ components.basis.design(nodes))
    return Templates(basis, convert @ components.mean, convert @ components.functions)


def alternate(
    sample: Sample,
    registration: Registration,
    first: Templates,
    decompose: Callable[[Sample], Components],
    stop: tuple[int, float],
    report: Callable[[str], None],
) -> tuple[AlternatingModel, Estimates, list[float]]:
    """Run until the mean squared change of the registered times is at most the tolerance.

    `stop` is the most rounds and that tolerance. Also returns each round's change.
    """
    max_rounds, tolerance = stop
    report("registering to the first template")
    warps = registration.run(sample, first)
    rounds: list[Round] = []
    changes: list[float] = []
    while True:
        aligned = sample.at(warps.registered)
        components = decompose(aligned)
        scores = components.scores(aligned)
        if changes and (changes[-1] <= tolerance or len(changes) == max_rounds):
            model = AlternatingModel(registration, first, tuple(rounds), components)
            return model, Estimates(warps.coefficients, scores, warps.registered), changes
        rounds.append(Round(components, _templates(components, aligned, first.basis.size)))
        warps = registration.run(sample, rounds[-1].templates, scores, warps.coefficients)
        changes.append(sample.mean_squared_difference(warps.registered, aligned.t))
        report(f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {tolerance:.1e}")
