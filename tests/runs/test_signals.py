import numpy as np
import pytest

import koilib
from koilib.datasets import paper_planets
from koilib.runs.loading import fpps
from koilib.runs.loading.signals import sample_fpps, sample_signals


def test_the_bundled_planets_get_fpps_once_and_then_from_the_cache(monkeypatch):
    settings = {"max_period": 3, "fpp_source": "synthesis"}
    first = koilib.load(koilib.Parameters(**settings))[0]
    assert first.planets.fpp_calculated.all()
    assert len(set(first.planets.fpp)) == len(first.planets)
    assert "fpp_populations.json" in first.inputs
    monkeypatch.setattr(fpps, "synthesize_many", None)
    assert np.array_equal(
        koilib.load(koilib.Parameters(**settings))[0].planets.fpp, first.planets.fpp
    )
    iterated = koilib.estimate(**settings, iterate_fpp=True).survey.planets
    assert not np.allclose(iterated.fpp_prior, first.planets.fpp_prior)


def test_only_table_1s_assigned_fpps_are_kept(real):
    planets = koilib.load(koilib.Parameters(data="paper", fpp_source="synthesis"))[0].planets
    printed = paper_planets.printed_table().loc[planets.name]
    own = printed.fpp_calculated.to_numpy()
    assert np.array_equal(planets.fpp_calculated, own)
    assert np.array_equal(planets.fpp[~own], printed.fpp[~own])
    assert not np.any(planets.fpp[own] == printed.fpp[own])


def test_the_papers_signals_are_of_faint_stars_in_the_field(real):
    p = koilib.Parameters(data="paper")
    found = sample_signals(koilib.load(p)[0], p)
    signals = found.candidates
    assert not found.outside.any()
    assert all(5 < signal.latitude < 22 and 12 < signal.kepmag < 18 for signal in signals)


def test_your_own_planets_take_their_stars_from_the_stars_table(tables):
    stars, planets = tables[0], tables[1][:4].copy()
    planets["host"] = stars.id[:4].to_numpy()
    with pytest.raises(koilib.InputError, match="needs depth and duration"):
        koilib.estimate(stars=stars, planets=planets, fpp_source="synthesis")
    planets = planets.assign(depth=[900, 700, np.nan, 800], duration=2.0, fpp=[0.5, 1, 0.5, 0.5])
    p = koilib.Parameters(stars=stars, planets=planets, fpp_source="synthesis")
    survey = koilib.load(p)[0]
    assert survey.planets.fpp_calculated.tolist() == [True, False, False, True]
    assert survey.planets.fpp[1:3].tolist() == [1, 0.1]
    assert any("it has no depth" in warning for warning in survey.warnings)
    for scale in (1, 1.2):
        scaled = p.replace(stellar_radius_scale=scale, fpp_source="given")
        signals = sample_signals(koilib.load(scaled)[0], scaled).candidates
        radii = [signal.star_radius for signal in signals]
        assert radii == pytest.approx(scale * stars.radius[:4])


def test_a_table_that_is_unfit_for_fpps_gives_reasons_and_stops_no_chapter(tables):
    planets = tables[1][:2].assign(duration=2.0, host_teff=3600)

    def outcomes(**columns):
        p = koilib.Parameters(stars=tables[0], planets=planets.assign(**columns))
        return sample_fpps(koilib.load(p)[0], p)

    assert all("wrong units" in outcome for outcome in outcomes(depth=0.1))
    good, bad = outcomes(depth=["900", "deep"])
    assert (good.fpp < 1, "deep" in bad) == (True, True)


def test_a_planet_with_several_solutions_takes_its_default_one(tables):
    rows = tables[1].iloc[[0, 0]].assign(depth=[900, 5000], duration=2.0, default_flag=[1, 0])
    p = koilib.Parameters(stars=tables[0], planets=rows)
    assert [candidate.depth for candidate in sample_signals(koilib.load(p)[0], p).candidates] == [
        900
    ]
