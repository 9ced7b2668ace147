import numpy as np
import pytest

import koilib
from koilib.datasets import paper_planets
from koilib.runs import fpps
from koilib.runs.signals import sample_signals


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


def test_only_table_1s_assigned_fpps_are_kept(shared):
    planets = koilib.load(koilib.Parameters(data="paper", fpp_source="synthesis"))[0].planets
    printed = paper_planets.printed_table().loc[planets.name]
    own = printed.fpp_calculated.to_numpy()
    assert np.array_equal(planets.fpp_calculated, own)
    assert np.array_equal(planets.fpp[~own], printed.fpp[~own])
    assert not np.any(planets.fpp[own] == printed.fpp[own])


def test_the_papers_signals_are_of_faint_stars_in_the_field(shared):
    p = koilib.Parameters(data="paper")
    signals, outside = sample_signals(koilib.load(p)[0], p)
    assert not any(outside)
    assert all(5 < each.latitude < 22 and 12 < each.kepmag < 18 for each in signals)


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
    assert any("it has no depth" in each for each in survey.warnings)
    for scale in (1, 1.2):
        scaled = p.replace(stellar_radius_scale=scale, fpp_source="given")
        radii = [each.star_radius for each in sample_signals(koilib.load(scaled)[0], scaled)[0]]
        assert radii == pytest.approx(scale * stars.radius[:4])
