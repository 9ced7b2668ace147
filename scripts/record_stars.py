"""What `record_paper.py` records of the choice of stars: whole analyses, and tests of the cause."""

import itertools
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import koilib
from koilib.book.systematics import INNER, RADII
from koilib.datasets import dr25_planets, dr25_stars
from koilib.datasets.dr25_stars import TYPE_BEGINS
from koilib.runs.loading.surveys import dr25_grid

JOINT = koilib.Parameters(estimator="joint")
#: The earliest type that a sample of M dwarfs may admit.
FIRST_TYPES = ("K8", "M0", "M0.5", "M1")
#: A star that Kepler began to watch after Q4 has a shorter span than this, in days.
LATE = 1150
#: Bryson's least duty cycle.
BRIEF = 0.6
#: The listed temperatures, in K, at which Bryson's and EPOS's M dwarfs end.
BRYSON_TEFF, EPOS_TEFF = 3900, 3865
N_TWINS = 20


@cache
def bryson() -> pd.DataFrame:
    """Return every star that passes Bryson's cleaning, with its photometry."""
    rows = pd.concat([dr25_stars.table("M"), dr25_stars.table("K")]).sort_index()
    return rows.assign(
        magnitude=dr25_stars.absolute_k(rows),
        colour=rows.kepmag - rows.kmag,
        infrared=rows.jmag - rows.kmag,
        is_host=rows.index.isin(dr25_planets.table().kepid),
    )


@cache
def hsu() -> pd.DataFrame:
    """Return Hsu's stars, with magnitudes and colours on Bryson's scale.

    Hsu's table has no distances, but its radii are a function of absolute magnitude. The stars
    that both tables hold give that function to 0.004 mag, and the offset of G from Kp to 0.02.
    """
    rows = dr25_stars.table("M2")
    both = bryson().loc[bryson().index.intersection(rows.index)]
    cubic = np.polyfit(rows.radius[both.index], both.magnitude, 3)
    colour = rows.phot_g_mean_mag - rows.ks_m
    return rows.assign(
        magnitude=np.polyval(cubic, rows.radius),
        colour=colour + (both.colour - colour[both.index]).median(),
    )


def from_type(rows: pd.DataFrame, quantity: str, first_type: str) -> pd.DataFrame:
    """Return the stars of a spectral type or later, by their magnitude or by their colour."""
    limit = TYPE_BEGINS[first_type]
    if quantity == "magnitude":
        return rows[rows.magnitude > limit]
    colour = bryson().colour[(bryson().magnitude - limit).abs() < 0.05].median()
    return rows[(rows.colour > colour) & (rows.magnitude > TYPE_BEGINS["K5"])]


def analysed(rows: pd.DataFrame) -> koilib.Result:
    """Analyse some stars as `-p data dr25 -p estimator joint` analyses its own."""
    stars = dr25_stars.to_stars(rows)
    planets = dr25_planets.planets(stars, dr25_stars.fractional_errors(rows))
    survey = koilib.Survey(stars, planets).within(JOINT.min_period, JOINT.max_period)
    grid = dr25_grid(survey)
    return koilib.analyse(survey, grid.vetted(grid.passed), JOINT)


def with_interval(box: koilib.Box) -> list[float]:
    return [box.rate, *box.interval]


def census(rows: pd.DataFrame) -> dict[str, int]:
    """Count a sample's stars, its hosts, and the stars that it shares with `M_phot`."""
    return {
        "stars": len(rows),
        "hosts": int(rows.index.isin(dr25_planets.table().kepid).sum()),
        "shared": int(rows.index.isin(dr25_stars.table("M_phot").index).sum()),
    }


def rates(rows: pd.DataFrame) -> dict[str, Any]:
    result = analysed(rows)
    return {
        "rate": with_interval(result.box(radius=RADII)),
        "inner": with_interval(result.box((JOINT.min_period, INNER), RADII)),
    }


