"""One survey gives one answer, by whichever route it is sent."""

import json

import numpy as np
import pandas as pd
import pytest
from support import make_stars, read_json

import koilib
from koilib import InputError, Parameters


def invented(rng):
    """Return stars, and candidates with all that an FPP needs, with every correction apart."""
    made = make_stars(300, rng, size=(0.4, 0.6))
    stars = pd.DataFrame({x: getattr(made, x) for x in ("radius", "mass", "cdpp", "teff")})
    stars = stars.assign(id=10**6 + stars.index, days_observed=1000)
    hosts = stars[stars.teff < 3900][:8].reset_index()
    period, radius = rng.uniform(2, 30, 8).round(3), rng.uniform(1.3, 3.5, 8).round(2)
    planets = pd.DataFrame({"planet": list("bcdefghi"), "host": hosts.id, "period": period})
    return stars, planets.assign(
        Rp=radius, Rp_err=0.3, st_rad=hosts.radius, st_mass=hosts.mass, st_teff=hosts.teff,
        depth=(1.1e6 * (radius / 109.1 / hosts.radius) ** 2).round(), duration=period ** (1 / 3),
        fpp=np.r_[1, rng.uniform(0, 0.5, 7)], reliability=rng.uniform(0.5, 1, 8), fpp_prior=0.2,
    )  # fmt: skip


def spellings(planets):
    total = planets.assign(totalReliability=planets.reliability * (1 - planets.fpp))
    return [planets, total, total.drop(columns="reliability"), total.drop(columns="fpp")]


@pytest.mark.parametrize("seed", range(3))
def test_every_route_gives_one_answer(cli, tmp_path, seed):
    rng = np.random.default_rng(seed)
    stars, planets = invented(rng)
    stars.to_csv("stars.csv", index=False)
    method = {
        "max_teff": 4000 - 100 * seed,
        "vetting": [1, 0.8, "dr25"][seed],
        "iterate_fpp": seed == 1,
        "period_model": ["kde", "corrected", "logflat"][seed],
        "max_period": 40,
        "n_bootstrap": 20,
    }
    flags = [part for pair in method.items() for part in ("-p", *pair)] + [
        "-p",
        "stars",
        "stars.csv",
    ]

    def command(*more):
        status, output, errors = cli("estimate", "--json", *more)
        assert status == 0, errors
        return json.loads(output)["npps"]

    given, synthesized = [], []
    for number, table in enumerate(spellings(planets)):
        table.to_csv(path := f"planets{number}.csv", index=False)
        p = Parameters(**method).replace(stars="stars.csv", planets=path)
        by_steps = koilib.analyse(*koilib.load(p), p)
        (tmp_path / "steps.json").write_text(json.dumps(by_steps.to_dict()))
        (point,) = koilib.sweep({"seed": [p.seed]}, p)
        assert cli("fpp", path, "--out", f"fpps{number}", "--jobs", 1)[0] == 0
        given += [
            command(*flags, "-p", "planets", path, "--out", f"out{number}"),
            command("-f", f"out{number}/results.json"),
            command("-f", "steps.json"),
            koilib.estimate(stars=stars, planets=table, **method).function.npps,
            by_steps.function.npps,
            point.result["npps"],
        ]
        synthesized += [
            command(*flags, "-p", "planets", path, "-p", "fpp_source", "synthesis"),
            command(*flags, "-p", "planets", f"fpps{number}/planets.csv"),
        ]
        assert set(table) <= set(pd.read_csv(f"fpps{number}/planets.csv"))
    assert given == pytest.approx([given[0]] * len(given), rel=1e-6)
    assert synthesized == pytest.approx([synthesized[0]] * len(synthesized), rel=1e-6)
    assert synthesized[0] > 1.02 * given[0]


def test_the_weights_hold_each_correction_once(rng):
    stars, planets = invented(rng)
    plain = koilib.estimate(stars=stars, planets=planets.drop(columns=["fpp", "reliability"]))
    result = koilib.estimate(stars=stars, planets=planets, vetting=0.5)
    factor = planets.reliability * (1 - planets.fpp) / 0.5
    assert result.weights == pytest.approx(plain.weights * factor)


