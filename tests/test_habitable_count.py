import numpy as np
import pytest
from support import make_stars

import koilib
from koilib.constants import EARTH_SUN_RATIO
from koilib.habitable_count import count_in_zones


def test_the_exposure_is_the_yield_of_planets_placed_one_by_one(rng):
    stars, curve, copies = make_stars(2000, rng), koilib.detection_curve(), 100
    inside = koilib.Planets(["a", "b", "c"], 40.0, [1.0, 1.0, 3.0], 0.01, 0.01, [0, 0.5, 0])
    found = count_in_zones(
        koilib.Survey(stars, inside, 0.5, 100), curve, koilib.habitable_zones(stars), inside
    )

    hosts = stars.select(np.tile(np.arange(len(stars)), copies))
    zones, (a, b, impact) = koilib.habitable_zones(hosts), rng.random((3, len(hosts)))
    period = zones.inner * (zones.outer / zones.inner) ** a
    k = EARTH_SUN_RATIO * 0.5 * 2.8**b / hosts.radius
    distance = koilib.scaled_distance(period, hosts.radius, hosts.mass)
    depth = koilib.mean_depth(k, impact, hosts.u1, hosts.u2)
    duration = koilib.transit_duration(period, distance, k, impact)
    snr = koilib.transit_snr(depth, duration, period, hosts.cdpp, hosts.days_observed)
    expected = np.sum((period < 100) * curve(snr) / distance) / copies

    assert found.exposure == pytest.approx(expected, rel=0.03)
    assert found.seen == pytest.approx(1.5)
    assert found.rate == pytest.approx(1.678 / found.exposure, rel=1e-3)  # the median of Gamma(2)
