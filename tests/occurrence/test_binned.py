import numpy as np
import pytest

import koilib

EDGES = np.geomspace(0.5, 150, 5), np.array([1, 1.5, 2.2, 4])


@pytest.fixture(scope="module")
def individual(completeness):
    return koilib.Completeness.individual(
        completeness.stars, completeness.periods, completeness.recovery
    )


def test_boxes_hold_the_true_rates(individual, rng):
    truth = 200 * koilib.broken_power_law()
    boxes = koilib.occurrence_map(koilib.mock_planets(individual, truth, rng), individual, *EDGES)
    by_radius = np.diff([koilib.integrate(truth, 0, edge) for edge in EDGES[1]])
    expected = np.outer(np.diff(individual.periods.cdf(EDGES[0])), by_radius)
    assert np.abs((boxes.rate - expected) / boxes.error).max() < 3.5


def test_independence_is_rejected_only_when_false(individual, rng):
    chances = []
    for _ in range(60):
        planets = koilib.mock_planets(individual, 4 * koilib.broken_power_law(), rng)
        chances.append(koilib.occurrence_map(planets, individual, *EDGES).independence(rng, 200)[1])
    assert 0.35 < np.mean(chances) < 0.65
    desert = planets.select((planets.period > 9) | (planets.radius < 1.5))
    assert koilib.occurrence_map(desert, individual, *EDGES).independence(rng, 200)[1] < 0.01