def test_a_total_that_cannot_be_parted_takes_no_second_fpp(cli, rng):
    stars, planets = invented(rng)
    total = spellings(planets)[1].drop(columns=["fpp", "reliability"])
    whole = koilib.estimate(stars=stars, planets=planets).function.npps
    assert koilib.estimate(stars=stars, planets=total).function.npps == pytest.approx(whole)
    total.to_csv("total.csv", index=False)
    assert "count twice" in cli("fpp", "total.csv", "--out", "f", "--jobs", 1)[2]
    for changes in (
        {"fpp_source": "synthesis"},
        {"iterate_fpp": True},
        {"planets": "f/planets.csv"},
    ):
        with pytest.raises(InputError, match="count twice"):
            koilib.estimate(**{"stars": stars, "planets": total} | changes)


def test_analyse_takes_the_vetting_that_is_set_and_else_keeps_the_loaded_one():
    p = Parameters(vetting=0.5, n_bootstrap=2)
    loaded = koilib.load(p)
    methods = [p.replace(vetting=share) for share in (0.5, 0.8, 1)] + [Parameters(n_bootstrap=2)]
    results = [koilib.analyse(*loaded, method) for method in methods]
    for result, share in zip(results, (0.5, 0.8, 1, 0.5), strict=True):
        assert result.weights == pytest.approx(results[2].weights / share)
        assert result.to_dict()["parameters"]["vetting"] == share


def test_a_value_that_was_set_stays_even_if_it_is_a_default():
    p = Parameters(detection="tenenbaum", vetting=1, max_teff=4000).replace(data="dr25")
    assert (p.detection, p.vetting, p.max_teff) == ("tenenbaum", 1, 4000)
    assert Parameters().replace(data="dr25").vetting == "dr25"
    assert p.replace(vetting=None).vetting == "dr25"


@pytest.mark.parametrize(
    "changes",
    [
        {"period_model": "logflat", "period_bandwidth": 0.15},
        {"estimator": "poisson", "bootstrap_width": 0.2},
        {"last_quarter": 17},
        {"drop_estimated": True},
        {"max_teff": 9000},
        {"koi": "571.02"},
    ],
)
def test_a_parameter_with_no_effect_is_named(files, changes):
    notes = koilib.estimate(**files, **changes, n_bootstrap=5).notes
    assert notes[-1] == f"Set, but with no effect on these rates: {list(changes)[-1]}."


def test_a_record_holds_the_periods_that_were_analysed(cli, tmp_path):
    survey, detection = koilib.load(Parameters(detection="ramp"))
    result = koilib.analyse(survey.within(0.5, 10), detection, Parameters(max_period=50))
    (tmp_path / "r.json").write_text(json.dumps(result.to_dict()))
    again = json.loads(cli("estimate", "-f", "r.json", "--json")[1])
    assert again["npps"] == pytest.approx(result.function.npps) and "max_period" in result.notes[-1]
    assert not any("no effect" in note for note in again["notes"])


@pytest.mark.parametrize(
    "change",
    [
        lambda s, d: (s.with_planets(s.planets.select(s.planets.radius > 1)), d),
        lambda s, d: koilib.runs.loading.surveys.rescaled(s, d, 1.1),
        lambda s, d: (s, koilib.detection_curve("ramp")),
        lambda s, d: (koilib.Survey(s.stars, s.planets), d),
    ],
)
def test_a_record_of_a_changed_survey_says_that_it_cannot_be_repeated(cli, tmp_path, change):
    result = koilib.analyse(*change(*koilib.load(Parameters())), Parameters(n_bootstrap=5))
    (tmp_path / "r.json").write_text(json.dumps(result.to_dict()))
    status, _, errors = cli("estimate", "-f", "r.json")
    assert status == 2 and "cannot be repeated" in errors


def test_a_replay_says_when_other_code_made_the_record(cli, tmp_path):
    cli("estimate", "-p", "n_bootstrap", 5, "--out", "a")
    assert "warning" not in cli("estimate", "-f", "a/results.json")[2]
    record = read_json("a/results.json")
    record["provenance"]["code"] = "0"
    (tmp_path / "r.json").write_text(json.dumps(record))
    assert "other koilib code" in cli("estimate", "-f", "r.json")[2]
