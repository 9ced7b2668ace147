import numpy as np
import pytest

import koilib
from koilib.book import systematics


@pytest.mark.slowest
def test_each_systematic_moves_the_rate_as_arithmetic_says(bundled):
    result = koilib.analyse(*koilib.dr25_survey("M"), koilib.Parameters(**systematics.SETTINGS))
    reruns = systematics.reruns(result, systematics.under_priors(result), bundled.survey.stars)
    shift = {k: np.array(v) / result.box(radius=(1, 4)).rate for k, v in reruns.items()}
    assert list(shift) == list(systematics.CHANGES)
    assert shift["False positives"] == pytest.approx(0.9, abs=0.035)
    passed = 0.8 * (10 / 86) ** -0.0079 * (1.7 / 4.4) ** -0.1  # of a typical planet
    expected = [passed / (1 - k * (1 - passed)) for k in (0.5, 1.5)]
    assert shift["Vetting"] == pytest.approx(expected, abs=0.04)
    assert shift["Noise"][0] > shift["Noise"][1]
    assert 0.9 < shift["Eccentric orbits"][0] < 1
