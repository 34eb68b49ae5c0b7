"""The linear mixed model behind a formula, against its dense form."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from warpfit.formulas.mixed_model import _VAGUE, Columns, Sites, Solution, reml

COUNT, SIZE = 24, 2
RNG = np.random.default_rng(0)
FIXED = RNG.normal(size=(COUNT, 2))
GROUPS = [np.arange(COUNT) % 3, np.arange(COUNT) // 4]
ROOTS = RNG.normal(size=(COUNT, SIZE, SIZE))
PRECISIONS = ROOTS @ ROOTS.mT + np.eye(SIZE)
SEEN = RNG.normal(size=(COUNT, SIZE)) + RNG.normal(size=(6, SIZE))[GROUPS[1]]
SITES = Sites(PRECISIONS, (PRECISIONS @ SEEN[..., None])[..., 0])
VARIANCES = RNG.uniform(0.2, 1, (3, SIZE))
COLUMNS = Columns(FIXED, GROUPS)
DESIGN = np.kron(np.column_stack([np.ones(COUNT), FIXED]), np.eye(SIZE))
VAGUE = np.diag(np.repeat(_VAGUE / np.append(1, FIXED.std(axis=0)) ** 2, SIZE))


def prior_of(variances):
    each = zip([np.arange(COUNT), *GROUPS], variances, strict=True)
    random = sum(np.kron(codes[:, None] == codes, np.diag(own)) for codes, own in each)
    return random + DESIGN @ VAGUE @ DESIGN.T


def total_of(variances):
    return prior_of(variances) + block_diag(*np.linalg.inv(PRECISIONS))


def dense_likelihood(variances):
    total, seen = total_of(variances), SEEN.ravel()
    return -(np.linalg.slogdet(total)[1] + seen @ np.linalg.solve(total, seen)) / 2


def test_the_fixed_effects_and_their_covariance():
    found = Solution(COLUMNS, SITES, VARIANCES)
    gain = VAGUE @ DESIGN.T @ np.linalg.inv(total_of(VARIANCES))
    assert found.coefficients.ravel() == pytest.approx(gain @ SEEN.ravel())
    assert found.covariance == pytest.approx(VAGUE - gain @ DESIGN @ VAGUE, abs=1e-8)


def test_the_likelihood_and_its_gradient():
    def found(variances):
        return Solution(COLUMNS, SITES, variances)

    other = VARIANCES[::-1]
    change = found(other).log_likelihood - found(VARIANCES).log_likelihood
    assert change == pytest.approx(dense_likelihood(other) - dense_likelihood(VARIANCES))
    steps = 1e-5 * np.eye(VARIANCES.size).reshape(-1, *VARIANCES.shape)
    slopes = [dense_likelihood(VARIANCES + s) - dense_likelihood(VARIANCES - s) for s in steps]
    gradient = np.concatenate([np.diag(one) for one in found(VARIANCES).excesses]) / 2
    assert gradient == pytest.approx(np.array(slopes) / 2e-5, abs=1e-5)


def test_a_curves_prior_comes_from_the_other_curves_alone():
    means, covariances = Solution(COLUMNS, SITES, VARIANCES).left_out()
    prior, total = prior_of(VARIANCES), total_of(VARIANCES)
    for curve in (0, 13):
        own = np.arange(COUNT * SIZE) // SIZE == curve
        gain = prior[own][:, ~own] @ np.linalg.inv(total[~own][:, ~own])
        assert means[curve] == pytest.approx(gain @ SEEN.ravel()[~own])
        left = prior[own][:, own] - gain @ prior[~own][:, own]
        assert covariances[curve] == pytest.approx(left, abs=1e-8)


def test_no_nearby_variances_are_more_likely_than_those_of_reml():
    best = reml(COLUMNS, SITES).variances
    nearby = np.abs(best + np.random.default_rng(1).normal(0, 0.05, (20, *best.shape)))
    assert max(map(dense_likelihood, nearby)) < dense_likelihood(best)
