"""One PAMM of a given rank and warp basis on its way to convergence."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from warpfit.fpca.components import eigenfunctions
from warpfit.numerics.jit import Array
from warpfit.pamm.parameters import Linearised, Parameters, WarpBasis, update_modes
from warpfit.pamm.scoring import Smoothing, score
from warpfit.sample import Sample

_WHILE_FITTING = (4, 0.02)  # most steps and tolerance for a curve's mode in one round


@dataclass
class Candidate:
    """Parameters with the curves' modes under them."""

    sample: Sample
    parameters: Parameters
    smoothing: Smoothing
    modes: Array
    registered: Array
    least_loss: float  # of a perfect fit, from which the deviance is measured
    linear: list[Linearised] = field(default_factory=list)
    log_likelihood: float = -math.inf  # Laplace's approximation, up to a constant of the data
    deviance: float = math.inf
    freedom: float = 0.0
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))
    damping: float = 1.0
    last_move: Array | None = None

    @property
    def criterion(self) -> float:
        """The marginal log-likelihood less the Bayesian information criterion's charge."""
        return self.log_likelihood - 0.5 * max(math.log(self.sample.n_curves), 2) * self.freedom

    def settle(self, restart: bool = False) -> float:
        """Find the modes; return the mean squared change of the registered times."""
        sample, parameters, before = self.sample, self.parameters, self.registered
        self.modes, self.registered = state = self.modes.copy(), before.copy()
        self.linear = sample.map(
            lambda block: update_modes(block, sample, parameters, state, _WHILE_FITTING, restart)
        )
        objective, half_log_det = np.sum([part.values.sum(axis=0) for part in self.linear], axis=0)
        phi = parameters.dispersion
        objective -= self.least_loss / phi
        self.deviance = float(phi * (2 * objective - np.vdot(self.modes, self.modes)))
        constant = sample.t.size * sample.family.normaliser(phi)
        self.log_likelihood = float(-objective - half_log_det - constant)
        return sample.mean_squared_difference(self.registered, before)

    def advance(self, restart: bool = False) -> float:
        """One round: better parameters, then their modes. Returns the change, as `settle` does.

        The step is right for the linear model only. It is halved while it costs the real one more
        than a unit of log-likelihood a curve; if that never ends, nothing moves and the change is
        the largest possible.
        """
        old = replace(self)
        step = score(
            self.sample, self.linear, self.modes, old.parameters, self.smoothing, self.deviance
        )
        start, end = old.parameters.vector, step.parameters.vector
        for share in self.damping * 0.5 ** np.arange(6):
            phi = old.parameters.dispersion ** (1 - share) * step.parameters.dispersion**share
            self.parameters = replace(
                old.parameters.with_vector(start + share * (end - start)), dispersion=phi
            )
            self.modes, self.registered = (
                old.modes + share * (step.modes - old.modes),
                old.registered,
            )
            change = self.settle(restart)
            if self.log_likelihood >= old.log_likelihood - self.sample.n_curves:
                break
        else:
            vars(self).update(vars(old))
            change = 1.0
        self.smoothing, self.freedom, self.covariance = (
            step.smoothing,
            step.freedom,
            step.covariance,
        )
        # The linear model moves with the modes, so rounds can swing back and forth: calm them.
        move, last = self.registered - old.registered, self.last_move
        if last is not None and move @ last < -0.5 * math.sqrt((move @ move) * (last @ last)):
            self.damping = max(self.damping / 2, 1 / 16)
        self.last_move = move
        return change

    def run(self, rounds: int, gain: float) -> "Candidate":
        """Advance until a round moves the log-likelihood by less than `gain`."""
        for count in range(rounds):
            before = self.log_likelihood
            self.advance()
            if count and abs(self.log_likelihood - before) < gain:
                break
        return self

    def _changed(self, parameters: Parameters, modes: Array) -> "Candidate":
        other = replace(self, parameters=parameters, modes=modes, damping=1.0, last_move=None)
        other.settle()
        return other

    def with_warps(self, warps: WarpBasis) -> "Candidate":
        """A candidate in another warp basis that starts from the same warps."""
        old, rank = self.parameters, self.parameters.rank
        convert = warps.basis.conversion_from(old.warps.basis)[warps.free, old.warps.free]
        factor = warps.lateness * old.warps.lateness * convert @ old.phase
        phase, modes = factor_and_modes(factor @ factor.T, self.modes[:, rank:] @ factor.T)
        parameters = replace(old, warps=warps, phase=phase)
        return self._changed(parameters, np.hstack([self.modes[:, :rank], modes]))

    def _axes(self) -> Array:
        """The principal components' axes in c, largest first."""
        amplitude = self.parameters.amplitude
        return np.linalg.eigh(amplitude.T @ self.parameters.basis.gram @ amplitude)[1][:, ::-1]

    def determined(self) -> Array:
        """For each principal component, the share of its scores' variance that the data reveal."""
        return ((self.modes[:, : self.parameters.rank] @ self._axes()) ** 2).mean(axis=0)

    def with_rank(self, rank: int) -> "Candidate":
        """A candidate with only the leading components."""
        old, kept = self.parameters, self._axes()[:, :rank]
        modes = np.hstack([self.modes[:, : old.rank] @ kept, self.modes[:, old.rank :]])
        return self._changed(replace(old, amplitude=old.amplitude @ kept), modes)

    def variances(self) -> Array:
        """The variances of the principal components, largest first."""
        amplitude = self.parameters.amplitude
        return eigenfunctions(self.parameters.basis, amplitude @ amplitude.T)[0][
            : amplitude.shape[1]
        ]


def factor_and_modes(covariance: Array, deviations: Array) -> tuple[Array, Array]:
    """L, with some room to grow in every direction, and u for warps with these deviations."""
    size = len(covariance)
    room = 0.01 * np.trace(covariance) / size + 1e-6
    factor = np.linalg.cholesky(covariance + room * np.eye(size))
    return factor, np.linalg.solve(factor, deviations.T).T
