"""Every term under every family, against dense algebra and finite differences."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import log_ndtr

from tests.support.outside_family import InverseGaussian
from tests.support.outside_term import Hum, hum_process
from tests.support.small_model import (
    close,
    differences,
    plain_curve,
    plain_smooth_prior,
    small_case,
)
from warpfit.families import FAMILIES
from warpfit.model.gradient import Gradient
from warpfit.model.objective import Evaluation
from warpfit.model.shapes import shape_scores
from warpfit.model.variances import variance_gradient

TERMS = ("levels", "gains", "scores", "warps", "forward warps", "a prior mean", "all", "censored")


class Offset(Hum):
    def prior_mean(self, records):
        return np.array([0.05, -0.1])


def case_of(term, family):
    """With that term alone, and independent noise."""
    at = small_case((family,), term == "forward warps", term == "censored", points=4)
    old, none = at.parameters, np.full(1, np.inf)

    def has(name):
        return name in term or term in ("all", "censored")

    noise = old.noise._replace(
        profile=old.noise.profile.first(0),
        correlations=np.zeros(1),
        floors=np.zeros(1),
        value_freedom=none,
        curve_freedom=none,
    )
    model = replace(
        old,
        **{
            name: getattr(old, name).first_terms(9 * has(name))
            for name in ("levels", "gains", "warps")
        },
        loadings=old.loadings.first(2 * has("scores")),
        other_terms=(Offset(hum_process(1)),) * has("a prior mean"),
        noise=noise,
    )
    records = replace(at.records, counts=at.records.ones, errors=0 * at.records.errors)
    typical, rng = (
        Evaluation(records, model, model.terms.typical(records)),
        np.random.default_rng(2),
    )
    own, shared = (rng.normal(0, 0.5 * scale) for scale in typical.scales)
    return typical.with_effects(typical.effects._replace(own=own, shared=shared))


def plain_losses(family, y, sides, eta, dispersion):
    """The negative log-likelihood of each value, and the information on its η."""
    half, score, weight, _ = family.deviance(y, eta)
    exact = half / dispersion + family.normaliser(y, dispersion)[0]
    x = -sides * np.sign(score) * np.sqrt(2 * half / dispersion)
    curvature = -(log_ndtr(x + 1e-4) - 2 * log_ndtr(x) + log_ndtr(x - 1e-4)) / 1e-8
    return np.where(sides, -log_ndtr(x), exact), weight / dispersion * np.where(sides, curvature, 1)


@functools.cache
def plain_predictors(term):
    """For each curve: its standardised effects, η, and its derivatives in those and in β.

    None of them depends on the family.
    """
    at = case_of(term, FAMILIES["gaussian"])
    beta, found = at.parameters.coefficients, []
    for copy in range(at.records.n_copies):
        curve = functools.partial(plain_curve, at, copy)
        z = np.append(at.effects.own[copy], at.effects.shared[copy]) / at.deviations[copy, 0]
        jacobian = differences(lambda x, curve=curve: curve(x, beta)[0], z)
        design = differences(lambda b, curve=curve, z=z: curve(z, b)[0], beta, 1e-4)[0]
        found.append((z, curve(z, beta)[0], jacobian, design))
    return found


def plain_objective(at, predictors):
    model, records = at.parameters, at.records
    (family,), total, information = model.noise.shaped(records.families), 0.0, 0.0
    for copy, (z, eta, jacobian, design) in enumerate(predictors):
        rows, scale, centre = records.copy == copy, at.deviations[copy, 0], np.zeros(z.size)
        for term in model.terms.others:
            centre[term.columns] = term.prior_mean(records)
        dispersion = np.full(eta.size, np.exp(model.noise.log_variances[0]))
        losses, weights = plain_losses(
            family, records.y[rows], records.sides[rows], eta, dispersion
        )
        precision = np.eye(z.size) + jacobian * weights @ jacobian.T
        total -= losses.sum() + ((z - centre / scale) ** 2).sum() / 2
        total -= np.linalg.slogdet(precision)[1] / 2
        crossed = design * weights @ jacobian.T
        information += design * weights @ design.T - crossed @ np.linalg.solve(precision, crossed.T)
    used = [one for one in model.smooths if one.count]
    priors, densities = zip(*map(plain_smooth_prior, used), strict=True)
    prior = block_diag(*(block for each in priors for block in each[0]), 1 / 9)
    total -= (model.pivots[0] - model.mean.centre.mean()) ** 2 / 18 + np.log(3)
    return total + sum(densities) - np.linalg.slogdet(information + prior)[1] / 2


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("family", [*FAMILIES.values(), InverseGaussian()], ids=lambda f: f.name)
def test_the_objective_and_its_gradient(family, term):
    at = case_of(term, family)
    model, noise, gradient = at.parameters, at.parameters.noise, Gradient(at)
    assert at.log_evidence == pytest.approx(plain_objective(at, plain_predictors(term)), abs=1e-4)

    def slopes(change, point):
        """Of the objective, along one direction in which the point moves."""
        direction = np.random.default_rng(0).normal(size=np.shape(point))
        return direction, differences(
            lambda x: change(point + x * direction).log_evidence, np.zeros(1)
        )

    def check(found, change, point):
        direction, expected = slopes(change, point)
        assert close(np.vdot(found, direction), expected)

    def under(model):
        return Evaluation(at.records, model, at.effects)

    for part, found in zip(("own", "shared"), gradient.by_effects, strict=True):
        check(
            -found,
            lambda x, part=part: at.with_effects(at.effects._replace(**{part: x})),
            getattr(at.effects, part),
        )
    by_beta = model.prior_gradient - gradient.by_coefficients
    check(by_beta, lambda beta: under(model.with_coefficients(beta)), model.coefficients)

    def scaled(logs):
        ends = np.cumsum([one.process.terms for one in at.terms.every])
        *parts, of_noise = np.split(logs, ends, axis=1)
        each = zip(at.terms.every, parts, strict=True)
        new = model.with_processes([one.process.scaled(np.exp(by)) for one, by in each])
        return under(
            replace(new, noise=noise._replace(log_variances=noise.log_variances + of_noise[0]))
        )

    by_variances = variance_gradient(gradient, *at.standardised)
    is_free = np.append(np.ones(by_variances.size - 1), np.ptp(family.dispersions) > 0)
    check(by_variances * is_free, lambda logs: scaled(logs * is_free), 0 * by_variances)
    if noise.shapes:
        fixed = np.zeros(family.fixed)
        check(
            np.append(fixed, shape_scores(gradient).sum(axis=1)),
            lambda x: under(
                replace(
                    model,
                    noise=noise._replace(
                        shapes=((*noise.shapes[0][: fixed.size], *x[fixed.size :]),)
                    ),
                )
            ),
            np.array(noise.shapes[0]),
        )