def choices() -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Return each choice of M dwarfs, and its stars. Those by temperature come last."""
    found = []
    tables = {"Bryson": bryson(), "Hsu": hsu()}
    for cleaning, quantity, first_type, late in itertools.product(
        tables, ("magnitude", "colour"), FIRST_TYPES, (True, False)
    ):
        rows = from_type(tables[cleaning], quantity, first_type)
        label = {"cleaning": cleaning, "by": quantity, "cut": first_type, "late": late}
        found.append((label, rows if late else rows[rows.dataspan > LATE]))
    for teff, late in itertools.product((4000, BRYSON_TEFF, 3800, 3700), (True, False)):
        rows = bryson()[bryson().teff < teff]
        label = {"cleaning": "Bryson", "by": "temperature", "cut": f"{teff:,} K", "late": late}
        found.append((label, rows if late else rows[rows.dataspan > LATE]))
    return found


def from_hsu() -> dict[str, pd.DataFrame]:
    """Return the steps from Hsu's stars to `M_phot`."""
    watched = hsu()[hsu().dutycycle >= BRIEF]
    cleaned = watched[watched.index.isin(bryson().index)]
    faint = cleaned[cleaned.magnitude > TYPE_BEGINS["M0"]]
    return {
        "Hsu's stars": hsu(),
        "Less those watched briefly": watched,
        "Less the others that Bryson drops": cleaned,
        "Less the K dwarfs": faint,
        "With our radii and masses": bryson().loc[faint.index],
        "With the M dwarfs that Hsu lacks": dr25_stars.table("M_phot"),
    }


def twins(columns: list[str], listed: str = "teff", limit: float = BRYSON_TEFF) -> dict[str, float]:
    """Count the hosts that are listed as cooler than a limit, and predict that from their twins.

    A host's twins are the stars without candidates that are nearest to it in some columns.
    """
    rows = bryson()[bryson().magnitude > TYPE_BEGINS["K5"]]
    scaled = ((rows[columns] - rows[columns].mean()) / rows[columns].std()).to_numpy()
    is_host, is_cool = rows.is_host.to_numpy(), (rows[listed] < limit).to_numpy()
    distances = np.linalg.norm(scaled[is_host, None] - scaled[~is_host], axis=-1).round(9)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :N_TWINS]
    chance = is_cool[~is_host][nearest].mean(axis=1)
    return {
        "listed": int(is_cool[is_host].sum()),
        "expected": float(chance.sum()),
        "error": float(np.sqrt(np.sum(chance * (1 - chance)) * (1 + 1 / N_TWINS))),
    }


def follow_up() -> dict[str, Any]:
    """Return the evidence that hosts crossed the cut because they were measured again."""
    rows, alike = bryson(), ["colour", "magnitude"]
    cool = rows[rows.teff < BRYSON_TEFF]
    by_spectrum = cool.teff_prov.str.startswith("SPE").groupby(cool.is_host)
    strips = pd.cut(rows.colour, np.arange(2.5, 3.45, 0.1).round(1))
    in_strips = (rows.teff < BRYSON_TEFF).groupby([rows.is_host, strips], observed=False)
    return {
        "spectra": {
            name: [int(by_spectrum.sum()[is_host]), int(by_spectrum.size()[is_host])]
            for name, is_host in (("hosts", True), ("others", False))
        },
        "strips": {
            "colour": [round(strip.mid, 2) for strip in strips.cat.categories],
            **{
                name: [in_strips.sum()[is_host].tolist(), in_strips.size()[is_host].tolist()]
                for name, is_host in (("hosts", True), ("others", False))
            },
        },
        "twins": {
            "Colour": twins(["colour"]),
            "Colour and absolute magnitude": twins(alike),
            "Those, and extinction": twins([*alike, "AV"]),
            "Those, and J − K": twins([*alike, "infrared"]),
            "Those, and apparent magnitude": twins([*alike, "kepmag"]),
        },
        "epos_twins": twins(alike, "Teff", EPOS_TEFF),
    }


