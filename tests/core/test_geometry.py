import astropy.constants as const
import astropy.units as u
import batman
import numpy as np
import pytest

import koilib
from koilib.core import constants


def model(k, b, distance, limb, time):
    p = batman.TransitParams()
    p.t0, p.per, p.rp, p.a, p.ecc, p.w = 0.0, 1.0, k, distance, 0.0, 90.0
    p.inc, p.u, p.limb_dark = np.degrees(np.arccos(b / distance)), list(limb), "quadratic"
    return batman.TransitModel(p, time).light_curve(p)


def test_constants_are_astropys():
    assert const.R_sun.si.value == pytest.approx(constants.SOLAR_RADIUS, rel=1e-12)
    assert const.R_earth.si.value == pytest.approx(constants.EARTH_RADIUS, rel=1e-12)
    assert const.GM_sun.si.value == pytest.approx(constants.SOLAR_GM, rel=1e-12)


def test_the_earth_orbits_at_one_au():
    expected = (u.au / const.R_sun).decompose().value
    assert koilib.scaled_distance(365.256, 1, 1) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("limb", [(0, 0), (0.35, 0.33), (0.7, 0.2)])
@pytest.mark.parametrize("k", [0.003, 0.02, 0.09, 0.3, 0.5])
def test_mean_depth_is_batmans_averaged_along_the_chord(k, limb):
    for b in (0, k, 0.5, 0.9, 1 - k, 0.999):
        x = (np.arange(2000) + 0.5) / 2000 * np.sqrt(1 - b**2)
        expected = 1 - model(k, b, 1000, limb, np.arcsin(x / 1000) / (2 * np.pi)).mean()
        tolerance = 0.002 if b <= 0.9 else 0.05
        assert koilib.mean_depth(k, b, *limb) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("b", [0, 0.1, 0.9, 1.05])
@pytest.mark.parametrize("distance", [3, 40])
def test_duration_is_the_time_that_batman_spends_in_transit(b, distance):
    time = np.linspace(-0.1, 0.1, 200_001)
    dimmed = np.sum(model(0.1, b, distance, (0, 0), time) < 1) * 1e-6 * 24
    assert koilib.transit_duration(1, distance, 0.1, b) == pytest.approx(dimmed, rel=2e-3)


def test_no_transit_lasts_no_time():
    assert koilib.transit_duration(1, 10, 0.1, 1.11) == 0


def test_snr_counts_time_observed_over_period():
    # 100 transits of three hours, each as deep as the noise.
    assert koilib.transit_snr(100e-6, 3, 10, 100, 1000) == pytest.approx(10)
