from dataclasses import replace

import numpy as np
import pytest

import koilib


@pytest.fixture(scope="module")
def individual():
    return koilib.estimate(weighting="individual")


def test_the_whole_range_is_the_total_and_parts_add_up(bundled, individual):
    whole = bundled.box()
    assert (whole.period, whole.radius) == ((0.5, 150), (0, 8))
    assert whole.rate == pytest.approx(bundled.function.npps)
    assert whole.interval == pytest.approx(bundled.function.interval(), rel=1e-4)
    parts = [bundled.box(period, (1, 2)).rate for period in ((0.5, 10), (10, 150))]
    assert sum(parts) == pytest.approx(bundled.function.between(1, 2))
    assert individual.box().rate == pytest.approx(individual.function.npps_raw)


def test_individual_weights_give_their_sum_and_its_counting_error(individual):
    planets = individual.survey.planets
    inside = planets.period < 10
    weights = (individual.weights * planets.kernels.mass(np.array([0.8, 4]))[:, 0])[inside] / 3898
    box = individual.box((0.5, 10), (0.8, 4))
    assert box.rate == pytest.approx(weights.sum())
    assert np.ptp(box.interval) / 2 == pytest.approx(np.linalg.norm(weights), rel=0.1)


def test_an_empty_box_gets_the_poisson_limit(individual):
    box = individual.box((0.5, 1), (5, 8))
    stars, period = individual.survey.stars, np.geomspace(0.5, 1, 200)
    transits = len(stars) * stars.transit_probability(period).mean()  # and all would be found
    assert box.n_planets == 0 and not box.unseen
    assert box.upper_limit == pytest.approx(3 / transits, rel=0.03)
    assert box.interval[0] == 0 and box.interval[1] == pytest.approx(1.83 / transits, rel=0.03)


def test_a_box_that_could_not_be_seen_says_so(bundled):
    box = bundled.box((80, 150), (0.3, 0.45))
    assert box.unseen and "prior" in box.note and "could not see" in repr(box)
    assert not bundled.box((1, 10), (1, 2)).note


@pytest.mark.parametrize(
    ("period", "radius", "message"),
    [
        ((1, 200), (1, 2), "covers 0.5 to 150.*max_period"),
        ((0.1, 2), (1, 2), "min_period"),
        ((1, 2), (1, 12), "max_radius"),
        ((5, 2), (1, 2), "must rise"),
        ((1, 2), (np.nan, 2), "must rise"),
        (5, (1, 2), "two numbers"),
    ],
)
def test_a_box_beyond_the_run_is_refused(period, radius, message, bundled):
    with pytest.raises(koilib.InputError, match=message):
        bundled.box(period, radius)


def test_a_planet_on_an_edge_is_inside(bundled):
    planets = bundled.survey.planets
    nudged = replace(planets, period=planets.period * (1 + 1e-15))
    result = replace(bundled, survey=bundled.survey.with_planets(nudged))
    assert result.box((0.5, np.sort(planets.period)[9])).n_planets == 10


def test_a_box_below_the_poisson_curve_is_the_priors_and_not_zero():
    result = koilib.estimate(estimator="poisson")
    assert result.box().rate == pytest.approx(result.function.npps, rel=0.01)
    box = result.box((20, 150), (0.25, 0.4))
    assert box.unseen and box.rate > 0 and box.interval[1] > 3 * box.rate
