"""Kepler's final catalogue with EPOS's averaged grids, from the extract of its files in ``data/``.

It needs no download, and covers G and F dwarfs. It is rougher than the `dr25` data set.
"""

import json
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from koilib.completeness.recovery import RecoveryGrid
from koilib.completeness.vetting import Vetting
from koilib.core.constants import ONE_DAY_ORBIT
from koilib.core.errors import InputError, suggestion
from koilib.core.rounding import snap
from koilib.core.survey import Planets, Stars, Survey
from koilib.datasets.shipped import DATA
from koilib.readers.hashes import file_hash

CANDIDATES = DATA / "dr25_candidates.csv"
GRIDS = DATA / "dr25_completeness.json"
#: The one cut on disposition score, besides none, for which EPOS fits the vetting.
_STRICT = 0.9


@cache
def candidates() -> pd.DataFrame:
    """Return DR25's planet candidates, by KOI."""
    return pd.read_csv(CANDIDATES, comment="#", dtype={"name": str, "quarters": str}, index_col=0)


@cache
def grids() -> dict[str, Any]:
    """Return the completeness grids, and the stars that each describes, by spectral class."""
    return json.loads(GRIDS.read_text(encoding="utf-8"))


def _vetting(fit: list[float]) -> Vetting:
    return Vetting(fit[0], (fit[1], fit[2], fit[3]), (fit[4], fit[5], fit[6]), least=0.2)


def dr25_vetting(survey: Survey) -> Vetting:
    """Return EPOS's fit to DR25's vetting efficiency, for the class of the survey's median star.

    Without the stars' temperatures the hosts' serve, and without those, the fit is for all dwarfs.
    """
    stars, hosts = (t[np.isfinite(t)] for t in (survey.stars.teff, survey.planets.host_teff))
    known = stars if stars.size else hosts
    median, fit = np.median(known).round(3) if known.size else 0, grids()["vetting"]
    for stellar_class in grids()["classes"].values():
        if stellar_class["teff"][0] < median <= stellar_class["teff"][1]:
            fit = stellar_class["vetting"]
    return _vetting(fit)


def dr25_survey(
    spectral_class: str, min_period: float = 0.5, max_period: float = 150.0, min_score: float = 0.0
) -> tuple[Survey, RecoveryGrid]:
    """Return the DR25 survey of one class of dwarfs, and EPOS's averaged completeness.

    For M and K dwarfs, ``data="dr25"`` is the better input: its stars are cleaned, their masses
    agree with their radii, and it allows for false positives.

    Stars and hosts pass the same cuts on the same table: main-sequence by Gaia, and within the
    class's temperatures. The grid is a mean over those cuts on an earlier revision of the table.
    Every candidate counts in full, and the grid is the search's alone: analyse it with
    ``vetting="dr25"`` to allow for the planets that vetting rejected.

    The grid gives only the product of transit probability and efficiency, averaged over the
    stars. So the survey's stars are copies of one mean star, whose density is chosen to make the
    largest efficiency 1; the product is the grid's own.

    Parameters
    ----------
    spectral_class : str
        M, K, G or F.
    min_period, max_period : float
        Days, within the grid's 0.2 to 730.
    min_score : float
        Keep candidates with at least this disposition score. The vetting is EPOS's fit for the
        same cut: 0 or 0.9, and interpolated between them.

    Returns
    -------
    survey : Survey
    grid : RecoveryGrid
    """
    classes = grids()["classes"]
    if spectral_class not in classes:
        raise InputError(f"There is no class {spectral_class}. {suggestion('', classes)}")
    grid = classes[spectral_class]
    period, radius = np.array(grids()["period"]), np.array(grids()["radius"])
    min_period, max_period = snap([min_period, max_period], period[0], period[-1]).tolist()
    if not period[0] <= min_period < max_period <= period[-1]:
        raise InputError(f"The DR25 grids cover periods of {period[0]:g} to {period[-1]:g} days.")
    scaled = np.array(grid["ftot"]) * period[:, None] ** (2 / 3)
    mass = (grid["radius"] / ONE_DAY_ORBIT / scaled.max()) ** 3
    n_stars = grid["n_in_gaia_table"]
    stars = Stars(np.arange(n_stars).astype(str), np.array(grid["radius"]), np.array(mass))

    table = candidates()
    table = table[
        (table.gaia_evolved == 0)
        & table.gaia_teff.between(*grid["teff"], inclusive="right")
        & table.period.between(min_period, max_period)
        & (table.score.fillna(0) >= min_score)
        & (table.gaia_radius > 0)
    ]
    planets = Planets(
        name=table.index.to_numpy(str),
        period=table.period.to_numpy(),
        radius=table.gaia_radius.to_numpy(),
        radius_err_plus=table.gaia_radius_plus.to_numpy(),
        radius_err_minus=table.gaia_radius_minus.to_numpy(),
        host=table.kepid.to_numpy(str),
        host_teff=table.gaia_teff.to_numpy(),
    )
    inputs = {path.name: file_hash(path) for path in (CANDIDATES, GRIDS)}
    survey = Survey(stars, planets, min_period, max_period, inputs=inputs)
    strictness = snap(min_score / _STRICT, 0, 1)
    if strictness not in (0, 1):
        warning = f"EPOS fits vetting for scores of 0 and {_STRICT} only, so it is rough here."
        survey = replace(survey, warnings=(warning,))
    search = RecoveryGrid.from_injections(period, radius, scaled / scaled.max())
    loose, strict = (
        _vetting(grid[name])(search.period[:, None], search.radius)
        for name in ("vetting", "vetting_strict")
    )
    return survey, replace(search, passed=loose + np.clip(strictness, 0, 1) * (strict - loose))
