from dataclasses import replace

import numpy as np
import pytest

import koilib


def test_scaling_the_stars_is_scaling_the_radii_in_both_tables(tables):
    stars, planets = tables
    scaled = koilib.estimate(stars=stars, planets=planets, stellar_radius_scale=1.2)
    by_hand = koilib.estimate(
        stars=stars.assign(radius=1.2 * stars.radius),
        planets=planets.assign(radius=1.2 * planets.radius, radius_err=1.2 * planets.radius_err),
    )
    assert scaled.function.raw == pytest.approx(by_hand.function.raw, abs=1e-6)


def test_scaling_the_stars_scales_a_grids_radii(tables):
    grid = {"period": [0.5, 0.5, 150, 150], "radius": [0.3, 5] * 2, "efficiency": [0.2, 1, 0.1, 1]}
    given = {"stars": tables[0], "planets": tables[1], "completeness": grid}
    plain, scaled = (koilib.estimate(**given, stellar_radius_scale=s) for s in (1, 1.25))
    assert scaled.weights == pytest.approx(plain.weights / 1.25, rel=1e-3)  # only R*/a changes


def test_a_candidate_counts_as_its_reliability_times_one_less_its_fpp(tables):
    stars, planets = tables
    given = koilib.estimate(stars=stars, planets=planets.assign(fpp=0.2, reliability=0.5))
    plain = koilib.estimate(stars=stars, planets=planets.assign(fpp=0.0))
    assert given.weights == pytest.approx(0.4 * plain.weights)


def test_reliability_is_counted_once_whoever_made_the_planets(bundled):
    planets = replace(bundled.survey.planets, reliability=0.5)
    for version in (planets, planets.with_reliability()):
        result = koilib.analyse(bundled.survey.with_planets(version), bundled.detection)
        assert result.weights == pytest.approx(0.5 * bundled.weights)


def test_iterating_the_fpps_leaves_the_false_alarms_alone(tables):
    planets = tables[1].assign(fpp=0.01, fpp_prior=0.01, reliability=0.5)
    fpp = koilib.estimate(stars=tables[0], planets=planets, iterate_fpp=True).survey.planets.fpp
    assert fpp.min() >= 0.5 and np.median(fpp) < 0.505
