import numpy as np
import pytest
from support import EPHEMERIS, light_curve

import koilib
from koilib.core.constants import LONG_CADENCE
from koilib.transits.likelihood import FoldedLikelihood
from koilib.transits.model import TransitModel, batman_flux, orbit

U = (0.4, 0.28)


def parameters(k, b, hours=2.0):
    return np.array([0.002, np.log(k), b / (1 + k), np.log(hours / 24)])


@pytest.mark.parametrize("exposure", [LONG_CADENCE, 1 / 1440])
@pytest.mark.parametrize("k", [0.005, 0.03, 0.15, 0.6])
def test_the_table_is_batman(k, exposure):
    offset = np.linspace(-0.07, 0.07, 141)
    for b in (0, k, 0.7, 1 - k, 1, 1 + 0.8 * k):
        theta = parameters(k, b)
        # An even count keeps off mid-transit, where these b are batman's singular points.
        expected = batman_flux(theta, 4.3, U, offset, exposure, 200)
        found = TransitModel(U).flux(theta, 4.3, offset, exposure)
        assert found == pytest.approx(expected, abs=0.004 * (1 - expected.min()) + 1e-8)


def test_the_orbit_has_the_duration_asked_for():
    k, b, distance = orbit(parameters(0.1, 0.6, hours=3), 2.0)
    assert koilib.transit_duration(2.0, distance, k, b) == pytest.approx(3)


def test_the_fast_likelihood_is_the_plain_one(rng):
    windows = koilib.cut_windows(light_curve(), EPHEMERIS)
    fast = FoldedLikelihood(windows, TransitModel(U), 4.3, 2 / 24)
    weight = windows.error**-2

    def plain(flux):
        residual = windows.flux - flux
        return -0.5 * weight @ (residual - np.average(residual, weights=weight)) ** 2

    thetas = np.array(
        [parameters(*rng.uniform([0.037, 0, 1.9], [0.043, 0.8, 2.1])) for _ in range(30)]
    )
    thetas[:, 0] = rng.normal(0, 3e-4, 30)
    expected = [
        plain(batman_flux(t, 4.3, U, windows.offset, windows.exposure, 61)) - plain(1)
        for t in thetas
    ]
    assert min(expected) > 500
    assert fast(thetas) == pytest.approx(expected, abs=0.3)
    assert fast(np.array([parameters(0.04, 1.2), parameters(np.nan, 0)])).tolist() == [-np.inf] * 2


def test_a_nan_never_becomes_a_flat_curve():
    with pytest.raises(koilib.InputError, match="finite"):
        batman_flux(parameters(np.nan, 0), 4.3, U, np.zeros(3), LONG_CADENCE)


def test_a_planet_that_only_touches_the_limb_hides_nothing():
    for nudge in range(-4, 5):
        theta = parameters(0.03, 1.03 * (1 + nudge * 2e-16))
        assert batman_flux(theta, 4.3, U, np.zeros(1), LONG_CADENCE) == pytest.approx(1, abs=1e-8)


def test_values_on_a_limit_are_accepted_however_they_round():
    for tenths in range(13):
        TransitModel((tenths / 10, (12 - tenths) / 10))
    for tenths in range(1, 100):
        koilib.Ephemeris(tenths / 10, 135.0, 6 * tenths / 10)
    with pytest.raises(koilib.InputError, match="Limb darkening"):
        TransitModel((0.8, 0.401))
    with pytest.raises(koilib.InputError, match="quarter of the period"):
        koilib.Ephemeris(0.7, 135.0, 4.201)
