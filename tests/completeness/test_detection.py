import numpy as np
import pytest

import koilib
from koilib.runs.parameters.model import DETECTION_CURVES

PUBLISHED = {
    "tenenbaum": (0.22, 0.62, 0.85),
    "threshold": (1, 1, 1),
    "ramp": (0.2, 0.4, 0.6),
    "q1q16": (0.432, 0.768, 0.927),
    "dr25": (0.401, 0.809, 0.927),
}


@pytest.mark.parametrize("name", DETECTION_CURVES)
def test_curves_rise_from_zero_through_their_published_values(name):
    curve = koilib.detection_curve(name)
    assert curve([8, 10, 12]) == pytest.approx(PUBLISHED[name], abs=1e-3)
    assert curve(0) == 0
    assert np.all(np.diff(curve(np.linspace(0, 100, 2000))) > -1e-12)


def test_the_threshold_is_a_step():
    assert koilib.detection_curve("threshold")([7.09, 7.11]).tolist() == [0, 1]


def test_an_unknown_curve_names_the_nearest():
    with pytest.raises(koilib.InputError, match="Did you mean tenenbaum"):
        koilib.detection_curve("tennenbaum")
