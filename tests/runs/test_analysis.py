"""Whole runs: each parameter moves the result as it should, and known truths come back."""

import numpy as np
import pandas as pd
import pytest
from support import make_stars, survey_tables

import koilib
from koilib import estimate


def test_a_seed_gives_the_same_numbers_and_another_seed_the_same_raw_ones(bundled):
    assert estimate().to_dict() == bundled.to_dict()
    other = estimate(seed=1).function
    assert np.array_equal(other.raw, bundled.function.raw)
    assert 0 < abs(other.npps - bundled.function.npps) < 0.06


@pytest.mark.parametrize(
    ("change", "direction"),
    [
        ({"max_period": 30}, -1),
        ({"last_quarter": 6}, +1),  # less data explains the same detections only with more planets
        ({"last_quarter": 17}, -1),
        ({"detection": "threshold"}, -1),
        ({"detection": "ramp"}, +1),
        ({"detection": "q1q16"}, -1),
        ({"detection": [[10, 0], [20, 1]]}, +1),
        ({"period_model": "corrected"}, +1),  # more of the planets are far out, and harder to see
        ({"period_bandwidth": 0.5}, -1),  # smoothing spills planets to short periods
        ({"estimated_noise_scale": 2}, +1),
        ({"drop_estimated": True}, +1),
        ({"exclude": "571.05"}, -1),
    ],
)
def test_the_total_moves_as_physics_says(change, direction, bundled):
    assert direction * (estimate(**change).function.npps_raw - bundled.function.npps_raw) > 0.01


def test_cuts_change_the_sample(bundled):
    inner, cool = estimate(min_period=5), estimate(max_teff=3700)
    assert inner.survey.planets.period.min() >= 5
    assert inner.completeness.transit_probability < bundled.completeness.transit_probability
    assert cool.survey.stars.teff.max() < 3700 and cool.survey.planets.host_teff.max() < 3700
    assert cool.completeness.transit_probability < bundled.completeness.transit_probability
    assert any("not cooler than max_teff" in note for note in cool.survey.notes)


def test_methods_change_the_shape(bundled):
    base = bundled.function
    assert estimate(weighting="individual").function.between(0, 0.9) < 0.8 * base.between(0, 0.9)
    assert estimate(period_model="logflat").completeness.periods.density[-30:].std() < 1e-9
    assert estimate(radius_bandwidth=0.4).function.raw.max() < 0.9 * base.raw.max()
    assert estimate(bootstrap_width=0.05).function.npps_band > 1.3 * base.npps_band
    assert len(estimate(n_bootstrap=17).function.draws) == 17
    poisson = estimate(estimator="poisson").function
    assert poisson.between(1, 4) == pytest.approx(base.between(1, 4), rel=0.1)


def test_twice_the_stars_halve_the_rate(tables):
    stars, planets = tables
    doubled = pd.concat([stars, stars.assign(id=stars.id + 10**6)])
    once, twice = (
        estimate(stars=version, planets=planets).function for version in (stars, doubled)
    )
    assert twice.npps_raw == pytest.approx(once.npps_raw / 2, rel=2e-3)


def test_iterating_raises_the_weights_when_the_prior_was_too_low(tables):
    inputs = {"stars": tables[0], "planets": tables[1].assign(fpp=0.5, fpp_prior=0.01)}
    assert (
        estimate(iterate_fpp=True, **inputs).weights.sum() > 1.7 * estimate(**inputs).weights.sum()
    )


@pytest.mark.parametrize("estimator", ["wkde", "poisson"])
@pytest.mark.parametrize(
    ("stars", "peaks", "periods"),
    [
        ({"size": (0.15, 0.5), "noise": 500, "days": 80}, [(2.2, 0.2, 1)], (0.5, 20)),
        ({"size": (0.8, 1.3), "noise": 60, "days": 1400}, [(1.5, 0.2, 1), (3, 0.1, 1)], (2, 300)),
        ({"size": (0.5, 0.8), "noise": 120}, [(1.6, 0.3, 1)], (1, 60)),
    ],
)
def test_surveys_written_to_files_are_recovered(stars, peaks, periods, estimator, rng, tmp_path):
    truth = koilib.log_normal_peaks(*peaks, npps=1.2)
    for name, table in zip(
        "sp", survey_tables(make_stars(12_000, rng, **stars), truth, rng, *periods), strict=True
    ):
        table.to_csv(tmp_path / name, index=False)
    function = estimate(
        stars=tmp_path / "s",
        planets=tmp_path / "p",
        min_period=periods[0],
        max_period=periods[1],
        period_model="logflat",
        estimator=estimator,
    ).function
    low, high = function.interval()
    assert function.npps == pytest.approx(1.2, abs=2.5 * (high - low) / 2)
    mean_radius = koilib.integrate(koilib.RADIUS * function.rate) / function.npps
    assert mean_radius == pytest.approx(koilib.integrate(koilib.RADIUS * truth) / 1.2, rel=0.06)


def test_a_flat_grid_gives_the_closed_form():
    grid = {"period": [1, 1, 99, 99], "radius": [0.4, 9, 0.4, 9], "efficiency": [0.25] * 4}
    result = estimate(
        stars={"id": np.arange(1000), "radius": np.ones(1000), "mass": np.ones(1000)},
        planets={"name": ["b"], "period": [10], "radius": [2], "radius_err": [0.2]},
        completeness=grid,
        weighting="individual",
    )
    assert result.function.npps_raw == pytest.approx(koilib.scaled_distance(10, 1, 1) / 0.25 / 1000)


