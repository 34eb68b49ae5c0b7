"""Means that only rise or only fall. A spline does so if its B-spline coefficients do.

Of the two directions, the one that lies nearer to the unconstrained mean is taken.
"""

from dataclasses import replace

import numpy as np

from warpfit.model.parameters import Parameters
from warpfit.numerics.jit import Array


def nearest_monotone(values: Array) -> Array:
    """The rising or falling sequence that is nearest to these values in least squares."""
    from scipy.optimize import isotonic_regression

    both = (isotonic_regression(values, increasing=rises).x for rises in (True, False))
    return np.asarray(min(both, key=lambda found: ((found - values) ** 2).sum()))


def with_monotone_means(model: Parameters, channels: tuple[int, ...]) -> Parameters:
    """With the nearest such means in these channels."""
    if not channels or model.mean.is_template:
        return model
    coefficients = model.mean.coefficients.copy()
    for channel in channels:
        coefficients[channel, 0] = nearest_monotone(coefficients[channel, 0])
    return replace(model, mean=replace(model.mean, coefficients=coefficients))


def monotone_step(step: Array, hessian: Array, mean: Array) -> Array:
    """The step of one channel's β that leads to a monotone mean and is nearest to Newton's.

    Distances are measured by the Hessian. The quadratic programme is solved in its dual form, which
    is a problem of non-negative least squares.
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    size, root = mean.size, np.linalg.cholesky(hessian)
    target = np.append(mean + step[:size], step[size:])
    differences = np.diff(np.eye(size, step.size), axis=0)
    normals = solve_triangular(root, differences.T, lower=True)
    both = [
        signed @ nnls(signed, -root.T @ target, maxiter=30 * size)[0]
        for signed in (normals, -normals)
    ]
    correction = min(both, key=lambda one: one @ one)
    return np.asarray(step + solve_triangular(root.T, correction))
