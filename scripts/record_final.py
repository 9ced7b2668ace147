"""What `record_paper.py` records of the `dr25` data: the number to quote, and the walks to it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from record_stars import chance_of_so_few, detections

import koilib
from koilib.book import systematics
from koilib.book.systematics import INNER, RADII, Variant, by_counting
from koilib.completeness.per_star import per_star_grid
from koilib.completeness.pipeline import passes_vetting
from koilib.core.constants import UNCALCULATED_FPP
from koilib.datasets import dr25_planets, dr25_stars
from koilib.datasets.dr25 import dr25_vetting, grids
from koilib.datasets.literature import HABITABLE_RADII, M_DWARF_RATES
from koilib.occurrence.habitable import count_in_zones, in_own_zone
from koilib.runs.loading.surveys import dr25_grid

FINAL = koilib.Parameters(data="dr25", estimator="joint")
#: For a survey whose completeness already holds whatever vetting it is to have.
AS_GIVEN = koilib.Parameters(estimator="joint")
#: The longest period of the published rates, days. Every star's habitable zone lies inside it.
LONGEST = 256


def with_interval(result: koilib.Result, radius: tuple[float, float] = RADII) -> list[float]:
    box = result.box(radius=radius)
    return [box.rate, *box.interval]


def vetted(survey: koilib.Survey) -> Variant:
    grid = dr25_grid(survey)
    return survey, grid.vetted(grid.passed)


def among(survey: koilib.Survey, stars: koilib.Stars) -> koilib.Survey:
    planets = survey.planets.select(np.isin(survey.planets.host, stars.id))
    return replace(survey, stars=stars, planets=planets)


def from_the_paper(final: koilib.Survey, grid: koilib.RecoveryGrid) -> dict[str, Variant]:
    """Return the steps from the paper's completeness, on the final stars, toward the number."""
    final = final.with_planets(replace(final.planets.without_reliability(), reliability=1.0))
    old, old_grid = vetted(among(final, dr25_stars.stars(FINAL.sample, tabulated_masses=True)))
    limits = old.min_period, old.max_period
    return {
        "final": (
            old,
            koilib.RecoveryGrid.from_stars(old.stars, koilib.detection_curve(), *limits),
        ),
        "model": (old, old_grid.search),
        "vetting": (old, old_grid),
        "masses": (final, grid),
    }


def from_the_grid() -> dict[str, Variant]:
    """Return the steps from EPOS's averaged grid to Bryson's stars, cut on temperature."""
    final, _ = koilib.load(FINAL.replace(sample="M"))
    epos, grid = koilib.dr25_survey("M")
    grid = grid.vetted(grid.passed)
    archive = dr25_planets.table().loc[epos.planets.name]
    planets = replace(
        epos.planets,
        fpp=archive.fpp_prob.fillna(UNCALCULATED_FPP).to_numpy(),
        reliability=archive.reliability.to_numpy(),
    )
    shared = (dr25_stars.table("M").Teff <= grids()["classes"]["M"]["teff"][1]).to_numpy()
    old = vetted(among(final, dr25_stars.stars("M", tabulated_masses=True).select(shared)))
    return {
        "grid": (epos, grid),
        "false_positives": (epos.with_planets(planets), grid),
        "stars": (old[0], old[1].vetted(dr25_vetting(epos))),
        "vetting": old,
        "masses": vetted(among(final, final.stars.select(shared))),
        "temperature": vetted(final),
    }


def left_out(whole: koilib.Result, cleaned: koilib.Result) -> dict[str, Any]:
    """Return the planets of the stars that cleaning leaves out of EPOS's, seen and predicted.

    The prediction is the cleaned stars' rate, times the rest of the grid's exposure.
    """
    rate, planets = cleaned.function.map, whole.survey.planets
    everywhere, kept = detections(rate, whole), detections(rate, cleaned)
    counted = planets.chance_real * planets.kernels.mass(np.array(RADII))[:, 0]
    others = ~np.isin(planets.host, cleaned.survey.stars.id)
    return {
        "n_stars": len(whole.survey.stars),
        "n_cleaned": len(cleaned.survey.stars),
        "seen": {
            "cleaned": float(counted[~others].sum()),
            "left_out": float(counted[others].sum()),
            "inside_20_days": float(counted[others & (planets.period < 20)].sum()),
        },
        "predicted": everywhere - kept,
        "chance": chance_of_so_few(planets, others, 1 - kept / everywhere),
    }


