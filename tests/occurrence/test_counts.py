"""The check of every rate against the counts, on surveys whose exposure has a closed form."""

import json
from dataclasses import replace

import numpy as np
import pytest

import koilib
from koilib.occurrence.box import Box

N_STARS = 40_000
STARS = koilib.Stars(np.arange(N_STARS), 1.0, 1.0, teff=5772.0)
METHODS = [{}, {"weighting": "individual"}, {"estimator": "poisson"}, {"estimator": "joint"}]


def transits(low, high):
    """Transits from one planet per star, even in ln P: R*/a is 0.238 P^(-2/3) for the Sun."""
    return N_STARS * 0.238 * 1.5 * (low ** (-2 / 3) - high ** (-2 / 3)) / np.log(high / low)


def analysed(period, radius, sees_to=np.inf, max_period=150.0, **settings):
    """Analyse a survey that finds every transiting planet over 1 Earth radius, to a period."""
    periods, radii = np.geomspace(0.4, 200, 200), np.array([0.9, 1.0, 40])
    grid = koilib.RecoveryGrid(periods, radii, np.outer(periods < sees_to, [0.0, 1, 1]))
    period, radius = np.broadcast_arrays(np.array(period, float), np.array(radius, float))
    names = np.array([f"p{i}" for i in range(len(period))], str)
    planets = koilib.Planets(names, period, radius, 0.08 * radius, 0.08 * radius)
    p = koilib.Parameters(n_bootstrap=200, **settings)
    return koilib.analyse(koilib.Survey(STARS, planets, 0.5, max_period), grid, p)


@pytest.fixture(scope="module")
def pile_up():
    """60 planets near 3.5 days and 5 Earth radii, and 140 small ones at all periods."""
    rng = np.random.default_rng(3)
    period = np.r_[rng.lognormal(np.log(3.5), 0.15, 60), np.exp(rng.uniform(0, 4.5, 140))]
    return period, np.r_[rng.lognormal(np.log(5), 0.1, 60), rng.lognormal(0.5, 0.18, 140)]


@pytest.mark.parametrize("method", METHODS)
def test_every_estimator_predicts_the_whole_count(method, pile_up):
    result = analysed(*pile_up, **method)
    assert result.total.resolved and result.total.expected == pytest.approx(200, rel=0.07)
    for histogram in result.histograms():
        assert histogram.seen.sum() == 200
        assert histogram.expected.sum() == pytest.approx(result.total.expected, rel=0.02)


def test_the_joint_fit_follows_a_pile_up_and_a_separable_one_owns_up(pile_up):
    box, period = ((2.5, 5), (3.5, 8)), pile_up[0][:60]
    truth = np.sum((period ** (2 / 3) / 0.238 / N_STARS)[(period > 2.5) & (period < 5)])
    joint, paper = analysed(*pile_up, estimator="joint").box(*box), analysed(*pile_up).box(*box)
    assert joint.resolved and joint.rate == pytest.approx(truth, rel=0.12)
    assert not paper.resolved and paper.expected < 0.7 * paper.seen and "predicts" in paper.note
    counted = paper.note.partition("The counts alone give ")[2].split()[0]
    assert float(counted) == pytest.approx(paper.seen / transits(2.5, 5), rel=0.03)
    assert float(counted) == pytest.approx(truth, rel=0.06)


@pytest.mark.parametrize("extra", [1, 2])
def test_one_or_two_candidates_resolve_nothing(extra, pile_up):
    period, radius = np.r_[pile_up[0], [30, 60][:extra]], np.r_[pile_up[1], [5.0] * extra]
    box = analysed(period, radius, estimator="joint").box((20, 100), (4, 7))
    assert box.n_planets == extra and not box.resolved and "holds only" in box.note
    median = {1: 1.183, 2: 2.176}[extra]  # of a gamma distribution with shape n + 1/2
    counted = box.note.partition("The counts alone give ")[2].split()[0]
    assert float(counted) == pytest.approx(median / transits(20, 100), rel=0.06)


