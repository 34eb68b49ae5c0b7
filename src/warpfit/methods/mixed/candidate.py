"""One mixed model on its way to convergence. Every round gives a new one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from warpfit.methods.mixed import descent, noise, variances
from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.kernels import Frame, Shapes
from warpfit.methods.mixed.mean import MeanStep, better_mean, first_bends
from warpfit.methods.mixed.points import Points
from warpfit.methods.mixed.posterior import Bounds, Modes, Place, Posterior, shapes_of
from warpfit.methods.mixed.variances import NODES, Sizes, left_inverse, loadings_of
from warpfit.numerics.families import GAUSSIAN
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

_MOST_TIED, _MOST_LOOSE, _MOST_PHASE = 16, 40, 24
SERIAL_AGE = 3  # rounds in which smooth heights explain what they can, before correlated noise may


class Form(NamedTuple):
    """A model's kind of warps and of heights, and the limits of its warps."""

    rung: str  # of the warps: "none", "shift", "affine", "smooth" or "rough"
    heights: str  # "fixed"; "plain" for a level and a gain; "smooth" for processes as well
    bounds: Bounds
    fixed_mean: bool = False


class Variances(NamedTuple):
    """The sizes of the tied shapes (channels, pivots, shapes), the loose ones, and the warps'."""

    tied: Sizes
    loose: Sizes
    phase: Sizes


