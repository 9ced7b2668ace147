import numpy as np
import pytest

import koilib
from koilib import RADIUS, integrate


def test_the_test_population_is_the_papers_with_the_slope_corrected():
    truth = koilib.broken_power_law()
    assert integrate(truth) == pytest.approx(3)
    at = np.interp([0.5, 1, 2, 3], RADIUS, truth)
    assert [at[1] / at[0], at[3] / at[2]] == pytest.approx([2**-0.5, 1.5**-3])


def test_mocks_detect_what_literal_surveys_do(completeness, bundled, rng):
    truth = 40 * koilib.broken_power_law()
    mock = koilib.mock_planets(completeness, truth, rng)
    literal = koilib.simulate_detections(
        completeness.stars, completeness.periods, bundled.detection, truth, rng
    )
    assert len(mock) == pytest.approx(len(literal[0]), rel=0.05)
    for ours, theirs in zip((mock.period, mock.radius), literal, strict=True):
        assert np.percentile(ours, [10, 50, 90]) == pytest.approx(
            np.percentile(theirs, [10, 50, 90]), rel=0.08
        )


def test_scatter_widens_the_measured_radii(completeness, rng):
    narrow = koilib.log_normal_peaks((2, 0.02, 1), npps=50)
    measured = koilib.mock_planets(completeness, narrow, rng, width=0.2, scatter=True).radius
    assert np.std(np.log(measured)) == pytest.approx(0.2, rel=0.05)


def test_premarginalized_follows_the_truth_where_simple_falls_short(bundled, rng):
    trials = koilib.validate(bundled.survey, bundled.detection, 150, 300, rng)
    assert trials["premarginalized"].recovered([0.5, 0.7, 1, 2, 3]) == pytest.approx(1, abs=0.17)
    assert np.all(trials["individual"].recovered([0.5, 0.6]) < 0.8)
    assert trials["individual"].recovered([2, 3]) == pytest.approx(1, abs=0.12)


def test_statistics_of_an_estimator_with_known_noise(rng):
    truth = np.ones(len(RADIUS))
    rate = truth + rng.normal(0, 0.1, (5000, 1))
    totals = integrate(rate)[:, None]
    trials = koilib.Trials(truth, rate, rate - 0.1, rate + 0.1, 0, totals + np.array([-1.6, 1.6]))
    assert trials.mean_coverage(1, 3) == pytest.approx(0.683, abs=0.02)
    assert trials.total_coverage == pytest.approx(0.954, abs=0.01)
    assert trials.squared_error(1, 3) == pytest.approx(0.02, rel=0.05)
    assert trials.total_ratio == pytest.approx(1, abs=0.01)


def test_the_share_that_debiasing_helps_is_counted_survey_by_survey():
    truth = np.ones(len(RADIUS))
    raw, rate = (truth + np.c_[errors] for errors in ([0.1, 0.1, 0.1, -0.3], [0.2, -0.2, 0.3, 0.1]))
    trials = koilib.Trials(truth, rate, rate, rate, 0, np.zeros((4, 2)), raw)
    assert trials.debiasing_helps() == 0.25
    assert trials.before_debiasing().squared_error(1, 2) == pytest.approx(0.03)