def test_the_counts_alone_are_not_offered_over_all_periods(pile_up):
    box = analysed(*pile_up).box(radius=(4.9, 5.1))
    assert not box.resolved and "counts alone" not in box.note


def test_a_sliver_is_not_resolved(pile_up):
    result = analysed(*pile_up, estimator="joint")
    assert "narrower than the smoothing" in result.box((3.3, 3.6), (3.5, 8)).note
    assert "narrower than the radius errors" in result.box((1, 10), (4.9, 5.1)).note


@pytest.mark.parametrize("method", METHODS)
def test_an_upper_limit_is_no_tighter_than_poissons(method, pile_up):
    box = analysed(*pile_up, **method).box((40, 150), (6.8, 8))
    assert not box.resolved and box.quoted.startswith("under")
    assert box.upper_limit > 0.99 * 3 / transits(40, 150)
    assert box.interval[1] > 0.99 * 1.83 / transits(40, 150)


@pytest.mark.parametrize(
    "method", [*METHODS, {"period_model": "corrected", "radius_bandwidth": "auto"}]
)
def test_a_survey_with_no_planets_gets_its_limits(method):
    result = analysed([], [], **method)
    assert 0.99 < result.box((1, 10), (2, 4)).upper_limit * transits(1, 10) / 3 < 1.5
    assert "under" in result.summary() and "±" not in result.summary()
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["peak_radius"] is None and not document["total"]["resolved"]
    assert "upper limits" in result.warnings[-1]


@pytest.mark.parametrize("method", METHODS)
def test_a_total_with_a_blind_part_is_warned_of(method):
    result = analysed(np.geomspace(1, 20, 30), 3.0, sees_to=27, **method)
    assert not result.total.resolved and "not a measurement" in result.summary()
    assert result.total.blind > 0.9 * np.log(150 / 27) / np.log(300)
    assert any(
        "could not see" in warning and "max_period" in warning for warning in result.warnings
    )
    assert result.box((0.5, 25), (2, 4)).resolved


def test_a_box_outside_the_model_has_no_number_and_is_stored_so():
    box = analysed([3, 8], 2.0, estimator="joint").box(radius=(0.1, 0.2))
    stored = json.loads(json.dumps(box.to_dict(), allow_nan=False))
    assert np.isnan(box.rate) and stored["rate"] is stored["upper_limit"] is None
    assert box.quoted == "unknown" and repr(Box.from_dict(stored)) == repr(box)


def test_no_peak_is_reported_at_an_end_of_the_range():
    result = analysed(np.geomspace(1, 100, 40), np.linspace(2.5, 3.5, 40), max_radius=2.6)
    assert result.function.peak_radius == 2.6 and result.peak.radius is None
    whole = analysed(np.geomspace(1, 100, 40), np.linspace(2.5, 3.5, 40)).peak
    assert whole.resolved and 2.5 < whole.radius < 3.5


@pytest.mark.parametrize("estimator", ["wkde", "joint"])
def test_a_habitable_zone_beyond_the_search_is_not_measured(estimator):
    result = analysed(np.geomspace(1, 10, 40), 1.3, max_period=10.0, estimator=estimator)
    box = result.habitable(koilib.habitable_zones(STARS), (1, 1.5))
    assert box.unseen and not box.resolved and box.quoted == "unknown" and box.expected == 0


def test_one_zone_for_every_star_is_a_box(pile_up):
    result = analysed(*pile_up, estimator="joint")
    zones = koilib.HabitableZones(np.full(N_STARS, 20.0), np.full(N_STARS, 60.0))
    zone, box = result.habitable(zones, (1.2, 2.5)), result.box((20, 60), (1.2, 2.5))
    assert (zone.rate, zone.expected) == pytest.approx((box.rate, box.expected), rel=0.01)
    assert zone.resolved and zone.n_planets == box.n_planets


def test_small_rates_keep_their_figures(pile_up):
    box = replace(analysed(*pile_up).box(), rate=0.0066, interval=(0.0054, 0.0078))
    assert "0.0066 per star (68% interval 0.0054 to 0.0078)" in repr(box)
