from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import koilib
from koilib import RADIUS, PoissonEstimator, integrate
from koilib.occurrence.poisson import _Posterior


def test_the_sampler_matches_brute_force_on_two_blurred_bins(rng):
    overlap = np.array([[1, 0.2]] * 4 + [[0.3, 1.0]] * 2)
    posterior = _Posterior(overlap, np.ones(6), np.array([3.0, 5.0]), np.zeros(2), np.eye(2))
    grid = np.stack(np.meshgrid(*[np.linspace(-6, 4, 300)] * 2), axis=-1).reshape(-1, 2)
    density = (np.exp(grid) @ overlap.T).prod(1) * np.exp(
        -np.exp(grid) @ [3, 5] - (grid**2).sum(1) / 2
    )
    mean = np.average(grid, 0, density)
    draws = posterior.sample(20_000, rng)
    assert draws.mean(0) == pytest.approx(mean, abs=0.03)
    assert draws.var(0) == pytest.approx(np.average((grid - mean) ** 2, 0, density), rel=0.07)
    evidence = np.log(density.sum() * (10 / 299) ** 2 / (2 * np.pi))
    assert posterior.log_evidence == pytest.approx(evidence, abs=0.1)
    assert posterior(mean)[1] == pytest.approx(
        approx_fprime(mean, lambda x: posterior(x)[0]), abs=1e-5
    )


def test_it_undoes_the_scatter_that_the_wkde_doubles(completeness, rng):
    truth = 30 * koilib.example_populations()["two peaks"]
    planets = koilib.mock_planets(completeness, truth, rng, scatter=True)
    poisson = PoissonEstimator(completeness).estimate(planets, 400, rng)
    wkde = koilib.Bootstrap(completeness, 0.2).estimate(planets, 400, rng)
    assert integrate((poisson.rate - truth) ** 2) < 0.25 * integrate((wkde.rate - truth) ** 2)
    assert poisson.npps == pytest.approx(integrate(truth), rel=0.06)


def test_its_band_covers_a_smooth_truth(completeness, rng):
    methods = {"": koilib.poisson_estimator(completeness, 200)}
    trials = koilib.run_trials(
        completeness, koilib.broken_power_law(), methods, 50, rng, scatter=True
    )
    assert 0.6 < trials[""].mean_coverage(0.7, 3) < 0.85


def test_false_positives_count_in_part_and_unseen_radii_are_not_reported(bundled, rng):
    estimator, planets = PoissonEstimator(bundled.completeness), bundled.survey.planets
    full, half = (estimator.estimate(replace(planets, fpp=f), 1000, rng) for f in (0.0, 0.5))
    assert half.between(1, 3) == pytest.approx(full.between(1, 3) / 2, rel=0.08)
    assert bundled.completeness.eta_disc(estimator.min_radius) == pytest.approx(0.055, abs=0.006)
    assert not full.high[estimator.min_radius > RADIUS].any()
