import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from koilib import RADIUS, Kernels, kernel_density, optimal_bandwidth

fractions = {"plus": st.floats(0.01, 8), "minus": st.floats(0.01, 0.9)}


@given(median=st.floats(0.2, 30), **fractions)
def test_kernels_have_the_percentiles_asked_for(median, plus, minus):
    kernel = Kernels.from_percentiles(median, plus * median, minus * median)
    found = [kernel.percentile(level)[0] / median for level in (16, 50, 84)]
    assert found == pytest.approx([1 - minus, 1, 1 + plus], rel=0.003)
    assert np.all(np.diff(kernel.quantiles) >= 0) and kernel.quantiles.min() > 0
    assert kernel.mass(np.array([0, median, np.inf]))[0] == pytest.approx([0.5, 0.5])


@given(**fractions)
def test_a_lopsided_kernel_has_no_spike(plus, minus):
    steps = np.diff(np.log(Kernels.from_percentiles(1, plus, minus).quantiles))
    assert steps.min() >= 0.049 * min(np.log1p(plus), -np.log1p(-minus))


def test_gaussian_density_is_scipys():
    density = kernel_density(Kernels.gaussian([2.0], 0.15))[0]
    assert density == pytest.approx(stats.norm.pdf(RADIUS, 2, 0.3), abs=3e-3)


def test_samples_give_back_their_distribution(rng):
    truth = stats.lognorm(0.25, scale=1.5)
    density = kernel_density(Kernels.from_samples([truth.rvs(100_000, random_state=rng)]))[0]
    assert density == pytest.approx(truth.pdf(RADIUS), abs=0.04)


def test_average_is_the_expectation():
    assert Kernels.gaussian([2.0], 0.1).average(np.square)[0] == pytest.approx(4.04, rel=1e-4)


def test_widening_leaves_medians_and_wide_kernels_alone():
    kernels = Kernels.from_percentiles([1, 2], [0.02, 2], [0.02, 1])
    wide = kernels.widened(0.2)
    assert wide.percentile(50) == pytest.approx([1, 2])
    assert wide.width[0] == pytest.approx(0.2, rel=1e-3)
    assert wide.quantiles[1] == pytest.approx(kernels.quantiles[1])


def test_bandwidth_rule_on_a_log_normal_with_weights(rng):
    radius = np.exp(rng.uniform(-3, 3, 100_000))
    weights = stats.norm.pdf(np.log(radius), scale=0.5)
    assert optimal_bandwidth(radius, weights) == pytest.approx(0.9 * 0.5 * 0.1, rel=0.02)
