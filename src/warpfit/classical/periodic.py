"""Any method on a circle, with warps that wrap around.

Each curve is first turned as a whole, and the circle is cut open where the mean is flattest. The
method sees an ordinary axis from that seam, so no hour of the day is special. Curves that keep
still at a quiet start of the domain are left cut there, and their warps do not wrap.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from warpfit.classical.bauer.template import first_registration
from warpfit.classical.circular import NODES, Circle, best_turns, circle_of, steepness
from warpfit.core.components import Components
from warpfit.core.protocol import (
    Estimates,
    Fitted,
    Forecast,
    Model,
    ModelOfWarps,
    Problem,
    WarpShape,
)
from warpfit.core.smoothers import without_outliers
from warpfit.numerics.agreement import misfits
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

_CLOSEST_KNOTS = 1e-6
_QUIET = 0.25  # times the mean's average steepness


def _from_seam(t: Array, offsets: Array, turns: Array, seam: float) -> Array:
    return (t - np.repeat(turns, np.diff(offsets)) - seam) % 1.0


def _cut_open(sample: Sample, turns: Array, seam: float) -> tuple[Sample, Array]:
    """The turned curves from the seam on, and where each of their points stood before."""
    t = _from_seam(sample.t, sample.offsets, turns, seam)
    order = np.lexsort((t, np.repeat(np.arange(sample.n_curves), np.diff(sample.offsets))))
    return sample.reordered(order).at(t[order]), order


def _turned_back(inner: Components, seam: float) -> Components:
    """The same functions of the time since midnight, not since the seam."""
    breaks = np.unique(np.append((inner.basis.breaks + seam) % 1.0, 0.0))
    apart = (np.diff(breaks, prepend=-1.0) > _CLOSEST_KNOTS) & (breaks < 1 - _CLOSEST_KNOTS)
    basis = Basis(np.append(breaks[apart], 1.0), periodic=True)
    convert = basis.project(inner.basis.design((basis.quadrature[0] - seam) % 1.0))
    return replace(
        inner, basis=basis, mean=convert @ inner.mean, functions=convert @ inner.functions
    )


@dataclass(frozen=True, eq=False)
class PeriodicModel:
    """A model of the turned curves. A curve's warp is its turn, then its warp in that model."""

    inner: Model
    circle: Circle
    components: Components

    @property
    def warp_shape(self) -> WarpShape:
        """One more column than the inner model's."""
        return self.inner.warp_shape._replace(width=self.inner.warp_shape.width + 1)

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        self.inner.components.check()
        self.inner.check()
        require_array(self.circle.mean, (NODES,), "templates")
        require_array(self.components.variances, self.inner.components.variances.shape, "variances")
        require(self.circle.noise > 0 and self.circle.deviation > 0, "turns")

    def _on_circle(self, sample: Sample, h: Array, t: Array, offsets: Array) -> Array:
        return np.where(
            np.repeat(sample.movable, np.diff(offsets)), (h + self.circle.seam) % 1.0, t
        )

    def joined(self, sample: Sample, turns: Array, order: Array, found: Estimates) -> Estimates:
        """The inner model's estimates, back on the circle."""
        registered = self._on_circle(
            sample, found.registered[np.argsort(order)], sample.t, sample.offsets
        )
        fitted = None if found.fitted is None else found.fitted[:, np.argsort(order)]
        warps = np.column_stack([turns, found.warps])
        return found._replace(warps=warps, registered=registered, fitted=fitted)

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        turns = best_turns(sample, self.circle)
        opened, order = _cut_open(sample, turns, self.circle.seam)
        return self.joined(sample, turns, order, self.inner.apply(opened))

    def _opened(
        self, sample: Sample, warps: Array, t: Array, offsets: Array
    ) -> tuple[Sample, Array, Array]:
        turns, seam = warps[:, 0], self.circle.seam
        return (
            _cut_open(sample, turns, seam)[0],
            warps[:, 1:].copy(),
            _from_seam(t, offsets, turns, seam),
        )

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        h = self.inner.warp_times(*self._opened(sample, warps, t, offsets), offsets)
        return self._on_circle(sample, h, t, offsets)

    def forecast(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> Forecast:
        """The inner model's: its warp makes up for an error of the turn."""
        opened, own, at = self._opened(sample, warps, t, offsets)
        return cast(ModelOfWarps, self.inner).forecast(opened, own, scores, at, offsets)

    def phase_modes(self, t: Array) -> Array:
        """The principal modes of the turns and the inner model's warps, taken as independent."""

        def modes(at: Array) -> Array:
            inner = cast(ModelOfWarps, self.inner).phase_modes((at - self.circle.seam) % 1.0)
            return np.column_stack([np.full(at.size, self.circle.deviation), inner])

        whole = modes(np.arange(200) / 200)
        axes = np.linalg.svd(whole, full_matrices=False)[2].T
        return modes(t) @ (axes * np.where((whole @ axes).mean(axis=0) < 0, -1, 1))


PARTS = {"periodic": PeriodicModel, "circle": Circle}


def keeps_still_at_start(problem: Problem, circle: Circle | None = None) -> bool:
    """Whether the domain starts at a quiet time, and warps pinned there beat turning the curves."""
    circle = circle or circle_of(problem.sample, problem.template)
    steep = steepness(circle.mean, 0.02)
    if steep[0] > _QUIET * steep.mean():
        return False
    some = without_outliers(problem.sample.at_most(200).each()[0])
    pinned = problem._replace(sample=some, template=None)
    registration, template, _ = first_registration(pinned, 16, 4)
    warped = replace(registration, incomplete="none").run(some, template).registered
    turned, even = (
        _from_seam(some.t, some.offsets, best_turns(some, circle), 0.0),
        some.family.even(some.y),
    )
    return bool(
        misfits(warped, even, some.offsets)[0].sum() < misfits(turned, even, some.offsets)[0].sum()
    )


def around_the_circle(fit: Callable[[Problem], Fitted], problem: Problem) -> Fitted:
    """Run a method's `fit` on periodic curves. None is turned if there is a `max_shift`."""
    circle, template = circle_of(problem.sample, problem.template), problem.template
    if problem.options.max_shift is not None or keeps_still_at_start(problem, circle):
        return fit(problem)
    turns = best_turns(problem.sample, circle)
    opened, order = _cut_open(problem.sample, turns, circle.seam)
    if template is not None:
        template = _cut_open(template, np.zeros(template.n_curves), circle.seam)[0]
    fitted = fit(problem._replace(sample=opened, template=template))
    model, *others = (
        PeriodicModel(inner, circle, _turned_back(inner.components, circle.seam))
        for inner in (fitted.model, *(other.model for other in fitted.others))
    )
    return fitted._replace(
        model=model,
        estimates=model.joined(problem.sample, turns, order, fitted.estimates),
        others=tuple(
            old._replace(model=new) for old, new in zip(fitted.others, others, strict=True)
        ),
    )
