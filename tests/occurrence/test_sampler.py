import emcee
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse import csr_array

from koilib.occurrence.likelihood import Likelihood
from koilib.occurrence.sampler import sample

OVERLAP, EXPOSURE = np.array([[1, 0.2]] * 4 + [[0.3, 1.0]] * 2), np.array([2.0, 4.0])
TWO_BINS = Likelihood(csr_array(OVERLAP), np.ones(6), EXPOSURE, np.eye(2))


def test_it_matches_brute_force_under_two_priors(rng):
    grid = np.stack(np.meshgrid(*[np.linspace(-14, 4, 500)] * 2), axis=-1).reshape(-1, 2)
    likelihood = (np.exp(grid) @ OVERLAP.T).prod(1) * np.exp(-np.exp(grid) @ EXPOSURE)
    each = [likelihood * np.exp(-(grid**2).sum(1) / 2 / s**2) / s**2 for s in (0.3, 2)]
    density = sum(each)
    mean = np.average(grid, 0, density)

    chains = sample(TWO_BINS, [np.eye(2) / 0.3**2, np.eye(2) / 2**2], 10_000, rng)
    draws = chains.theta.reshape(-1, 2)
    assert draws.mean(0) == pytest.approx(mean, abs=0.05)
    assert draws.var(0) == pytest.approx(np.average((grid - mean) ** 2, 0, density), rel=0.15)
    assert chains.prior.mean() == pytest.approx(each[1].sum() / density.sum(), abs=0.025)


def test_it_matches_emcee_on_five_blurred_bins(rng):
    overlap, count = rng.random((12, 5)) ** 4, rng.uniform(0.5, 1, 12)
    exposure, basis = rng.uniform(0.5, 6, 5), np.eye(5) + 0.3 * rng.standard_normal((5, 5))
    likelihood = Likelihood(csr_array(overlap), count, exposure, basis)

    def log_posterior(theta):
        rate = likelihood.level * np.exp(theta @ basis.T)
        return np.log(rate @ overlap.T) @ count - rate @ exposure - (theta**2).sum(1) / 2

    theirs = emcee.EnsembleSampler(64, 5, log_posterior, moves=emcee.moves.DEMove(), vectorize=True)
    theirs.random_state = np.random.RandomState(1).get_state()
    theirs.run_mcmc(0.3 * rng.standard_normal((64, 5)), 2000)
    expected = np.percentile(theirs.get_chain(discard=200, flat=True), [16, 50, 84], axis=0)
    ours = sample(likelihood, [np.eye(5)], 6000, rng).theta.reshape(-1, 5)
    assert np.percentile(ours, [16, 50, 84], axis=0) == pytest.approx(expected, abs=0.09)


def test_the_gradient_is_the_likelihoods():
    theta = np.array([0.3, -0.5])
    expected = approx_fprime(theta, lambda x: TWO_BINS(x[None])[0][0])
    assert TWO_BINS(theta[None])[1][0] == pytest.approx(expected, abs=1e-5)