def test_a_heavy_planet_earns_a_warning(tables):
    stars, planets = tables
    planets.loc[0, ["radius", "radius_err"]] = 0.3, 0.03
    with pytest.warns(
        koilib.KoilibWarning, match=r"Planet 100\.01 carries \d+% of the total weight"
    ):
        estimate(stars=stars, planets=planets)


def test_corrected_periods_follow_the_iterated_fpps(tables):
    planets = tables[1].assign(fpp=np.where(tables[1].period > 30, 0.9, 0.01), fpp_prior=0.001)
    result = koilib.estimate(
        stars=tables[0], planets=planets, iterate_fpp=True, period_model="corrected"
    )
    expected = koilib.corrected_periods(result.survey, result.detection)
    assert result.completeness.periods.density == pytest.approx(expected.density)


def few_planets(period, radius, **changes):
    stars = {"id": range(60), "radius": [0.5] * 60, "mass": [0.5] * 60}
    stars |= {"cdpp": range(100, 280, 3), "days_observed": [900] * 60}
    radii = np.r_[1.5, 2.0, 1.8, radius]
    planets = {"name": ["a", "b", "c", "odd"], "period": [5, 12, 30, period], "radius": radii}
    return koilib.estimate(stars=stars, planets=planets | {"radius_err": radii / 8}, **changes)


@pytest.mark.parametrize("n_bootstrap", [20, 1000])
def test_a_total_that_rests_on_one_detection_has_its_error(n_bootstrap):
    result = few_planets(9, 0.44, n_bootstrap=n_bootstrap)
    function, (low, high) = result.function, result.function.interval()
    assert function.npps == pytest.approx(result.weights.sum() / 60, rel=1e-3)
    assert 0.5 < (high - low) / 2 / function.npps < 1.4
    assert any("above all odd" in warning and "not valid" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"weighting": "individual", "detection": "dr25"},
        {"period_model": "corrected"},
        {"estimator": "poisson"},
    ],
)
def test_a_planet_too_faint_to_give_a_rate_is_refused_by_name(changes):
    with pytest.raises(koilib.InputError, match=r"Planet odd \(0\.3 R⊕, 140 d\).*exclude"):
        few_planets(140, 0.3, **changes)


def test_giants_beyond_the_grid_are_counted_aloud(paper):
    result = few_planets(3.1, 12)
    assert result.n_outside == 1 and any("1 of 4 planets lie above" in w for w in result.warnings)
    assert "lie above max_radius" in paper.notes[-1] and not paper.warnings


@pytest.mark.parametrize("estimator", ["wkde", "poisson", "joint"])
def test_hot_jupiters_are_counted_up_to_max_radius(estimator, rng):
    stars, n = make_stars(20_000, rng, size=(0.8, 1.0)), 150
    radius, period = rng.uniform(10, 16, n), rng.uniform(2, 5, n)
    planets = koilib.Planets(np.arange(n).astype(str), period, radius, radius / 12, radius / 12)
    p = koilib.Parameters(
        estimator=estimator, max_radius=25, n_bootstrap=200, period_bandwidth=0.02
    )
    result = koilib.analyse(koilib.Survey(stars, planets, 1, 10), koilib.detection_curve(), p)
    expected = np.sum(1 / stars.transit_probability(period)) / len(stars)  # all would be found
    assert result.function.between(8) == pytest.approx(expected, rel=0.12)
    assert result.box((1, 10), (8, 25)).rate == pytest.approx(expected, rel=0.12)
    assert result.to_dict()["radius"][-1] == 25 and not result.n_outside


def test_a_smaller_max_radius_only_cuts_the_curve(bundled):
    cut = koilib.estimate(max_radius=2.5)
    assert cut.function.npps == pytest.approx(bundled.function.between(0, 2.5))
    assert cut.n_outside == np.sum(bundled.survey.planets.radius > 2.5)


@pytest.mark.parametrize("changes", [{}, {"weighting": "individual"}])
def test_vetting_divides_the_weights_once(changes):
    plain, vetted = (koilib.estimate(vetting=share, **changes) for share in (1, 0.8))
    assert vetted.weights == pytest.approx(plain.weights / 0.8)
    again = koilib.analyse(vetted.survey, vetted.detection, vetted.parameters)
    assert again.weights == pytest.approx(vetted.weights)


def test_dr25s_vetting_is_the_fit_for_the_surveys_class():
    survey, grid = koilib.dr25_survey("M")
    vetted = koilib.analyse(survey, grid, koilib.Parameters(vetting="dr25")).detection
    expected = 0.8 * (10 / 86) ** -0.0079 * (2 / 4.4) ** -0.1
    assert vetted(10, 2) / grid(10, 2) == pytest.approx(expected, rel=1e-3)


def test_a_users_survey_is_told_what_the_papers_estimator_assumes(bundled, tables):
    own = koilib.estimate(stars=tables[0], planets=tables[1]).summary().splitlines()[-1]
    assert "same periods" in own and "joint" in own and "joint" not in bundled.summary()
