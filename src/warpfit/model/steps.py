"""One round: a step of every parameter and effect, which may be taken in part.

β takes Newton's step and the variances Fisher's scoring step, both with the effects integrated out.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.model.algebra import by_channel, times
from warpfit.model.axis import spline_at
from warpfit.model.effects import joined
from warpfit.model.gradient import Gradient
from warpfit.model.modes import descended, newton_step
from warpfit.model.monotone import monotone_step, with_monotone_means
from warpfit.model.noise import previous
from warpfit.model.objective import PART_PENALTY, Evaluation
from warpfit.model.parameters import Noise, Parameters
from warpfit.model.profile import next_profile
from warpfit.model.shapes import next_shapes
from warpfit.model.tails import with_next_tails
from warpfit.model.variances import variance_steps
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

_LONGEST_STEP = 3.0  # of η under a link
_FURTHEST_EFFECTS = 1.5  # prior standard deviations by which the effects may have to follow
_CORRELATIONS = (0.02, 0.995)
_MOMENTUM = 0.7
_PARALLEL = 0.8  # the cosine between two steps of β
_LENGTHS = (0.4, 3.0)
_UNIT = 0.1  # a log scale of the scores that is near enough to 0
_CONJUGATE_STEPS = 4
_HARMLESS = 0.05  # a loss of a curve's log evidence that is not worth undoing
_MOST_EXCESS = 10.0  # twice the penalty that following β may add


def _on_effects(crossed: Array, step: Array) -> Array:
    """A step of β times each series' matrix, (copies, channels, effects)."""
    products = step[:, None] @ by_channel(crossed)
    return products.reshape(len(step), *crossed.shape[2:]).swapaxes(0, 1)


class History(NamedTuple):
    """What a round hands on to the next, which then knows whether its steps zigzag or creep."""

    correlations: Array | float = 0.0  # their change
    newton: Array | None = None  # Newton's step of β,
    length: float = 1.0  # and the multiple of it that was taken


def with_unit_scores(at: Evaluation) -> Evaluation:
    """The same curves, with loadings scaled so that their scores have a mean square of 1.

    Steps find that scale only slowly. This is the parameter expansion of Liu, Rubin and Wu (1998).
    """
    term, old = at.terms.scores, at.parameters.loadings
    if not term.size or at.records.priors:
        return at
    squares = term.of(at.effects) ** 2 + (at.roots_of(term) ** 2).sum(axis=1)
    scales = np.sqrt(at.summed(squares) / at.records.n_curves)
    if np.abs(np.log(scales)).max() < _UNIT:
        return at
    model = replace(at.parameters, loadings=old.scaled(scales))
    return Evaluation(at.records, model, term.put(at.effects, term.of(at.effects) / scales))


