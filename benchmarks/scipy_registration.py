"""Registration in plain SciPy, one SLSQP problem per curve: the peer, and the tests' reference."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gammaln


def warp_design(t, size):
    """The design of a curve's inverse warp, and the coefficients of the identity."""
    breaks = np.quantile(np.unique(t), np.linspace(0, 1, size - 2))
    knots = np.concatenate([[t[0]] * 3, breaks, [t[-1]] * 3])
    return BSpline.design_matrix(t, knots, 3).toarray(), (
        knots[1:-3] + knots[2:-2] + knots[3:-1]
    ) / 3


def curve_loss(beta, log_rate, design, y, template, family, penalty, length):
    """The penalised loss of one curve."""
    eta = template(design @ beta)
    if family == "gaussian":
        losses = (y - eta) ** 2 / 2
    elif family == "gamma":
        shape = np.exp(log_rate + eta)
        losses = gammaln(shape) - shape * log_rate - (shape - 1) * np.log(y) + np.exp(log_rate) * y
    else:
        losses = (np.exp(eta) if family == "poisson" else np.logaddexp(0, eta)) - y * eta
    return losses.sum() + penalty * y.size * (beta[-1] - beta[0] - length) ** 2


def register_curve(t, y, template, family, incomplete, size, penalty, start=None):
    """The warp's coefficients and its loss, from `start` or the identity."""
    design, identity = warp_design(t, size)
    beta = identity if start is None else start
    free = np.ones(size + 1, bool)
    free[[0, -2, -1]] = (
        incomplete in ("leading", "full"),
        incomplete in ("trailing", "full"),
        family == "gamma",
    )
    data, log_rate = (design, y, template, family, penalty, t[-1] - t[0]), 0.0
    if family == "gamma":
        log_rate = minimize_scalar(lambda rho: curve_loss(beta, rho, *data), bounds=(-9, 9)).x
    first = np.append(beta, log_rate)

    def whole(x):
        theta = first.copy()
        theta[free] = x
        return theta

    def loss(x):
        theta = whole(x)
        return curve_loss(theta[:-1], theta[-1], *data)

    bounds = np.array([(0, 1)] * size + [(-12, 12)])[free]
    rising = {"type": "ineq", "fun": lambda x: np.diff(whole(x)[:-1])}
    result = minimize(loss, first[free], method="SLSQP", bounds=bounds, constraints=rising)
    return whole(result.x)[:-1], result.fun
