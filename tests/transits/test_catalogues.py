import numpy as np
import pandas as pd
import pytest
from support import EPHEMERIS, light_curve

import koilib
from koilib.core.constants import LIMB_DARKENING
from koilib.runs.parameters.model import KOIS
from koilib.runs.running import transit_sample
from koilib.transits.model import TransitModel
from koilib.transits.search import ratio_at_impact


@pytest.mark.parametrize("impact", [0, 0.5, 0.9])
def test_the_true_impact_parameter_gives_the_true_ratio(impact):
    windows = koilib.cut_windows(light_curve(impact=impact, noise=20), EPHEMERIS)
    start = np.array([0.002, np.log(0.03), impact / 1.03, np.log(1.8 / 24)])
    found = ratio_at_impact(windows, TransitModel(LIMB_DARKENING), EPHEMERIS.period, start)
    assert found == pytest.approx(0.04, rel=0.005)


def test_a_deeper_transit_shows_as_depth_and_not_as_the_ridge():
    job = transit_sample.simulated_job("571.01", 1)
    curve = koilib.simulate_light_curve(
        job.ephemeris, 1.1 * 0.023657, 0.043, 30, np.random.default_rng(0), job.limb_darkening
    )
    fit = koilib.FitJob(job.name, curve, job.ephemeris, job.limb_darkening, max_steps=10).run()
    ratios = transit_sample.ratios_to_dr25(job.name, fit)
    assert (ratios["impact"], ratios["limb_darkening"]) == pytest.approx((1.1, 1.1), abs=0.005)


def test_transits_put_into_real_light_curves_come_back_unbiased(real):
    found = [transit_sample.injected_ratios(transit_sample.real_job(koi, 1)) for koi in KOIS[:4]]
    assert np.mean(found) == pytest.approx(1, abs=0.015)


def test_the_depths_computed_for_dr25_are_those_it_lists(real):
    listed = pd.read_csv(real / "kepler_q1_q17_dr25_thompson.csv", comment="#")
    listed.index = listed.kepoi_name.str.lstrip("K0")
    ratio = (transit_sample.catalogue_depths().dr25 / listed.koi_depth).dropna()
    assert len(ratio) > 3000 and ratio.median() == pytest.approx(1, abs=0.01)
    assert np.mean(np.abs(ratio - 1) < 0.05) > 0.85
