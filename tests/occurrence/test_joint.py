from dataclasses import replace

import numpy as np
import pytest
from support import make_stars

import koilib
from koilib.mocks.random_surveys import Population
from koilib.occurrence.joint import shared_host_error
from koilib.occurrence.valley import valley_radii, valley_slope

PERIODS, RADII = np.geomspace(0.5, 150, 121), np.geomspace(0.3, 12, 161)
JOINT = koilib.Parameters(estimator="joint", n_bootstrap=400)


def sloping_valley(slope):
    """Two peaks, at 1.3 and 2.45 Earth radii at 10 days, and one planet per star."""
    x, y = np.meshgrid(*(np.log(e[1:] * e[:-1]) / 2 for e in (PERIODS, RADII)), indexing="ij")
    y = y - slope * (x - np.log(10))
    sizes = sum(np.exp(-0.5 * ((y - np.log(r)) / 0.18) ** 2) for r in (1.3, 2.45))
    cells = sizes / (1 + np.exp(-1.7 * (x - np.log(8))))
    return koilib.RateMap(PERIODS, RADII, cells[None] / cells.sum())


def test_the_valley_of_a_known_map():
    truth = sloping_valley(-0.1)
    at_10_days = np.interp(10, truth.period, valley_radii(truth)[0])
    assert at_10_days == pytest.approx(np.sqrt(1.3 * 2.45), rel=0.003)
    with pytest.warns(koilib.KoilibWarning, match="is biased"):
        assert valley_slope(truth) == pytest.approx(-0.1, abs=0.003)
    assert np.isnan(valley_slope(replace(truth, draws=truth.draws.cumsum(-1))))


def test_it_recovers_radii_that_are_tied_to_period_where_the_papers_method_cannot(rng):
    truth, curve = sloping_valley(-0.15), koilib.detection_curve()
    survey = Population(truth, "", "", 1, 0.08).observe(make_stars(100_000, rng), curve, rng)
    joint, paper = (koilib.analyse(survey, curve, p) for p in (JOINT, None))
    for box in (((0.5, 150), (0.5, 4)), ((0.5, 5), (2.5, 4)), ((40, 150), (0.8, 1.3))):
        assert joint.box(*box).rate == pytest.approx(truth.between(*box)[0], rel=0.15)
    assert paper.box((0.5, 5), (2.5, 4)).rate < 0.8 * truth.between((0.5, 5), (2.5, 4))[0]
    assert np.nanmedian(valley_slope(joint.function.map)) == pytest.approx(-0.15, abs=0.1)  # 2σ
    assert joint.function.npps == pytest.approx(joint.box(radius=(joint.min_radius, 8)).rate, 0.01)


def test_planets_in_pairs_double_the_variance_of_the_count():
    pairs = koilib.Planets([f"{i // 2}.0{i % 2 + 1}" for i in range(100)], 5.0, 1.0, 0.1, 0.1)
    assert shared_host_error(pairs, 10**9) == pytest.approx(100**-0.5)
    assert shared_host_error(replace(pairs, host=np.arange(100).astype(str)), 5000) == 0


def test_false_positives_count_in_part_and_hosts_widen_the_interval(bundled):
    planets = bundled.survey.planets
    alone = replace(planets, host=np.arange(len(planets)).astype(str))
    shared, single, half = (
        koilib.analyse(bundled.survey.with_planets(version), bundled.detection, JOINT).box(
            radius=(1, 3)
        )
        for version in (planets, alone, replace(alone, fpp=0.55))
    )
    assert half.rate == pytest.approx(single.rate / 2, rel=0.08)
    assert np.ptp(shared.interval) > 1.08 * np.ptp(single.interval)


def test_the_document_has_the_periods_the_map_the_sampler_and_honest_boxes():
    result = koilib.estimate(JOINT)
    document = result.to_dict([(0.5, 1, 5, 8), (80, 150, 0.3, 0.45)])
    periods, cells = document["period_distribution"], document["map"]
    assert np.shape(cells["rate"]) == (len(cells["period"]), len(cells["radius"]))
    total = np.mean(periods["rate"]) * np.log10(300)
    assert total == pytest.approx(document["npps"], rel=0.08)
    assert document["sampler"]["r_hat"] < 1.1 and "R-hat" in result.summary()
    empty, unseen = document["boxes"]
    assert empty["interval"][1] < empty["upper_limit"] < 0.01 and not empty["unseen"]
    assert unseen["unseen"] and "the prior's" in unseen["note"]
