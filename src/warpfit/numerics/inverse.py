"""Inverses of symmetric matrices, at a third of the cost of general ones."""

import numpy as np
from scipy.linalg import lapack

from warpfit.numerics.jit import Array


def inverses(matrices: Array) -> tuple[Array, Array]:
    """Of (count, size, size), with their log determinants: by Cholesky's method, if it holds."""
    found, logs = np.empty(matrices.shape), np.empty(len(matrices))
    for k, matrix in enumerate(matrices):
        root, failed = lapack.dpotrf(matrix)
        if failed:
            return np.linalg.inv(matrices), np.linalg.slogdet(matrices)[1]
        inverse = lapack.dtrtri(root)[0]
        found[k], logs[k] = inverse @ inverse.T, np.log(root.diagonal()).sum()
    return found, 2 * logs
