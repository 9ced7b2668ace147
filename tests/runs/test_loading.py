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
