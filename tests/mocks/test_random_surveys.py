from dataclasses import replace

import numpy as np
import pytest
from support import make_stars

import koilib
from koilib.mocks.random_surveys import SHAPES, TIES, random_population


def test_every_kind_of_population_turns_up_with_its_stated_total(rng):
    drawn = [random_population(rng) for _ in range(40)]
    assert {population.shape for population in drawn} == set(SHAPES)
    assert {population.tie for population in drawn} == set(TIES)
    assert all(1 <= population.rate.between(radius=(0.5, 4))[0] <= 3.5 for population in drawn)


@pytest.mark.parametrize("hosts", [1.0, 0.4])
def test_orbit_by_orbit_yields_what_the_completeness_expects(hosts, rng):
    population = replace(random_population(rng), hosts=hosts)
    stars, curve, truth = make_stars(100_000, rng), koilib.detection_curve(), population.rate
    planets = population.observe(stars, curve, rng).planets
    completeness = koilib.Completeness.premarginalized(stars, koilib.log_flat_periods(), curve)
    exposure = completeness.exposure(truth.period_edges, truth.radius_edges, nodes=1)
    assert len(planets) == pytest.approx(np.sum(exposure * truth.draws), rel=0.08)
    in_systems = np.mean(np.bincount(planets.system)[planets.system] > 1)
    assert (in_systems > 0.3) if hosts < 1 else (in_systems < 0.1)
