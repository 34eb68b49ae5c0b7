"""One PAMM of a given rank and warp basis on its way to convergence. Every step gives a new one."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from warpfit.fpca.components import eigenfunctions
from warpfit.methods.pamm.modes import Effort, Linearised, Modes
from warpfit.methods.pamm.parameters import Parameters, WarpBasis, update_modes
from warpfit.methods.pamm.priors import Smoothing
from warpfit.methods.pamm.remainder import first_deviations
from warpfit.methods.pamm.scoring import LinearModel, Step, score
from warpfit.numerics.families import STUDENT
from warpfit.numerics.jit import Array
from warpfit.numerics.likelihood import STUDENT_FREEDOM, point_losses
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

_WHILE_FITTING = Effort(steps=4, tolerance=0.02)


@dataclass(frozen=True)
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
    change: float = 1.0  # the mean squared change of the registered times in the last step

    @property
    def criterion(self) -> float:
        """The marginal log-likelihood less the Bayesian information criterion's charge."""
        return self.log_likelihood - 0.5 * max(math.log(self.sample.n_curves), 2) * self.freedom

    def settled(self, restart: bool = False) -> "Candidate":
        """With the modes found, from the present ones and, to `restart`, from others too."""
        sample, phi = self.sample, self.parameters.dispersion
        modes = Modes(self.modes.copy(), self.registered.copy())
        linear = sample.map(
            lambda block: update_modes(
                block, sample, self.parameters, modes, _WHILE_FITTING, restart
            )
        )
        objective = sum(part.objectives.sum() for part in linear) - self.least_loss / phi
        half_log_det = sum(part.half_log_dets.sum() for part in linear)
        constant = sample.t.size * sample.family.normaliser(phi)
        return replace(
            self,
            modes=modes.v,
            registered=modes.registered,
            linear=linear,
            deviance=float(phi * (2 * objective - np.vdot(modes.v, modes.v))),
            log_likelihood=float(-objective - half_log_det - constant),
            change=sample.mean_squared_difference(modes.registered, self.registered),
        )

    def _eta(self) -> Array:
        at = self.parameters
        splines = at.mean + self.modes[:, : at.first_warp] @ at.heights.T
        return self.sample.at(self.registered).evaluate(at.basis, splines)

    def deviances(self) -> Array:
        """Each point's loss above that of a perfect fit."""
        family, y, phi = self.sample.family, self.sample.y, self.parameters.dispersion
        return point_losses(family.code, y, self._eta(), 1 / phi) - family.least_loss(y) / phi

    def residuals(self) -> tuple[Array, Array]:
        """Each point's residual on the link scale, and its weight at unit dispersion."""
        at, family, eta = self.parameters, self.sample.family, self._eta()
        slope = np.maximum(family.response_slope(eta), 1e-12)
        residuals = (self.sample.y - family.response(eta)) / slope
        if family is STUDENT:
            return residuals, (STUDENT_FREEDOM + 1) / (
                STUDENT_FREEDOM + residuals**2 / at.dispersion
            )
        return residuals, np.ones_like(slope) if family.has_dispersion else slope

    def _misfit(self) -> float:
        """What the dispersion is estimated from: the deviance, or the EM's squares for Student."""
        if self.sample.family is not STUDENT:
            return self.deviance
        residuals, weights = self.residuals()
        return float(weights @ residuals**2)

    def _towards(self, step: Step, restart: bool) -> "Candidate":
        """As much of the step as the real likelihood allows.

        The step is right for the linear model only. It is halved while it costs the real one more
        than a unit of log-likelihood a curve; if that never ends, nothing moves and the change is
        the largest possible.
        """
        for share in self.damping * 0.5 ** np.arange(6):
            parameters = self.parameters.towards(step.parameters, share)
            modes = self.modes + share * (step.modes - self.modes)
            moved = replace(self, parameters=parameters, modes=modes).settled(restart)
            if moved.log_likelihood >= self.log_likelihood - self.sample.n_curves:
                return moved
        return replace(self, change=1.0)

    def advanced(self, restart: bool = False) -> "Candidate":
        """After one round: better parameters, then their modes."""
        linear = LinearModel.of(self.sample, self.parameters, self.linear, self.modes)
        step = score(linear, self.smoothing, self._misfit())
        moved = self._towards(step, restart)
        # The linear model moves with the modes, so rounds can swing back and forth: calm them.
        move, last = moved.registered - self.registered, self.last_move
        swings = last is not None and move @ last < -0.5 * math.sqrt((move @ move) * (last @ last))
        return replace(
            moved,
            smoothing=step.smoothing,
            freedom=step.freedom,
            covariance=step.covariance,
            damping=max(self.damping / 2, 1 / 16) if swings else self.damping,
            last_move=move,
        )

    def run(self, rounds: int, gain: float) -> "Candidate":
        """After rounds until one moves the log-likelihood by less than `gain`."""
        current = self
        for count in range(rounds):
            before, current = current, current.advanced()
            if count and abs(current.log_likelihood - before.log_likelihood) < gain:
                break
        return current

    def _changed(self, parameters: Parameters, modes: Array) -> "Candidate":
        return replace(
            self, parameters=parameters, modes=modes, damping=1.0, last_move=None
        ).settled()

    def with_warps(self, warps: WarpBasis) -> "Candidate":
        """A candidate in another warp basis that starts from the same warps."""
        old = self.parameters
        heights, warp_modes = np.split(self.modes, [old.first_warp], axis=1)
        convert = warps.basis.conversion_from(old.warps.basis)[warps.free, old.warps.free]
        factor = warps.lateness * old.warps.lateness * convert @ old.phase
        phase, modes = factor_and_modes(factor @ factor.T, warp_modes @ factor.T)
        return self._changed(replace(old, warps=warps, phase=phase), np.hstack([heights, modes]))

    def with_remainder(self, variance: float) -> "Candidate":
        """A candidate with a new remainder of this variance."""
        old = self.parameters
        return self._with_heights(replace(old, remainder=first_deviations(old.basis, variance)))

    def with_basis(self, basis: Basis) -> "Candidate":
        """A candidate with the same functions in another basis."""
        old, convert = self.parameters, basis.conversion_from(self.parameters.basis)
        deviations = (
            first_deviations(basis, float(old.remainder @ old.remainder))
            if old.remainder.size
            else old.remainder
        )
        mean, amplitude = convert @ old.mean, convert @ old.amplitude
        return self._with_heights(
            replace(old, basis=basis, mean=mean, amplitude=amplitude, remainder=deviations)
        )

    def _with_heights(self, new: Parameters) -> "Candidate":
        scores, _, warps = np.split(self.modes, [new.rank, self.parameters.first_warp], axis=1)
        return self._changed(
            new, np.hstack([scores, np.zeros((len(scores), new.remainder.size)), warps])
        )

    def _axes(self) -> Array:
        """The principal components' axes in c, largest first."""
        amplitude = self.parameters.amplitude
        return np.linalg.eigh(amplitude.T @ self.parameters.basis.gram @ amplitude)[1][:, ::-1]

    def determined(self) -> Array:
        """For each principal component, the share of its scores' variance that the data reveal."""
        return ((self.modes[:, : self.parameters.rank] @ self._axes()) ** 2).mean(axis=0)

    def revealed(self) -> float:
        """The share of the warps' variance that the data reveal."""
        at, own = self.parameters, slice(self.parameters.first_warp, None)
        unknown = LinearModel.of(self.sample, at, self.linear, self.modes).sums().unknown[own, own]
        variances, axes = at.phase_axes
        left = (axes.T @ unknown @ axes).diagonal() / self.sample.n_curves
        return float(1 - left @ variances / max(variances.sum(), 1e-300))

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
