from dataclasses import replace

import pytest

import koilib
from koilib import RADIUS, PoissonEstimator, integrate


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
