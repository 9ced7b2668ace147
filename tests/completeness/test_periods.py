import numpy as np
import pytest
from scipy import integrate, stats

import koilib


def test_log_flat_is_its_formula():
    def shape(x):
        return np.exp(min(x - 1, 0) / 0.5)

    low, high = np.log10([0.5, 150])
    expected = integrate.quad(shape, low, np.log10(4))[0] / integrate.quad(shape, low, high)[0]
    assert koilib.log_flat_periods().cdf(4) == pytest.approx(expected, abs=2e-4)


def test_draws_follow_the_model(rng):
    model = koilib.log_flat_periods(1, 40)
    assert stats.kstest(model.draw(20_000, rng), model.cdf).pvalue > 0.01


def test_the_kde_is_scipys_with_geometric_weights(bundled):
    x = np.log10(bundled.survey.planets.period)
    reference = stats.gaussian_kde(x, weights=10 ** (2 * x / 3))
    reference.set_bandwidth(reference.factor * 0.15 / np.sqrt(reference.covariance[0, 0]))
    model = koilib.period_kde(bundled.survey)
    expected = reference(np.log10(model.period)) / reference.integrate_box_1d(
        x.min(), np.log10(150)
    )
    assert model.density == pytest.approx(expected, abs=1e-3)
