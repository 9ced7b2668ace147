from dataclasses import replace

import numpy as np
import pytest
from support import make_stars

import koilib
from koilib import Completeness
from koilib.core.constants import EARTH_SUN_RATIO
from koilib.runs.parameters.model import DETECTION_CURVES

RADII = np.array([0.3, 0.5, 0.7, 1, 1.5, 2, 4])


@pytest.mark.parametrize("sample", ["bundled", "one star", "subgiants"])
def test_quadrature_agrees_with_the_literal_monte_carlo(sample, bundled, rng):
    stars = {
        "bundled": bundled.survey.stars,
        "one star": make_stars(1, rng),
        "subgiants": replace(make_stars(40, rng, (1, 2.5), noise=20), mass=1.2),
    }[sample]
    periods = koilib.log_flat_periods()
    runs = [koilib.simulate_snrs(stars, periods, rng, 2_000_000 // len(stars)) for _ in range(8)]
    snr, transiting = np.concatenate([run[0] for run in runs]), np.mean([run[1] for run in runs])
    for name in DETECTION_CURVES:
        curve = koilib.detection_curve(name)
        fast = Completeness.premarginalized(stars, periods, curve)
        assert fast.eta_disc(RADII) == pytest.approx(
            [curve(snr * r**2).mean() for r in RADII], abs=0.003
        )
    assert fast.transit_probability == pytest.approx(transiting, rel=0.01)


def test_the_snr_distribution_gives_the_same_efficiency(completeness, bundled):
    earth = koilib.snr_distribution(completeness.stars, completeness.periods)
    expected = [earth.probability @ bundled.detection(earth.snr * r**2) for r in RADII]
    assert completeness.eta_disc(RADII) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("name", ["tenenbaum", "threshold"])
def test_simple_weights_are_the_star_by_star_average(name, bundled):
    stars, planets, curve = (
        bundled.survey.stars,
        bundled.survey.planets,
        koilib.detection_curve(name),
    )
    period, k = planets.period[:, None], EARTH_SUN_RATIO * planets.radius[:, None] / stars.radius
    distance = koilib.scaled_distance(period, stars.radius, stars.mass)
    duration = koilib.transit_duration(period, distance, EARTH_SUN_RATIO / stars.radius, 0)
    snr = koilib.transit_snr(k**2, duration, period, stars.cdpp, stars.days_observed)
    transit, discovery = Completeness.individual(stars, koilib.log_flat_periods(), curve).factors(
        planets
    )
    assert transit == pytest.approx((1 / distance).mean(axis=1))
    assert discovery == pytest.approx(curve(snr).mean(axis=1), abs=0.004)


def test_a_perfect_search_leaves_only_geometry(bundled):
    planets = bundled.survey.planets
    perfect = Completeness.premarginalized(
        bundled.survey.stars, koilib.log_flat_periods(), np.ones_like
    )
    assert perfect.weights(planets) == pytest.approx(0.9 / perfect.transit_probability)


def test_the_order_of_the_stars_does_not_matter(completeness, bundled, rng):
    shuffled = completeness.stars.select(rng.permutation(len(completeness.stars)))
    again = Completeness.premarginalized(shuffled, completeness.periods, bundled.detection)
    assert again.eta_disc(RADII) == pytest.approx(completeness.eta_disc(RADII), rel=1e-12)


def test_an_undetectable_planet_is_named(completeness):
    with pytest.raises(koilib.InputError, match=r"Planet speck .* could not have been detected"):
        completeness.weights(koilib.Planets(["speck"], 5.0, 0.03, 0.001, 0.001))


def test_corrected_periods_recover_the_truth_where_the_papers_lean_short(bundled, rng):
    stars, truth = make_stars(60_000, rng), koilib.log_flat_periods()
    true = Completeness.premarginalized(stars, truth, bundled.detection)
    planets = koilib.mock_planets(true, koilib.log_normal_peaks((1.0, 0.3, 1)), rng, width=0.02)
    survey = koilib.Survey(stars, planets)
    corrected = true.with_periods(koilib.corrected_periods(survey, true.recovery, 0.03))
    uncorrected = true.with_periods(koilib.period_kde(survey, 0.03))
    assert corrected.transit_probability == pytest.approx(true.transit_probability, rel=0.07)
    assert uncorrected.transit_probability > 1.15 * true.transit_probability


def test_corrected_periods_count_a_candidate_as_one_minus_its_fpp(bundled):
    survey = bundled.survey
    planets = replace(survey.planets, fpp=0.0)

    def density(sample):
        return koilib.corrected_periods(survey.with_planets(sample), bundled.detection).density

    # The longest period, listed four times with FPPs that leave one planet in all.
    rows = np.r_[np.argsort(planets.period), [planets.period.argmax()] * 3]
    fpp = np.r_[np.zeros(len(planets) - 1), 0.5, 0.6, 0.9, 1.0]
    assert density(replace(planets.select(rows), fpp=fpp)) == pytest.approx(density(planets), 1e-3)


def test_a_coarse_grid_is_interpolated_through_its_nodes(completeness):
    period, radius = np.geomspace(0.5, 150, 9), np.geomspace(0.3, 8, 16)
    nodes = completeness.recovery(period[:, None], radius)
    grid = koilib.RecoveryGrid.from_injections(period, radius, nodes)
    assert grid(period[:, None], radius) == pytest.approx(nodes, abs=1e-9)
    assert grid(10, 0.1) == 0
    coarse = Completeness.premarginalized(completeness.stars, completeness.periods, grid)
    assert coarse.eta_disc(RADII) == pytest.approx(completeness.eta_disc(RADII), abs=0.003)


def test_an_efficiency_never_exceeds_one(rng):
    period, radius = np.geomspace(1, 40, 30), np.geomspace(0.3, 30, 40)
    for _ in range(5):
        grid = koilib.RecoveryGrid.from_stars(make_stars(200, rng), koilib.detection_curve(), 1, 40)
        for values in (grid.efficiency, grid.at_periods(period), grid(period[:, None], radius)):
            assert values.min() >= 0 and 0.999 < values.max() <= 1
