import emcee
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse import csr_array
from scipy.special import softmax

from koilib.occurrence.laplace import find_mode, likely_modes
from koilib.occurrence.likelihood import Basis, Likelihood
from koilib.occurrence.sampler import sample


def one_period(overlap, count, exposure, patterns):
    terms = np.array([[0] * len(patterns), range(len(patterns))])
    basis = Basis(np.ones((1, 1)), patterns, terms)
    return Likelihood(csr_array(overlap), np.zeros(len(count), int), count, exposure, basis)


def draw(likelihood, precisions, n, rng):
    return sample(
        likelihood, [find_mode(likelihood, precision) for precision in precisions], n, rng
    )


OVERLAP, EXPOSURE = np.array([[1, 0.2]] * 4 + [[0.3, 1.0]] * 2), np.array([2.0, 4.0])
TWO_BINS = one_period(OVERLAP, np.ones(6), EXPOSURE, np.eye(2))


def test_it_matches_brute_force_under_two_priors(rng):
    grid = np.stack(np.meshgrid(*[np.linspace(-14, 4, 500)] * 2), axis=-1).reshape(-1, 2)
    likelihood = (np.exp(grid) @ OVERLAP.T).prod(1) * np.exp(-np.exp(grid) @ EXPOSURE)
    densities = [likelihood * np.exp(-(grid**2).sum(1) / 2 / s**2) / s**2 for s in (0.3, 2)]
    density = sum(densities)
    mean = np.average(grid, 0, density)

    chains = draw(TWO_BINS, [np.eye(2) / 0.3**2, np.eye(2) / 2**2], 10_000, rng)
    draws = chains.theta.reshape(-1, 2)
    assert draws.mean(0) == pytest.approx(mean, abs=0.05)
    assert draws.var(0) == pytest.approx(np.average((grid - mean) ** 2, 0, density), rel=0.15)
    assert chains.prior.mean() == pytest.approx(densities[1].sum() / density.sum(), abs=0.025)


def test_it_matches_emcee_on_five_blurred_bins(rng):
    overlap, count = rng.random((12, 5)) ** 4, rng.uniform(0.5, 1, 12)
    exposure, basis = rng.uniform(0.5, 6, 5), np.eye(5) + 0.3 * rng.standard_normal((5, 5))
    likelihood = one_period(overlap, count, exposure, basis)

    def log_posterior(theta):
        rate = likelihood.level * np.exp(theta @ basis.T)
        return np.log(rate @ overlap.T) @ count - rate @ exposure - (theta**2).sum(1) / 2

    theirs = emcee.EnsembleSampler(64, 5, log_posterior, moves=emcee.moves.DEMove(), vectorize=True)
    theirs.random_state = np.random.RandomState(1).get_state()
    theirs.run_mcmc(0.3 * rng.standard_normal((64, 5)), 2000)
    expected = np.percentile(theirs.get_chain(discard=200, flat=True), [16, 50, 84], axis=0)
    ours = draw(likelihood, [np.eye(5)], 6000, rng).theta.reshape(-1, 5)
    assert np.percentile(ours, [16, 50, 84], axis=0) == pytest.approx(expected, abs=0.09)


def test_it_matches_brute_force_when_one_prior_has_fewer_terms(rng):
    line = np.linspace(-12, 4, 401)
    grid = np.stack(np.meshgrid(line, line), axis=-1)
    likelihood = (np.exp(grid) @ OVERLAP.T).prod(-1) * np.exp(-np.exp(grid) @ EXPOSURE)
    prior = np.exp(-(line**2) / 8) / np.exp(-(line**2) / 8).sum()
    short, full = likelihood[line.searchsorted(-1e-9)] @ prior, prior @ likelihood @ prior

    chains = draw(TWO_BINS, [np.eye(1) / 4, np.eye(2) / 4], 6000, rng)
    assert chains.prior.mean() == pytest.approx(full / (short + full), abs=0.03)
    assert not chains.theta[chains.prior == 0][:, 1].any()


def test_the_gradient_and_curvature_are_the_likelihoods(rng):
    row, terms = np.sort(rng.integers(3, size=20)), np.indices((2, 3)).reshape(2, -1)
    overlap = rng.random((20, 3, 4)) * (row[:, None, None] == np.arange(3)[:, None])
    basis = Basis(rng.standard_normal((3, 2)), rng.standard_normal((4, 3)), terms)
    likelihood = Likelihood(
        csr_array(overlap.reshape(20, -1)), row, rng.random(20), rng.random(12), basis
    )
    theta = 0.3 * rng.standard_normal(5)
    slope = approx_fprime(theta, lambda x: likelihood(x[None])[0][0])
    bend = approx_fprime(theta, lambda x: likelihood(x[None])[1][0])
    assert likelihood(theta[None])[1][0] == pytest.approx(slope, abs=1e-4)
    assert likelihood.curvature(theta) == pytest.approx(-bend, abs=1e-4)


def test_the_search_keeps_the_priors_that_hold_the_evidence():
    likelihood = one_period(np.eye(2), np.array([400.0, 3.0]), np.ones(2), np.eye(2))
    widths = np.array([0.01, 0.1, 1, 5, 500])

    def precision(choice):
        return np.diag(widths[list(choice)] ** -2)

    every = {c: find_mode(likelihood, precision(c)).evidence for c in np.ndindex(5, 5)}
    share = dict(zip(every, softmax(list(every.values())), strict=True))
    kept = likely_modes(likelihood, precision, (5, 5))
    assert len(kept) < 10 and sum(share[choice] for choice in kept) > 0.95
