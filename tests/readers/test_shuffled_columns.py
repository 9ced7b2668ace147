"""Rename, reorder and join columns at random: no other number may come out in silence."""

from collections import Counter

import numpy as np
import pandas as pd

from koilib import InputError, Parameters, load, read_light_curve


def shuffled(table, aliases, joinable, rng):
    """Rename some columns, join in some of another table's, and put them all in a new order.

    A joined column never takes the very name that another has lost to a meaningless one, since
    nothing could then tell them apart. A star's radius may, since its values betray it.
    """
    table, lost = table.copy(), set()
    for name in table.columns[rng.random(table.shape[1]) < 0.15]:
        vague = [f"{name}_x", name.upper(), f"my {name}", f"{name}_new", f"q{rng.integers(99)}z"]
        if name in ("fpp", "reliability"):  # values from 0 to 1 are no evidence of either
            vague.pop()
        table = table.rename(columns={name: (new := rng.choice(vague + aliases.get(name, [])))})
        lost |= {name} - {"radius"} if name not in new.lower() else set()
    for name in joinable.columns[rng.random(joinable.shape[1]) < 0.25]:
        if name in table:  # as pandas does, or else keeping the left one's name
            table = table.rename(columns={name: rng.choice([name, f"{name}_x"])})
            table[f"{name}_y"] = joinable[name]
        elif name not in lost:
            table[name] = joinable[name]
    return table[rng.permutation(table.columns)]


def outcomes(read, make, expected, n):
    """Count how `n` shuffled inputs end, and fail at a wrong one that has no warning."""
    counts = Counter()
    for seed in range(n):
        tables = make(np.random.default_rng(seed))
        try:
            numbers, warnings = read(*tables)
        except InputError as error:
            assert "columns" in str(error), seed
            counts["asked"] += 1
            continue
        same = all(
            a.shape == b.shape and np.allclose(a, b, rtol=1e-9)
            for a, b in zip(numbers, expected, strict=True)
        )
        assert same or warnings, (seed, [list(table) for table in tables])
        counts["clean" if same else "warned"] += 1
    return counts


def test_a_survey(rng, n=300):
    teff = rng.uniform(3300, 6200, 200).round()
    size = ((teff / 5772) ** 1.6 * rng.lognormal(0, 0.08, 200)).round(3)
    everyone = pd.DataFrame({"id": 7_000_000 + 37 * np.arange(200), "radius": size, "teff": teff})
    everyone = everyone.assign(mass=(0.95 * size).round(3), cdpp=rng.uniform(60, 300, 200).round(1))
    everyone["days_observed"] = rng.integers(600, 1400, 200)
    stars, hosts = everyone[:150], everyone.sample(24, random_state=1).reset_index(drop=True)
    radius = rng.lognormal(0.7, 0.4, 24).round(2)
    planets = pd.DataFrame({"name": [f"{i}.01" for i in range(100, 124)], "host": hosts.id})
    planets = planets.assign(period=rng.uniform(1, 40, 24).round(3), radius=radius)
    planets = planets.assign(radius_err=(radius * rng.uniform(0.05, 0.2, 24)).round(2))
    planets = planets.assign(fpp=rng.uniform(0, 0.3, 24), reliability=rng.uniform(0.6, 1, 24))
    planets["disposition"] = rng.choice(["CANDIDATE", "CONFIRMED", "FALSE POSITIVE"], 24)
    joinable = hosts.assign(radius_err=0.04, depth=1e6 * (radius / 109.1 / hosts.radius) ** 2)
    joinable = joinable.assign(rank=np.arange(24), period=rng.uniform(10, 40, 24))  # of rotation
    theirs = {"host": ["kepid", "star"], "radius": ["Rp", "koi_prad", "size"], "period": ["Per"]}
    ours = {"id": ["kepid", "KIC"], "radius": ["R*", "st_rad"], "cdpp": ["noise"]}
    extra = pd.DataFrame({"radius": 1.2 * size, "kepmag": 14, "mass": 1.1 * size})[:150]

    def read(stars, planets):
        survey = load(Parameters(stars=stars, planets=planets))[0]
        s, p = survey.stars, survey.planets
        numbers = [s.radius, s.mass, s.cdpp, s.days_observed]
        numbers += [p.period, p.radius, p.radius_err_plus, p.fpp]
        return numbers, [
            warning for warning in survey.warnings if not warning.startswith("Left out")
        ]

    def make(rng):
        if rng.random() < 0.25:
            return shuffled(stars, ours, extra, rng), planets
        return stars, shuffled(planets, theirs, joinable, rng)

    expected, warnings = read(stars, planets)
    counts = outcomes(read, make, expected, n)
    assert not warnings and min(counts["clean"], counts["asked"]) > n / 6


def test_a_light_curve(rng, tmp_path, n=200):
    days = np.arange(120) / 720
    flux = 5000 * (1 + 1e-3 * rng.standard_normal(120) - 0.01 * (np.abs(days - 0.08) < 0.02))
    curve = pd.DataFrame({"bjd": 2459300 + days, "flux": flux, "flux_err": rng.uniform(4, 6, 120)})
    curve["quality"] = 32 * (rng.random(120) < 0.1)
    joinable = pd.DataFrame({"mjd": 59299.495 + days, "airmass": 1 + days, "sap_flux": flux + 900})
    joinable = joinable.assign(flux=rng.normal(900, 3, 120), flux_err=3.0, bjd_tdb=0, Tmag=10.2)
    aliases = {"bjd": ["time", "BJD_TDB", "t"], "flux": ["rel_flux", "f"], "flux_err": ["err"]}

    def read(table):
        table.to_csv(tmp_path / "curve.csv", index=False)
        found = read_light_curve(tmp_path / "curve.csv")
        return [found.time - 4467, found.flux, found.error, found.exposure], found.warnings

    expected, warnings = read(curve)
    counts = outcomes(read, lambda rng: [shuffled(curve, aliases, joinable, rng)], expected, n)
    assert not warnings and min(counts["clean"], counts["asked"]) > n / 6
