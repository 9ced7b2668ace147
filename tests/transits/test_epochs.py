from dataclasses import replace

import numpy as np
import pytest

from koilib import Ephemeris, InputError, LightCurve
from koilib.transits.epochs import place_epoch, refuse_brightening

BTJD = 2167.0


def boxes(ephemeris, depth=0.003, start=3660):
    time = start + np.arange(4000) / 200
    dip = np.abs(ephemeris.fold(time)[1]) < ephemeris.duration / 48
    flux = 1 - depth * dip + 5e-4 * np.random.default_rng(0).standard_normal(len(time))
    return LightCurve(time, flux, 0 * time + 5e-4, 0 * time + 1 / 200, time_zeros=(BTJD,))


@pytest.mark.parametrize("period", [3.1, 1.7345, 8.21])
@pytest.mark.parametrize("start", [3660, 5830], ids=["near", "where the BKJD looks like a BTJD"])
def test_an_epoch_is_placed_in_any_system(period, start):
    curve = boxes(Ephemeris(period, 3667.2, 2.4), start=start)
    for epoch in (3667.2, 1500.2, 2458500.2):
        assert epoch + place_epoch(curve, period, epoch, 2.4) == pytest.approx(3667.2)


def test_other_data_never_make_an_epoch_a_btjd():
    curve = replace(boxes(Ephemeris(3.3, 3667.2, 2.4)), time_zeros=())
    assert place_epoch(curve, 3.3, 1500.2, 2.4) == 0
    assert place_epoch(replace(curve, time_zeros=(-54832.5,)), 3.3, 58499.7, 2.4) == -54832.5
    with pytest.raises(InputError, match="--time-system btjd"):
        place_epoch(replace(curve, time=curve.time - BTJD), 3.3, 2458500.2, 2.4)


def test_a_brightening_is_refused_but_not_the_side_of_a_dip():
    ephemeris = Ephemeris(3.1, 3667.2, 2.4)
    with pytest.raises(InputError, match="brightens"):
        refuse_brightening(boxes(ephemeris, -0.003), ephemeris)
    for shift in np.linspace(-0.25, 0.25, 21):
        refuse_brightening(boxes(ephemeris), replace(ephemeris, epoch=3667.2 + shift))