@dataclass(frozen=True, eq=False)
class Step:
    """From the point where a gradient was taken. The flags say which parts of the noise may be
    switched on or off.
    """

    gradient: Gradient
    heavy_values: bool
    heavy_curves: bool
    serial: Array | bool
    monotone: tuple[int, ...] = ()  # the channels whose mean must stay so
    last: History = History()  # noqa: RUF009  (it is a tuple)

    @property
    def at(self) -> Evaluation:
        """Where it starts."""
        return self.gradient.at

    @cached_property
    def _curvature(self) -> Array:
        """What the log determinant adds to the Hessian in β: a steep mean costs where times are
        uncertain, and so does a large loading.
        """
        at, model = self.at, self.at.parameters
        curvature = np.zeros(at.beta_information.shape)
        of_mean, of_loadings, _ = model.blocks(curvature)
        if model.warps.size:
            columns, basis = at.bases[0]
            factors = np.sqrt(self.gradient.time_variances.clip(0.0)) * (1 + at.gain)
            of_mean[:, 0] = at.gram((columns, basis[1] * factors[:, None]), model.mean.axis.size)
        if model.gains.size:  # moving the pivot gives every curve a level of its gain's size
            ratios = model.gains.variances[:, 0] / model.levels.variances[:, 0]
            level = at.terms.levels.first_column
            curvature[:, -1, -1] = ratios * (at.shares @ (1 - at.covariances[..., level, level]))
        columns, basis = at.bases[1]
        on_effects = at.information[0].diagonal(axis1=2, axis2=3).sum(axis=1)
        for k, precisions in enumerate(1 + on_effects[:, at.terms.scores.columns].T):
            size = model.loadings.axis.size
            of_loadings[:, k] = at.gram((columns, basis[0].copy()), size, 1 / precisions)
        return curvature

    @cached_property
    def _slack(self) -> tuple[Array, Array]:
        """How far the standardised own and shared effects lie past their best values."""
        own, shared = newton_step(self.at, *self.gradient.by_effects)
        return -own / self.at.scales[0], -shared / self.at.scales[1]

    def _followed(self, step: Array) -> tuple[Array, Array]:
        """By how much the standardised effects fall when β takes this step."""
        return self.at.factors.solve(*self.at.terms.summed(_on_effects(self.at.cross, step)))

    def _on_beta(self, effects: Array) -> Array:
        """XᵀWD times the standardised effects of each series, summed over the curves."""
        weighted = effects.swapaxes(0, 1) * self.at.shares[:, None]
        return times(by_channel(self.at.cross), weighted.reshape(len(weighted), -1))

    def _beta_step(self, model: Parameters) -> tuple[Array, float]:
        """Newton's step under the model's priors and constraints, and the multiple to take."""
        hessian = self.at.beta_information + model.prior_precision + self._curvature
        ascent = model.prior_gradient - self.gradient.by_coefficients
        step = self._solved(hessian, ascent + self._on_beta(joined(*self._slack)))
        for k in () if model.mean.is_template else self.monotone:
            step[k] = monotone_step(step[k], hessian[k], model.mean.coefficients[k, 0])
        return step, self._length(step, hessian)

    def _length(self, step: Array, hessian: Array) -> float:
        """The secant's length (Barzilai and Borwein 1988), if a step lies along the one before.

        Fisher's information misjudges the direction in which all warps move with the mean.
        """
        last = self.last.newton
        if last is None or last.shape != step.shape:
            return 1.0
        curved = times(hessian, last)
        along, before = np.vdot(step, curved), np.vdot(last, curved)
        if along**2 <= _PARALLEL**2 * before * np.vdot(step, times(hessian, step)):
            return 1.0
        return float(np.clip(self.last.length / max(1 - along / before, 1e-3), *_LENGTHS))

    def _solved(self, hessian: Array, left: Array) -> Array:
        """From each channel's own Hessian. Conjugate gradients couple the channels."""
        at = self.at
        if len(left) == 1:
            return np.linalg.solve(hessian, left[..., None])[..., 0]
        inverse, step, direction, last = np.linalg.inv(hessian), 0 * left, 0 * left, 1.0
        for _ in range(_CONJUGATE_STEPS):
            product = np.vdot(left, guess := times(inverse, left)) + 1e-300
            direction, last = guess + product / last * direction, product
            alone, together = _on_effects(at.response, direction), self._followed(direction)
            curved = times(hessian, direction) + self._on_beta(alone - joined(*together))
            length = product / max(np.vdot(direction, curved), 1e-3 * product)
            step, left = step + length * direction, left - length * curved
        return step

    def _trusted(self, step: Array) -> Array:
        """As much of a step of β as the linear model can be trusted for."""
        at, records, (own, shared) = self.at, self.at.records, self._followed(step)
        squares = (own**2).sum(axis=2).max(axis=1) + (shared**2).sum(axis=1)
        length = np.sqrt(at.shares @ squares / records.n_curves) / _FURTHEST_EFFECTS
        if not all(family.is_standardised for family in records.families):
            change = (step[records.channel[:, None], at.design[0]] * at.design[1]).sum(axis=1)
            length = max(length, np.abs(change).max() / _LONGEST_STEP)
        return step / max(length, 1.0)

    def _correlations(self, share: float) -> Array:
        at, records, old = self.at, self.at.records, self.at.parameters.noise.correlations
        if not np.any(self.serial):
            return old
        weights = at.likelihood.weights * at.record_shares * np.isfinite(records.gaps)
        squares, lagged = self.gradient.residual_moments
        ratio = at.likelihood.scale_ratios
        information = records.by_channel(weights * ratio**2 * previous(squares)) + 1e-9
        first = records.by_channel(weights * ratio * lagged) / information
        pays = (first > 0) & (first**2 * information / 2 > PART_PENALTY) & (share == 1)
        pays &= self.serial
        new = np.where(pays & (records.by_channel(records.sides**2) == 0), first, 0.0)
        if old.any():
            information += records.n_curves * (1 + old**2) / (1 - old**2) ** 2
            step = -self.gradient.by_correlations / information
            # That information ignores how the effects give way, so steps of one sign are too short.
            step += _MOMENTUM * np.where(
                step * self.last.correlations > 0, self.last.correlations, 0.0
            )
            new = np.where(old > 0, old + share * np.minimum(step, (1 - old) * 0.6), new)
        return np.where(new < _CORRELATIONS[0], 0.0, np.minimum(new, _CORRELATIONS[1]))

    @cached_property
    def _bold_variance_steps(self) -> list[Array]:
        return variance_steps(self.gradient, self._slack)

    @cached_property
    def _safe_variance_steps(self) -> list[Array]:
        return variance_steps(self.gradient, (0.0, 0.0))

    def _variance_steps(self, share: float) -> list[Array]:
        """Short curves' effects may not settle where a linear determinant would have them."""
        is_safe = self.at.records.window_step and share < 0.4
        return self._safe_variance_steps if is_safe else self._bold_variance_steps

    def _next_noise(self, share: float) -> tuple[Noise, Array]:
        """Also the change of the profile at each record."""
        at, noise = self.at, self.at.parameters.noise
        profile, offsets = next_profile(self.gradient, share)
        change = offsets[at.records.channel]
        if profile.count:
            step = (profile.coefficients - noise.profile.coefficients)[:, 0]
            change += spline_at(profile.axis.pieces, step, at.records.channel, at.h)[0]
        levels = (
            noise.log_variances
            + offsets
            + np.log1p(share * (self._variance_steps(share)[-1][:, 0] - 1))
        )
        bounds = np.log([family.dispersions for family in at.records.families]).T
        noise = noise._replace(
            log_variances=levels.clip(*bounds),
            profile=profile,
            correlations=self._correlations(share),
            shapes=next_shapes(self.gradient, share),
        )
        return noise, change

    def taken(self, share: float) -> tuple[Evaluation, History]:
        """The point that this share of the step leads to."""
        at, old = self.at, self.at.parameters
        covariances = old.blocks(self.gradient.beta_covariance)
        mean, loadings, clock = (
            one.with_better_variances(covariance, share)
            for one, covariance in zip(old.smooths, covariances, strict=True)
        )
        each = zip(old.terms.every, self._variance_steps(share), strict=False)
        model = old.with_processes([term.process.scaled(1 + share * (by - 1)) for term, by in each])
        noise, change = self._next_noise(share)
        model = replace(model, mean=mean, loadings=loadings, clock=clock, noise=noise)
        newton, length = self._beta_step(model)
        length = length if share == 1 else share
        step = self._trusted(length * newton) if share == 1 else share * self._trusted(newton)
        history = History(noise.correlations - old.noise.correlations, newton, length)
        # A part of a step from a rising to a falling mean does neither.
        model = with_monotone_means(model.with_coefficients(old.coefficients + step), self.monotone)
        heavy = (self.heavy_values, self.heavy_curves)
        model, effects = with_next_tails(self.gradient, model, change, share, *heavy)

        own, shared = map(np.multiply, self._followed(step), at.scales)
        # The linear model knows nothing of the constraints, so a warp that meets one stays.
        excess = old.excess(at.warps - at.terms.warps.of((own, shared)))
        follows = ~old.falls(excess) & ((excess**2 - at.excess**2).sum(axis=1) < _MOST_EXCESS)
        start = Evaluation(at.records, model, effects.moved(own, shared, -1.0 * follows))
        # The effects follow the parameters in full, but take only the share of their own step.
        # Under a wider prior, the same gradient would hold them back much further.
        held = at.terms.split((1 - share) * np.minimum(at.deviations / start.deviations, 1.0) ** 2)
        (own, shared), whole = self.gradient.determinant_by_effects, self.gradient.by_effects
        end = descended(start, (own - held[0] * whole[0], shared - held[1] * whole[1]))
        if (better := end.copy_evidence >= start.copy_evidence - _HARMLESS).all():
            return end, history
        # The step takes determinants and penalties as linear, which fails for weakly known warps.
        return end.with_effects(end.effects.where(at.records, better, start.effects)), history
