"""Two-step GFPCA, "FGAMM" (Gertheiss et al. 2017; Bauer et al. 2021, 3.2).

Step one smooths the covariance of the centred values and divides it by g′(α(s))·g′(α(t)), which
approximates the latent covariance (Hall et al. 2008). Step two takes its leading eigenfunctions as
known, and estimates the mean and the scores in a generalised mixed model.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer.covariance import smooth_covariance
from warpfit.classical.bauer.mixed import MixedFit, fit_mixed
from warpfit.core.components import Components, RankRule, eigenfunctions, shares_of
from warpfit.core.mean import Mean, fit_mean
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

_LARGEST_DIVISOR = 100.0


class Spectrum(NamedTuple):
    """Falling eigenvalues, their functions as columns of coefficients, and their shares."""

    values: Array
    functions: Array
    shares: Array


@functools.lru_cache(maxsize=8)
def _joint_basis(mean: Basis, surface: Basis) -> tuple[Basis, Array]:
    """One basis that holds the mean and the eigenfunctions, and the mean's way into it."""
    joint = mean.joined_with(surface)
    return joint, joint.conversion_from(mean)


@dataclass
class TwoStep:
    """The estimator. Each call starts from the result of the one before."""

    mean_basis: Basis
    surface_basis: Basis
    rank: RankRule
    _marginal: Mean | None = None
    _mixed: MixedFit | None = None

    def __call__(self, sample: Sample) -> Components:
        """The components of a sample."""
        joint, embed = _joint_basis(self.mean_basis, self.surface_basis)
        start = None if self._marginal is None else self._marginal.coefficients
        self._marginal = marginal = fit_mean(sample, self.mean_basis, True, start)
        values, functions, shares = self.spectrum(sample, marginal.coefficients, joint)
        rank = self.rank.choose(shares)

        coefficients, smoothing = marginal.coefficients, marginal.smoothing
        dispersion = marginal.dispersion if sample.family.has_dispersion else 1.0
        variances = np.maximum(values[:rank], 1e-2 * dispersion)
        if self._mixed is not None:
            last, coefficients, smoothing = self._mixed
            dispersion = last.dispersion
        model = Components(
            joint, embed @ coefficients, functions[:, :rank], variances, shares[:rank], dispersion
        )
        first = MixedFit(model, coefficients, smoothing)
        self._mixed = fit_mixed(sample, first, self.mean_basis, embed)
        return self._mixed.components

    def spectrum(self, sample: Sample, mean: Array, joint: Basis) -> Spectrum:
        """Step one, given the marginal mean."""
        values, functions = eigenfunctions(joint, self._latent_covariance(sample, mean))
        return Spectrum(values, functions, shares_of(values))

    def _latent_covariance(self, sample: Sample, mean: Array) -> Array:
        """The smoothed covariance over g′(α(s))·g′(α(t)), as coefficients in the joint basis.

        The smoother's error is of the size of the surface's peak, and dividing by a tiny g′ would
        blow it up. So only a range of 1 to 100 is divided out after smoothing, and the rest of it,
        where there is any, before.
        """
        (joint, embed), family = _joint_basis(self.mean_basis, self.surface_basis), sample.family
        slope = family.response_slope(joint.at_nodes @ (embed @ mean))
        least = min(family.least_slope, slope.max() / 5)
        after = max(slope.max() / _LARGEST_DIVISOR, least)

        def residuals(y: Array, eta: Array) -> Array:
            # Dividing keeps them small, even where the mean is extrapolated to a huge `after`.
            before = (
                after if slope.min() >= after else np.clip(family.response_slope(eta), least, after)
            )
            return (y - family.response(eta)) / before

        surface = smooth_covariance(sample, self.surface_basis, (self.mean_basis, mean), residuals)
        design = self.surface_basis.design(joint.quadrature[0])
        latent = joint.project(design / np.maximum(slope / after, 1.0)[:, None])
        return latent @ surface @ latent.T
