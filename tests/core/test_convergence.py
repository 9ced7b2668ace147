import numpy as np
import pytest
from scipy.signal import lfilter

from koilib.core.convergence import diagnose


def test_an_autoregression_is_worth_its_known_number_of_samples(rng):
    chains = lfilter([1], [1, -0.8], rng.standard_normal((5000, 8, 1)), axis=0)
    found = diagnose(np.exp(chains))
    assert found.effective_samples == pytest.approx(40_000 * 0.2 / 1.8, rel=0.15)
    assert found.r_hat == pytest.approx(1, abs=0.01) and not found.warnings


def test_a_stray_chain_a_drift_and_divergences_each_earn_a_warning(rng):
    noise = rng.standard_normal((200, 10, 2))
    stray, drift = noise.copy(), noise + np.linspace(0, 2, 200)[:, None, None]
    stray[:, 0, 1] += 2
    for found in (diagnose(stray), diagnose(drift), diagnose(noise, divergences=50)):
        assert "has not converged" in found.warnings[0]
