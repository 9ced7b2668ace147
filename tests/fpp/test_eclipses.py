import batman
import numpy as np
import pytest

from koilib.fpp.eclipses import eclipse, ratio_for_depth


def from_batman(k, b, u):
    p = batman.TransitParams()
    p.t0, p.per, p.rp, p.a, p.ecc, p.w = 0, 2 * np.pi, k, 1e4, 0, 90
    p.inc, p.u, p.limb_dark = np.degrees(np.arccos(b / 1e4)), u, "quadratic"
    times = np.r_[0, (np.arange(300) + 0.5) / 300] * np.sqrt((1 + k) ** 2 - b**2) / 1e4
    lost = 1 - batman.TransitModel(p, times).light_curve(p)
    return lost[0], lost[1:].mean() / lost[0]


def test_depths_and_shapes_are_batmans_from_small_planets_to_occultations():
    rng = np.random.default_rng(0)
    k = 10 ** rng.uniform(-2.2, 0.8, 300)
    b = 0.999 * rng.random(300) * (1 + k)
    depth, shape = eclipse(k, b, 0.45, 0.25)
    true_depth, true_shape = np.transpose(
        [from_batman(*pair, [0.45, 0.25]) for pair in zip(k, b, strict=True)]
    )
    assert np.median(np.abs(depth / true_depth - 1)) < 0.002
    assert depth == pytest.approx(true_depth, rel=0.07)
    assert shape == pytest.approx(true_shape, abs=0.006)


def test_closed_forms_for_a_uniform_star():
    assert eclipse(0.1, 0.3, 0, 0)[0] == pytest.approx(0.01, rel=1e-3)
    assert eclipse(3, 0.5, 0, 0)[0] == pytest.approx(1, rel=1e-3)
    assert eclipse(0.1, 0, 0, 0)[1] == pytest.approx(1 / 1.1, abs=0.003)
    assert eclipse(0.1, 1.2, 0, 0)[0] == 0


@pytest.mark.parametrize(("k", "b"), [(0.01, 0), (0.03, 0.96), (0.25, 1.2), (8, 8.95)])
def test_the_ratio_is_recovered_from_the_depth(k, b):
    depth = float(eclipse(k, b, 0.4, 0.3)[0])
    assert ratio_for_depth(depth, b, 0.4, 0.3) == pytest.approx(k, rel=0.01)