def types() -> dict[str, pd.DataFrame]:
    """Return the classes to compare. The tables hold nearly all of the late K dwarfs."""
    dwarfs = dr25_stars.table("K_phot")
    return {
        "M": dr25_stars.table("M_phot"),
        "K": dwarfs,
        "Late K": dwarfs[dr25_stars.absolute_k(dwarfs) > TYPE_BEGINS["K5"]],
    }


def by_size(rows: pd.DataFrame) -> list[dict[str, Any]]:
    result = analysed(rows)
    boxes = [result.box(radius=radius) for radius in (RADII, (1, 1.8), (1.8, 4))]
    return [box.to_dict() for box in (*boxes, result.box((JOINT.min_period, INNER), RADII))]


def chance_of_so_few(planets: koilib.Planets, in_part: np.ndarray, share: float) -> float:
    """Return how often luck leaves some stars with as few planets of `RADII` as they have.

    Each system is dealt whole to those stars, with their `share` of the survey's sensitivity.
    """
    counted = planets.chance_real * planets.kernels.mass(np.array(RADII))[:, 0]
    systems = np.bincount(planets.system, counted)
    dealt = np.random.default_rng(0).random((100_000, len(systems))) < share
    return float(np.mean(dealt @ systems <= counted[in_part].sum()))


def detections(rate: koilib.RateMap, result: koilib.Result) -> float:
    """Return the planets of `RADII` that a result's stars would yield, at another's rate."""
    exposure = result.completeness.exposure(rate.period_edges, rate.radius_edges)
    inside = (RADII[0] < rate.radius) & (rate.radius < RADII[1])
    return float(np.median((rate.draws * exposure)[..., inside].sum(axis=(1, 2))))


def poor_parts() -> dict[str, dict[str, float]]:
    """Test the two parts of `M_phot` that turned out to give low rates."""
    rows = bryson().loc[dr25_stars.table("M_phot").index]
    whole = analysed(rows)
    planets, rate = whole.survey.planets, whole.function.map
    counted = planets.chance_real * planets.kernels.mass(np.array(RADII))[:, 0]
    parts = {
        "M1 and later": rows[rows.magnitude > TYPE_BEGINS["M1"]],
        "Not in Hsu's sample": rows[~rows.index.isin(hsu().index)],
    }
    found = {}
    for name, part in parts.items():
        result = analysed(part)
        share = detections(rate, result) / detections(rate, whole)
        in_part = np.isin(planets.host, result.survey.stars.id)
        found[name] = {
            "stars": len(part),
            "late": int(np.sum(part.magnitude > TYPE_BEGINS["M1"])),
            "seen": float(counted[in_part].sum()),
            "expected": float(share * counted.sum()),
            "beyond": float(counted[in_part & (planets.period > INNER)].sum()),
            "chance": chance_of_so_few(planets, in_part, share),
        }
    return found


def compute(refit: bool = True) -> dict[str, Any]:
    """Return the record. Without `refit`, only its counts are made."""
    added = koilib.Parameters(data="paper", exclude="961.01,961.03")
    record = {
        "counted": {
            "choices": [label | census(rows) for label, rows in choices()],
            "from_hsu": {name: census(rows) for name, rows in from_hsu().items()},
            "types": {name: census(rows) for name, rows in types().items()},
            "follow_up": follow_up(),
            "paper_without_961": koilib.analyse(*koilib.load(added), added).function.npps,
        }
    }
    if not refit:
        return record
    return record | {
        "choices": [rates(rows) for _, rows in choices()],
        "from_hsu": {name: rates(rows)["rate"] for name, rows in from_hsu().items()},
        "types": {name: by_size(rows) for name, rows in types().items()},
        "poor_parts": poor_parts(),
    }