def habitable(result: koilib.Result) -> list[dict[str, Any]]:
    zones = koilib.habitable_zones(result.survey.stars)
    return [result.habitable(zones, radius).to_dict() for radius in HABITABLE_RADII]


def zone_counts(survey: koilib.Survey, grid: koilib.RecoveryGrid) -> list[list[Any]]:
    zones = koilib.habitable_zones(survey.stars)
    inside = survey.planets.select(in_own_zone(survey, zones))
    return [count_in_zones(survey, grid, zones, inside, *radius) for radius in HABITABLE_RADII]


def as_bryson(final: koilib.Survey, grid: koilib.RecoveryGrid) -> dict[str, float]:
    """Return what two conventions of Bryson's would multiply the rate by, with simple weights."""

    def passes(period: float, mes: np.ndarray) -> np.ndarray:
        return np.where(mes > 30, 1, passes_vetting(period, mes))

    strong = per_star_grid(final.stars, dr25_stars.dr25_model(), passes=passes)
    archive = dr25_planets.table().loc[final.planets.name]
    doubted = ~((archive.fpp_koi_period - archive.koi_period).abs() <= 0.01)
    doubted |= archive.fpp_prob.isna()
    planets = replace(final.planets, fpp=np.where(doubted, 1, final.planets.fpp))
    rate = by_counting(final, grid)[0]
    return {
        "vetting": by_counting(final, strong.vetted(strong.passed))[0] / rate,
        "fpp": by_counting(final.with_planets(planets), grid)[0] / rate,
        "n_doubted": int(doubted.sum()),
    }


def compute(
    choices: pd.DataFrame, inner_choices: pd.DataFrame, refit: bool = True
) -> dict[str, Any]:
    """Return the record. Without `refit`, the steps and variants are only counted, not fitted.

    Counting is quick and has no sampling noise, so it is the sharper test of a stale record.
    """
    final, grid = koilib.load(FINAL)
    best, inner = koilib.analyse(final, grid, FINAL), (FINAL.min_period, INNER)
    further = FINAL.replace(max_period=LONGEST)
    longer = koilib.analyse(*koilib.load(further), further)
    walks = from_the_paper(final, grid), from_the_grid()
    varied = *(list(walk.values()) for walk in walks), *systematics.variants(best).values()
    record = {
        "counted": {
            "n_stars": len(final.stars),
            "n_planets": len(final.planets),
            "n_hosts": len(set(final.planets.host)),
            "n_smallest": int(np.sum((final.planets.radius < 0.7) & (final.planets.fpp < 0.5))),
            "rate": by_counting(final, grid),
            "varied": [by_counting(*variant)[0] for several in varied for variant in several],
            "as_bryson": as_bryson(final, grid),
            "zones": zone_counts(final, grid),
            "zones_covered": zone_counts(longer.survey, longer.detection),
        },
        "answer": best.box(radius=RADII).to_dict(),
        "inner": best.box(inner, RADII).to_dict(),
        "published": [
            longer.box(published.period, published.radius).to_dict() for published in M_DWARF_RATES
        ],
        "habitable": habitable(best),
        "habitable_covered": habitable(longer),
    }
    if not refit:
        return record
    priors = systematics.under_priors(best)
    fits = systematics.refits(best, priors)
    paper, epos = ({n: koilib.analyse(*x, AS_GIVEN) for n, x in walk.items()} for walk in walks)
    return record | {
        "reruns": systematics.rates(best, fits, choices=choices),
        "inner_reruns": systematics.rates(best, fits, inner, inner_choices),
        "turnover": {name: systematics.turnover(fit) for name, fit in priors.items()},
        "steps": {name: with_interval(fit) for name, fit in paper.items()},
        "epos": {"steps": {name: with_interval(fit) for name, fit in epos.items()}}
        | left_out(epos["false_positives"], epos["stars"]),
    }
