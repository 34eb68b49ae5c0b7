"""Curves under fitted parameters: their posterior, and what that predicts at any time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.model import modes, scan, windows
from warpfit.model.effects import Effects
from warpfit.model.gradient import Gradient
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Parameters
from warpfit.model.predictor import Predictor
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import gather, offsets_of

_TRIAL_STEPS = 2


class Posterior(NamedTuple):
    """The curves at their best modes; and at `scan.NODES`, the variance that other modes add."""

    at: Evaluation
    other_modes: Array


def conditioned(
    records: Records, model: Parameters, known: Array, tolerance: float = 1e-3
) -> Posterior:
    """Each curve on its own, from its prior's warp and the best of a scan with `known` warps."""
    starts = [model.terms.warps.of(model.terms.prior_means(records))]
    starts += scan.proposals(records, model, known, 2) if model.warps.size else []
    tried = modes.from_each(records, model, starts, _TRIAL_STEPS)
    best = Evaluation(records, model, modes.best_copies(tried, records)[0])
    best = modes.settled(best, 25, tolerance)
    logs = tried.copy_evidence.reshape(len(starts), -1)
    apart = scan.moves_of(model, tried.warps).reshape(*logs.shape, -1)
    apart -= apart[logs.argmax(axis=0), np.arange(records.n_curves)]
    if model.mean.axis.periodic:
        apart -= np.rint(apart)
    weights = np.exp(logs - logs.max(axis=0))[..., None]
    variances = (weights * apart**2).sum(axis=0) / weights.sum(axis=0)
    best = windows.windowed(best)
    summed = windows.posterior_means(best, 1.0 * np.isfinite(best.records.windows)) > 0
    return Posterior(best, variances * ~summed[:, None])


def resumed(records: Records, model: Parameters, warps: Array) -> Posterior:
    """Each curve at the mode that lies nearest to its known warp, without windows."""
    at = modes.settled(modes.started(records, model, warps[:, : model.warps.size]), 6, 0.1)
    return Posterior(at, np.zeros((records.n_curves, scan.NODES.size)))


def weighed(records: Records, model: Parameters, known: Array) -> tuple[Effects, Array, Array]:
    """For curves without windows: their effects, log evidence, and misfit, which is about 1."""
    one = conditioned(records, model, known, 0.5).at
    # Under heavy tails a wild value counts as 5 deviations. Its weight would hide any misfit.
    squares = one.likelihood.innovations**2
    squares = records.by_copy(squares.clip(max=(squares * one.effects.value_weights).clip(5**2)))
    squares += (one.standardised[0] ** 2).sum(axis=(1, 2)) + (one.standardised[1] ** 2).sum(axis=1)
    return one.effects, one.curve_evidence, squares / records.sizes.sum(axis=1)


