import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import koilib
from koilib import RADIUS, Kernels, integrate, wkde


@given(st.lists(st.tuples(st.floats(0.4, 4), st.floats(0, 500)), min_size=1, max_size=20))
def test_the_area_is_the_sum_of_weights_per_star(planets):
    radius, weights = np.array(planets).T
    assert integrate(wkde(Kernels.gaussian(radius, 0.2), weights, 50)) == pytest.approx(
        weights.sum() / 50
    )


def test_the_wkde_is_a_sum_of_gaussians_across_chunks(rng):
    radius, weights = rng.uniform(1, 4, 6000), rng.uniform(1, 100, 6000)
    expected = weights @ stats.norm.pdf(RADIUS, radius[:, None], 0.15 * radius[:, None]) / 1e5
    assert wkde(Kernels.gaussian(radius, 0.15), weights, 10**5) == pytest.approx(expected, abs=1e-3)


def test_integrals_between_grid_points():
    assert integrate(RADIUS**2, 0.513, 2.777) == pytest.approx((2.777**3 - 0.513**3) / 3, rel=1e-4)


def test_a_valley_needs_two_peaks():
    populations = koilib.example_populations()
    assert koilib.valley_ratio(populations["two peaks"]) < 0.6
    assert koilib.valley_ratio(populations["single peak"]) > 1
    assert koilib.valley_ratio(koilib.true_rate(lambda r: 1 / r)) == pytest.approx(1, abs=1e-3)
