"""The recorded blind run must be what today's code gives."""

import runpy

import numpy as np
import pytest
from rough_surveys import FEATURES, rough_population
from support import ROOT

from koilib.datasets.record import blind_run

STALE = "data/blind_run.json is stale: see scripts/blind_run.py"


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "scripts" / "blind_run.py"))


def test_the_estimators_settings_are_those_that_were_tested(script):
    assert script["settings"]() == blind_run()["settings"], STALE


@pytest.mark.parametrize("kept", blind_run()["kept"], ids=lambda kept: str(kept["seed"]))
def test_a_recorded_seed_repeats(kept, script):
    rows = script["trial"](kept["kind"], kept["seed"]).query("method == 'Joint'")
    assert rows["count"].tolist() == kept["count"], STALE
    assert rows.truth.tolist() == pytest.approx(kept["truth"], rel=1e-3), STALE
    # Another processor's chains differ by their sampling noise, a tenth of an error bar or so.
    held, error = rows["count"] > 0, np.subtract(kept["high"], kept["low"]) / 2
    assert np.abs((rows.rate - kept["rate"]) / error)[held].mean() < 0.25, STALE
    assert np.median(((rows.high - rows.low) / 2 / error)[held]) == pytest.approx(1, abs=0.2), STALE
    assert np.mean(rows.resolved == kept["resolved"]) > 0.8, STALE


def test_a_rough_population_differs_from_its_smooth_one_as_its_name_says():
    rates = {name: rough_population(name, np.random.default_rng(5)).rate for name in FEATURES}
    assert 0.05 < rates["few planets"].between(radius=(0.5, 4))[0] < 0.7
    assert np.any(rates["edge"].draws == 0) and np.all(rates["pile-up"].draws > 0)
    group = rates["isolated group"]
    assert group.between(radius=(3.6, 4))[0] < 0.1 * group.between(radius=(4, 12))[0]
    assert 0.003 < rates["giants"].between(radius=(4, 25))[0] < 0.024
