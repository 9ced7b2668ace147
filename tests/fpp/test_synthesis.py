import math
from dataclasses import replace

import numpy as np
import pytest

from koilib import InputError
from koilib.core.geometry import scaled_distance
from koilib.datasets.fpp_populations import kepler_populations
from koilib.fpp.candidate import DEFAULTS, Candidate
from koilib.fpp.iteration import planet_odds
from koilib.fpp.synthesis import synthesize

POPULATIONS = kepler_populations()
PLANET = Candidate(
    "b", 10, 500, 3.7, impact=0.3, snr=40, teff=5770, star_radius=1, star_mass=1, kepmag=14
)
GRAZE = replace(PLANET, depth=3000, duration=2.2, impact=1.2, snr=80)


def run(candidate=PLANET, seed=0, populations=POPULATIONS, **changes):
    return synthesize(replace(candidate, **changes), populations, np.random.default_rng(seed))


def test_a_flat_transit_is_a_planet_and_a_deep_v_is_suspect():
    assert run().fpp < 0.01 < 0.2 < run(GRAZE).fpp < run(GRAZE, period=1, duration=1).fpp
    assert sum(run(GRAZE).probability.values()) == pytest.approx(1)
    assert run(depth=3e5, impact=0.9, snr=500, duration=4).fpp > 0.999


def test_the_planets_prior_is_their_number_times_the_chance_of_a_transit():
    rates, radius = POPULATIONS.planets, np.geomspace(0.1, 25, 500)
    number = np.trapezoid(rates.by_radius(radius), np.log10(radius)) * rates.by_period(100)
    e = np.random.default_rng(0).beta(0.867, 3.03, 100_000)
    chance = np.mean(1 / (1 - e**2)) / scaled_distance(100, 1, 1)
    assert run(period=100).prior["planet"] == pytest.approx(number * chance, rel=0.15)


def test_background_binaries_follow_the_area_the_latitude_and_the_limits():
    def prior(**changes):
        return run(**{"exclusion_radius": 1} | changes).prior["beb"]

    assert prior(exclusion_radius=3) == pytest.approx(9 * prior())
    assert prior(latitude=6) > 3 * prior(latitude=20)
    assert prior(latitude=-20) == prior(latitude=20)
    assert prior(secondary_limit=5) < prior(secondary_limit=400)
    assert run(odd_even_limit=1).prior["eb_twice"] < run(odd_even_limit=300).prior["eb_twice"]


def test_the_field_is_the_simulations_at_its_own_latitude_and_denser_near_the_plane():
    def brighter_than_21(latitude):
        edges, counts = POPULATIONS.field.at(latitude)
        return np.interp(21, edges[1:], counts.sum(axis=0).cumsum()) * 3600**2

    assert brighter_than_21(15.79) == pytest.approx(POPULATIONS.field.counts[:, :13].sum())
    assert 5 < brighter_than_21(6) / brighter_than_21(20) < 15


def test_the_odds_do_not_depend_on_how_common_planets_are():
    rates = replace(POPULATIONS.planets, per_dex_radius=POPULATIONS.planets.per_dex_radius / 10)
    usual, rare = run(), run(populations=replace(POPULATIONS, planets=rates))
    assert rare.fpp > usual.fpp
    assert planet_odds(rare.fpp, rare.fpp_prior) == pytest.approx(
        planet_odds(usual.fpp, usual.fpp_prior)
    )


def test_the_stated_error_is_the_scatter_between_seeds():
    runs = [run(seed=seed, impact=0.97, duration=1.5, snr=20) for seed in range(25)]
    stated = np.sqrt(np.mean([run.fpp_error**2 for run in runs]))
    assert 0.5 < np.std([run.fpp for run in runs]) / stated < 2


@pytest.mark.parametrize("star", [{"teff": 3100}, {"teff": 7000}, {"star_radius": 2.5}])
def test_four_numbers_are_enough(star):
    bare = Candidate("b", 8, 900, 2.5, **star)
    assert set(bare.missing()) == set(DEFAULTS) - set(star)
    found = run(bare)
    assert found.candidate.missing() == ["impact"]
    assert 0 < found.fpp < 1


def test_a_signal_like_nothing_simulated_is_flagged():
    assert run().explained
    assert not run(duration=90, depth=20_000, snr=300).explained


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"depth": math.nan}, "it has no depth"),
        ({"period": -3}, "period is -3; it must be a positive number"),
        ({"depth": 0.001}, "it must be in ppm"),
        ({"duration": 200}, "half of its period"),
        ({"teff": math.nan, "star_radius": math.nan}, "neither a temperature nor a radius"),
        ({"exclusion_radius": -1}, "cannot be negative"),
        ({"u1": 2, "u2": 2}, "limb darkening"),
    ],
)
def test_what_cannot_be_computed_has_a_reason(changes, reason):
    with pytest.raises(InputError, match=reason):
        run(**changes)