class Asked(NamedTuple):
    """Times at which each copy of a curve is to be predicted, in one channel."""

    at: Evaluation
    predictor: Predictor
    places: Array  # of each of its records among the times that were asked for

    @staticmethod
    def of(at: Evaluation, channel: int, t: Array, offsets: Array) -> "Asked":
        """Curve i is asked for at t[offsets[i]:offsets[i + 1]]."""
        own, places = gather(offsets, at.records.owners)
        sizes, ones = np.zeros_like(at.records.sizes), np.ones(places.size)
        sizes[:, channel] = np.diff(own)
        records = replace(at.records, y=ones, counts=ones, errors=0 * ones, sides=0 * ones)
        records = replace(records, t=t[places], offsets=offsets_of(sizes.ravel()))
        return Asked(at, Predictor(records, at.parameters, at.effects), places)

    def mean(self, values: Array) -> Array:
        """The posterior mean over the copies, of values at the predictor's records."""
        return np.bincount(self.places, values * self.at.shares[self.predictor.records.copy])

    def _neighbours(self) -> tuple[Array, Array, Array]:
        """For serial noise: the values before and after each time, (2, times); their weights in
        its best prediction; and the share of its variance that they leave.
        """
        seen, asked, noise = self.at.records, self.predictor.records, self.at.parameters.noise
        low, span = min(seen.t.min(), asked.t.min()), np.ptp(np.append(seen.t, asked.t)) + 1
        keys, wanted = (one.series + (one.t - low) / span for one in (seen, asked))
        at = np.array(
            [np.searchsorted(keys, wanted - 1e-9) - 1, np.searchsorted(keys, wanted + 1e-9)]
        )
        near = at.clip(0, keys.size - 1)
        usable = (near == at) & (seen.series[near] == asked.series) & seen.exact[near]
        lags = np.abs(seen.t[near] - asked.t) / noise.spacing
        before, after = usable * noise.correlations[asked.channel] ** np.maximum(lags, 1e-9)
        both = 1 - (before * after) ** 2
        weights = np.array([before * (1 - after**2), after * (1 - before**2)]) / both
        weights *= self.at.effects.value_weights[near].clip(max=1.0)
        return near, weights, (1 - before**2) * (1 - after**2) / both

    @property
    def fitted(self) -> Array:
        """η, with what serial noise carries over from a curve's values at other times."""
        if not self.at.parameters.noise.correlations.any():
            return self.predictor.eta
        near, weights, _ = self._neighbours()
        residual, root, _ = self.at.likelihood.terms
        return self.predictor.eta + (weights * (residual.value / root.value)[near]).sum(axis=0)

    @property
    def tails(self) -> Array:
        """One over the degrees of freedom of a new value. Its curve's scale is uncertain too."""
        noise, records = self.at.parameters.noise, self.predictor.records
        seen = self.at.records.exact_sizes.ravel()[records.series]
        of_value, of_curve = (
            part[records.channel] for part in (noise.value_freedom, noise.curve_freedom)
        )
        return np.minimum(1 / of_value + 1 / (of_curve + seen), 0.5)

    def variances(self, beta_covariance: Array) -> tuple[Array, Array, Array]:
        """The posterior variances of `fitted` and of h, and the dispersion of a new value."""
        at, asked, noise = self.at, self.predictor, self.at.parameters.noise
        gradient, records = Gradient(at, beta_covariance), asked.records
        dispersion = (
            np.exp(asked.log_variance[0]) / at.effects.curve_weights.ravel()[records.series]
        )
        dispersion += noise.floors[records.channel]
        jacobian, (columns, values), serial = asked.jacobian, asked.design, 0 * dispersion
        if noise.correlations.any():
            near, weights, left = self._neighbours()
            for rows, weight in zip(near, weights[..., None], strict=True):
                jacobian = jacobian - weight * at.jacobian[rows]
                columns = np.hstack([columns, at.design[0][rows]])
                values = np.hstack([values, -weight * at.design[1][rows]])
            whole = dispersion * left / (1 - noise.correlations[records.channel] ** 2)
            # Serial noise of measurements is a part of the curve; that of counts is only noise.
            dispersion = np.where(records.exact, np.minimum(dispersion, whole), whole)
            serial = np.maximum(whole - dispersion, 0.0)
        independent = (0 * serial, 0 * serial)
        of_eta = gradient.eta_covariances(records, jacobian, (columns, values), independent)[0][1]
        # The fitted curves define the registered axis, so an error that they share does not count.
        rows, given_beta = asked.warp_jacobian, Gradient(at, 0 * beta_covariance)
        of_time = np.einsum("ja,ja->j", given_beta.with_warp(records, rows), rows)
        return of_eta + serial + (asked.shape[2] * of_time) ** 2 / 2, of_time, dispersion


def height_rows(at: Evaluation, channel: int, h: Array) -> Array:
    """How a curve without effects rises at h with each effect of a series; 0 for those of warps."""
    first = at.effects.take(at.records, np.zeros(1, np.int64))
    first = first._replace(own=0 * first.own, shared=0 * first.shared)
    average = Evaluation(at.records.take(np.zeros(1, np.int64)), at.parameters, first)
    rows = Asked.of(average, channel, h, np.array([0, h.size])).predictor.jacobian
    rows[:, at.terms.warps.columns] = 0.0
    return rows / average.deviations[0, channel]