def _pivoted(means: Array) -> Array:
    """What a gain multiplies: the mean above its least, its median and its greatest value."""
    ordered = np.sort(means, axis=1)[:, [0, means.shape[1] // 2, -1]]
    return means[:, None] - ordered[:, :, None]


@dataclass(frozen=True, eq=False)
class Candidate:
    """The parameters, each curve's modes under them, and what the last round found."""

    data: Points
    form: Form
    frame: Frame
    sizes: Variances
    bends: Array
    modes: Modes
    information: Array  # what a typical curve says of η, and of its time: (2, channels)
    mean_step: MeanStep | None = None
    log_likelihood: float = -math.inf  # by Laplace's method, at the start of the last round
    age: int = 0  # rounds with these heights
    change: float = 1.0  # the mean squared change of the registered times in that round

    @property
    def log_evidence(self) -> float:
        """The log-likelihood with the mean integrated out too."""
        return self.log_likelihood + (self.mean_step.log_occam if self.mean_step else 0.0)

    @property
    def criterion(self) -> float:
        """The log-likelihood less the Bayesian information criterion's charge, as PAMM has it."""
        freedom = self.mean_step.freedom.sum() if self.mean_step else 0.0
        freedom += sum(sizes.active for sizes in self.sizes)
        return self.log_likelihood - 0.5 * max(math.log(self.data.n_curves), 2) * float(freedom)

    @cached_property
    def shapes(self) -> Shapes:
        """The curves at their modes."""
        return shapes_of(self.frame, self.form.bounds, self.modes)

    @cached_property
    def place(self) -> Place:
        """The curves' residuals and costs at their modes."""
        return Place.of(self.data, self.frame, self.form.bounds, self.modes)

    @cached_property
    def posterior(self) -> Posterior:
        """The normal approximation to each curve's posterior, about its mode."""
        return self.place.posterior(self.data, self.frame)

    def height_shapes(self, form: Form) -> tuple[Array, Array]:
        """The shapes of the tied and of the loose covariance."""
        axes = (self.frame.axis, self.frame.loose_axis)
        tied, loose = (variances.height_shapes(axis, form.heights != "smooth") for axis in axes)
        return (tied, loose) if form.heights != "fixed" else (0 * tied, 0 * loose)

    def warp_shapes(self, form: Form) -> dict[str, Array]:
        """The shapes of the warps' covariance, by name."""
        wraps = self.frame.axis.periodic and form.bounds.free_start
        return variances.warp_shapes(form.rung, *form.bounds[:2], wraps)

    def _stacked_warp_shapes(self) -> Array:
        shapes = list(self.warp_shapes(self.form).values())
        return np.array(shapes).reshape(len(shapes), NODES.size, NODES.size)

    def rebuilt(self, shapes: Shapes) -> "Candidate":
        """With the loadings that its sizes give, and the modes nearest to these curves."""
        frame, sizes = self.frame, self.sizes
        (tied, loose), factors = self.height_shapes(self.form), _pivoted(frame.means)
        per_pivot = variances.weighted_sum(sizes.tied.values, tied)
        of_tied = (per_pivot * factors[..., None] * factors[:, :, None]).sum(axis=1)
        of_loose = variances.weighted_sum(sizes.loose.values, loose)
        of_phase = variances.weighted_sum(sizes.phase.values, self._stacked_warp_shapes())[None]
        in_height, in_time = self.information
        phase = loadings_of(of_phase, in_time.sum(keepdims=True) / NODES.size, _MOST_PHASE)[0]
        frame = frame._replace(
            tied=loadings_of(of_tied, in_height * frame.axis.step, _MOST_TIED),
            loose=loadings_of(of_loose, in_height * frame.loose_axis.step, _MOST_LOOSE),
            phase=phase * (of_phase[0].diagonal() > 0)[:, None],
        )
        heights = [
            (shapes.tied - frame.means[:, None]) @ left_inverse(frame.tied),
            shapes.loose @ left_inverse(frame.loose),
        ]
        modes = Modes(np.concatenate(heights, axis=2), shapes.moves @ left_inverse(frame.phase))
        return replace(self, frame=frame, modes=modes)

    def _renewed_sizes(self, modes: Modes, of_heights: Array, of_warps: Array) -> Variances:
        """The next variances, from the curves' modes and the sums of their covariances."""
        frame, count, split = self.frame, self.data.n_curves, self.frame.tied.shape[2]
        # One curve's worth of variation has gone into the mean.
        share = 1.0 if self.form.fixed_mean else max(count - 1, 0.5) / count

        def moments(loadings: Array, own: Array, covariance: Array) -> Array:
            """What the curves show, and what they should, in the space of coefficients."""
            inverse, expected = left_inverse(loadings), count * np.eye(own.shape[-1]) - covariance
            return inverse @ np.array([own.mT @ own, share * expected]) @ inverse.mT

        (tied, loose), factors = self.height_shapes(self.form), _pivoted(frame.means)
        first, rest = slice(split), slice(split, None)
        of_tied = moments(frame.tied, modes.heights[..., first], of_heights[:, first, first])
        of_tied = of_tied[:, :, None] * (factors[..., None] * factors[:, :, None])
        of_loose = moments(frame.loose, modes.heights[..., rest], of_heights[:, rest, rest])
        of_phase = moments(frame.phase, modes.warps, of_warps)
        pairs = ((of_tied, tied), (of_loose, loose), (of_phase, self._stacked_warp_shapes()))
        return Variances(
            *(
                sizes.renewed(*variances.products(found, shapes))
                for sizes, (found, shapes) in zip(self.sizes, pairs, strict=True)
            )
        )

    def advanced(self) -> "Candidate":
        """After one round: a better mean, the curves' modes under it, then better variances."""
        data, frame, bounds = self.data, self.frame, self.form.bounds
        start, posterior, step = self.place, self.posterior, None
        constant = data.t.size * sum(map(data.family.normaliser, frame.dispersions))
        constant += (data.t.size - data.n_curves) * np.log1p(-(frame.serial**2)).sum() / 2
        to_gain = (posterior.pull.heights**2).sum() / 2  # heights are nearly linear
        log_likelihood = to_gain - start.costs.sum() - posterior.log_roots.sum() - constant
        if not self.form.fixed_mean:
            step = better_mean(data, frame, self.bends, start, posterior, self.mean_step)
            frame = frame._replace(means=step.means)
            start = Place.of(data, frame, bounds, self.modes)
        place = descent.stepped(data, frame, bounds, start, posterior, (step or posterior).pull)

        of_heights, of_warps = posterior.height_covariances, posterior.warp_covariances.sum(axis=0)
        found, count = place.found, data.n_curves
        information = np.array([found.weights, found.weights * found.slopes**2]).sum(axis=2) / count
        in_warps = count * len(of_warps) - of_warps.trace()
        freedom = count * of_heights.shape[1] - of_heights.trace(axis1=1, axis2=2)
        freedom += in_warps * information[1] / (information[1].sum() + 1e-300)
        serial = frame.serial
        if self.form.heights == "smooth" and self.age >= SERIAL_AGE and data.family is GAUSSIAN:
            serial = noise.correlations(data, found.scaled)
        freedom += step.freedom if step else 0.0
        dispersions = noise.dispersions(data, frame, found, freedom, serial)
        steep = data.sums((found.weights * found.slopes**2).sum(axis=0)) + 1e-300
        return replace(
            self,
            frame=frame._replace(dispersions=dispersions, serial=serial),
            age=self.age + 1,
            sizes=self._renewed_sizes(place.modes, of_heights, of_warps),
            bends=step.bends if step else self.bends,
            information=information * frame.dispersions / dispersions * (1 - serial) / (1 + serial),
            mean_step=step,
            log_likelihood=float(log_likelihood),
            change=float(np.average(((place.moves - start.moves) ** 2).mean(1), weights=steep)),
        ).rebuilt(
            shapes_of(frame, bounds, place.modes)._replace(moves=place.modes.warps @ frame.phase.T)
        )

    def run(self, rounds: int, least_gain: float) -> "Candidate":
        """After rounds until one changes the evidence by less than `least_gain`."""
        current = self
        for count in range(rounds):
            before, current = current, current.advanced()
            if count > 1 and abs(current.log_evidence - before.log_evidence) < least_gain:
                break
        return current

    def searched(self, others: list[Array], scanned: int = 1, steps: int = 3) -> "Candidate":
        """With each curve at its best mode: from here, from a scan, and from other moves."""
        data, frame, bounds = self.data, self.frame, self.form.bounds
        if not frame.phase.size:
            return self
        starts = [moves @ left_inverse(frame.phase) for moves in others]
        starts += descent.proposals(data, frame, bounds, self.modes.warps[:0], scanned)
        every = [self.modes, *(Modes(0 * self.modes.heights, warps) for warps in starts)]
        return replace(self, modes=descent.best_of(data, frame, bounds, every, steps))

    def with_form(self, form: Form, moves: Array | None = None) -> "Candidate":
        """Another model that starts from these curves, or from other displacements."""
        shapes = self.shapes if moves is None else self.shapes._replace(moves=moves)
        sizes, (tied, loose) = self.sizes, self.height_shapes(form)
        if form.heights != self.form.heights:  # new shapes start with a share of the misfit
            each = self.data.t.size / self.data.n_curves / self.information[0] / 10
            more = each / (_pivoted(self.frame.means) ** 2).mean(axis=(1, 2)).clip(1e-6) / 6
            of_tied = np.tile(more[:, None, None], (1, 3, len(tied)))
            of_loose = np.tile(each[:, None], len(loose))
            of_tied[..., 0], of_loose[:, 0] = sizes.tied.values[..., 0], sizes.loose.values[:, 0]
            sizes = sizes._replace(tied=Sizes.of(of_tied), loose=Sizes.of(of_loose))
        known = dict(zip(self.warp_shapes(self.form), sizes.phase.values, strict=True))
        names = list(self.warp_shapes(form))
        least = max(np.mean(shapes.moves**2), 1e-4) / (10 if known and moves is None else 2)
        values = np.array([max(known.get(name, 0.0), least / len(names)) for name in names])
        changed = replace(
            self,
            form=form,
            age=self.age * (form.heights == self.form.heights),
            sizes=sizes._replace(phase=Sizes.of(values)),
        )
        return changed.rebuilt(shapes)

    def with_free_mean(self) -> "Candidate":
        """The same with a mean that is estimated, and no longer a template."""
        form, frame = self.form._replace(fixed_mean=False), self.frame._replace(cut_off=False)
        return replace(self, form=form, frame=frame)

    def on_curves(self, sample: Sample) -> "Candidate":
        """The same parameters with other curves."""
        data, known = Points.of(sample), self.modes.warps[:: 1 + self.data.n_curves // 50]
        modes = descent.located(data, self.frame, self.form.bounds, known)[0]
        return replace(self, data=data, modes=modes)

    def on_axis(self, axis: Axis) -> "Candidate":
        """The same curves with the mean on another axis."""
        old, convert = self.frame.axis, axis.conversion_from(self.frame.axis)
        to, at = ((own.centres + own.step)[: len(own.differences(2))] for own in (axis, old))
        bends = np.array([np.interp(to, at, row) for row in self.bends])
        frame = self.frame._replace(axis=axis, means=self.frame.means @ convert.T)
        moved = replace(self, frame=frame, bends=bends * (axis.step / old.step) ** 3)
        return moved.rebuilt(self.shapes._replace(tied=self.shapes.tied @ convert.T))


def first_candidate(data: Points, form: Form, axis: Axis, means: Array | None = None) -> Candidate:
    """Unwarped curves, with a level and a gain at most, about these means or flat ones."""
    family, channels, count = data.family, len(data.y), data.n_curves
    even = family.even(data.y)
    if means is None:
        means = np.tile(family.from_even(even.mean(axis=1))[:, None], axis.size)
    spread = np.maximum(family.from_even(even).var(axis=1), 1e-6)
    dispersions = np.array([family.bounded(one / 4) for one in spread])
    loose_axis = Axis.over(0.0, 1.0, 1 / np.clip(data.density / 2, 12, 48), axis.periodic)
    tied, loose = (np.zeros((channels, own.size, 0)) for own in (axis, loose_axis))
    phase = np.zeros((NODES.size, 0))
    serial, ends = np.zeros(channels), form.fixed_mean and not axis.periodic
    frame = Frame(axis, loose_axis, means, tied, loose, phase, dispersions, serial, ends)
    sizes = Variances(
        Sizes.of(np.full((channels, 3, 1), 0.01)),
        Sizes.of(spread[:, None] / 10),
        Sizes.of(np.zeros(0)),
    )
    information = np.tile(data.t.size / count / dispersions, (2, 1))
    modes, bends = descent.unwarped(frame, count), first_bends(axis, channels)
    start = Candidate(data, form._replace(rung="none"), frame, sizes, bends, modes, information)
    return start.rebuilt(start.shapes)
