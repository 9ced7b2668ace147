from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import koilib


@pytest.fixture
def mock(completeness, rng):
    return koilib.mock_with_false_positives(completeness, 5 * koilib.broken_power_law(), 200, rng)


def test_the_prior_is_the_area_from_two_to_four_thirds():
    planets = koilib.Planets(["a"], 5.0, 3.0, 0, 0, kernels=koilib.Kernels.gaussian([3.0], 0.2))
    expected = 0.5 * (stats.norm.cdf(4, 3, 0.6) - stats.norm.cdf(2, 3, 0.6))
    assert koilib.specific_occurrence(planets, np.array([50.0]), 100) == pytest.approx(
        expected, rel=2e-3
    )


def test_every_start_reaches_one_fixed_point_with_the_known_impostors(mock, completeness):
    candidates, is_false = mock
    solutions = [koilib.iterate_fpp(candidates, completeness, start) for start in (0.002, 0.2, 5)]
    assert all(solution.converged for solution in solutions)
    assert np.ptp([solution.npps[-1] for solution in solutions]) < 0.005
    final = solutions[0].planets
    assert final.fpp.sum() == pytest.approx(is_false.sum(), rel=0.12)
    assert candidates.fpp.sum() > 1.5 * is_false.sum()  # the first prior was far too low
    prior = koilib.specific_occurrence(final, completeness.weights(final), len(completeness.stars))
    odds = koilib.planet_odds(candidates.fpp, candidates.fpp_prior)
    assert final.fpp == pytest.approx(1 / (1 + prior * odds), abs=0.02)


def test_the_papers_rules(completeness):
    planets = koilib.Planets(
        list("abcd"), 5.0, 1.5, 0.2, 0.2, [1, 0.01, 0.4, 0], 0.2, [False, False, False, True]
    )
    assert koilib.iterate_fpp(planets, completeness).planets.fpp == pytest.approx([1, 0.1, 0.4, 0])


def test_running_out_of_steps_is_reported(mock, completeness):
    assert not koilib.iterate_fpp(mock[0], completeness, max_steps=1).converged


def test_a_missing_prior_is_named(mock, completeness):
    with pytest.raises(koilib.InputError, match="Planet mock 1 has no fpp_prior"):
        koilib.iterate_fpp(replace(mock[0], fpp_prior=np.nan), completeness)
