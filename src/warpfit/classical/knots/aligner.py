"""The most probable simple warp of each curve, by a scan and damped Fisher scoring."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.classical.knots.knots import Form, along
from warpfit.classical.knots.templates import NODES, Observed, Templates
from warpfit.core.protocol import WarpShape, every_channel
from warpfit.inputs.options import FREE_ENDS, LANDMARKS, SIMPLE_WARPS
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample

_DIFFERENCE = 1e-5
_TRIAL_STEPS, _FINAL_STEPS = 5, 15


class Solution(NamedTuple):
    """Each curve's parameters, and the precision of their posterior."""

    parameters: Array
    precision: Array


@dataclass(frozen=True, eq=False)
class ParametricAligner:
    """A form of warp, the templates, and the parameters' prior standard deviations."""

    form: Form
    templates: Templates
    prior: Array
    low: float = 0.0  # the domain's ends, in the time in which the rest was fitted
    high: float = 1.0

    @property
    def warp_shape(self) -> WarpShape:
        """A warp is its knots."""
        return WarpShape(2 * self.form.inner + 4, self.form.inner + 2, "piecewise linear")

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        form, templates = self.form, self.templates
        require(form.kind in (*SIMPLE_WARPS, LANDMARKS) and form.incomplete in FREE_ENDS, "warps")
        require_array(templates.values, (templates.noise.size, NODES), "templates")
        require_array(self.prior, (form.size,), "variances")
        require(templates.first < templates.last and (templates.noise > 0).all(), "templates")

    def registered(self, data: Observed, parameters: Array) -> Array:
        """The points' registered times, which may leave [0, 1]."""
        return along(self.form.knots(parameters, data.ends), data.t, data.offsets)

    def _fitted(self, data: Observed, parameters: Array, used: Array) -> Array:
        mean = self.templates.at(self.registered(data, parameters))
        level, scale = data.matched(mean, self.templates.noise, used)
        return level + scale * mean

    def _loss(self, data: Observed, parameters: Array, used: Array | None = None) -> Array:
        used = np.ones(data.t.size) if used is None else used
        losses = (1 / self.templates.noise) @ data.losses(self._fitted(data, parameters, used))
        return data.sums(losses * used) + ((parameters / self.prior) ** 2).sum(axis=1) / 2

    def _best(self, data: Observed, tries: list[Array]) -> Array:
        best = np.argmin([self._loss(data, parameters) for parameters in tries], axis=0)
        return np.array(tries)[best, np.arange(best.size)]

    def improved(self, data: Observed, parameters: Array, steps: int) -> Solution:
        """Steps that ignore the points beyond the templates, which say nothing of a warp."""
        size, damping = self.form.size, np.full((len(parameters), 1, 1), 1e-3)
        for _ in range(steps):
            h = self.registered(data, parameters)
            used = 1.0 * ((h >= self.templates.first) & (h <= self.templates.last))
            fitted = self._fitted(data, parameters, used)
            root = used / np.sqrt(data.variance(fitted) * self.templates.noise[:, None])
            slopes = np.array(
                [
                    (self._fitted(data, parameters + step, used) - fitted) * root / _DIFFERENCE
                    for step in _DIFFERENCE * np.eye(size)
                ]
            )
            gradient = data.sums((slopes * ((data.values - fitted) * root)).sum(axis=1)).T
            precision = data.sums(np.einsum("acn,bcn->abn", slopes, slopes)).T + np.diag(
                self.prior**-2
            )
            damped = precision * (1 + damping * np.eye(size))
            step = np.linalg.solve(damped, (gradient - parameters / self.prior**2)[:, :, None])[
                :, :, 0
            ]
            trial = parameters + step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.1, 1)
            better = self._loss(data, trial, used) < self._loss(data, parameters, used)
            parameters = np.where(better[:, None], trial, parameters)
            damping = np.where(better[:, None, None], damping / 5, damping * 10 + 0.1)
        return Solution(parameters, precision)

    def search(
        self, data: Observed, known: Array | None = None, steps: int = _FINAL_STEPS
    ) -> Solution:
        """The best of the scan and of any `known` parameters, improved from several sets of
        knots.
        """
        shape = (len(data.ends), self.form.size)
        tries = [np.broadcast_to(row, shape) for row in self.form.scan()]
        start = self._best(data, tries if known is None else [known, *tries])
        if self.form.inner:
            start = self.improved(data, start, 2 * _TRIAL_STEPS).parameters
            others = self.form.with_other_knots(start, data.ends)
            start = self._best(
                data, [start, *(self.improved(data, other, _TRIAL_STEPS)[0] for other in others)]
            )
        return self.improved(data, start, steps)

    def warps(self, sample: Sample) -> Array:
        """The knots of each curve."""
        if self.form.kind == LANDMARKS:
            raise ValueError(
                "A registration to landmarks cannot warp new curves: register them together "
                "with the others, with landmarks of their own."
            )
        every_channel(sample, self.templates.noise.size)
        parameters, span = np.zeros((sample.n_curves, self.form.size)), self.high - self.low
        sample = sample.at(self.low + span * sample.t)

        def work(block: Block) -> None:
            chosen = np.flatnonzero(sample.movable[block.curves]) + block.curves.start
            if chosen.size:
                parameters[chosen] = self.search(Observed.of(sample.take(chosen))).parameters

        sample.map(work)
        return (self.form.knots(parameters, sample.ends) - self.low) / span

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        return np.clip(along(warps, t, offsets), 0.0, 1.0)
