"""Kepler's final catalogue with Gaia radii, from the extract of EPOS's files in ``data/``."""

import json
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from koilib.constants import ONE_DAY_ORBIT
from koilib.errors import InputError, suggestion
from koilib.parameters import Parameters
from koilib.recovery import RecoveryGrid
from koilib.resources import DATA, file_hash
from koilib.rounding import snap
from koilib.survey import Planets, Stars, Survey

CANDIDATES = DATA / "dr25_candidates.csv"
GRIDS = DATA / "dr25_completeness.json"


@cache
def candidates() -> pd.DataFrame:
    """Return DR25's planet candidates, by KOI."""
    return pd.read_csv(CANDIDATES, comment="#", dtype={"name": str, "quarters": str}, index_col=0)


@cache
def grids() -> dict[str, Any]:
    """Return the completeness grids, and the stars that each describes, by spectral class."""
    return json.loads(GRIDS.read_text(encoding="utf-8"))


def precise_settings(p: Parameters) -> Parameters:
    """Carry a run's choices of method over to DR25, whose precise radii need a bandwidth."""
    shortest, longest = grids()["period"][0], grids()["period"][-1]
    kept = ("period_model", "period_bandwidth", "weighting", "n_bootstrap", "seed")
    return Parameters(
        min_period=min(max(p.min_period, shortest), longest / 2),
        max_period=min(max(p.max_period, 10 * shortest), longest),
        radius_bandwidth="auto",
        bootstrap_width="auto",
        **{name: getattr(p, name) for name in kept},
    )


def dr25_survey(
    spectral_class: str, min_period: float = 0.5, max_period: float = 150.0, min_score: float = 0.0
) -> tuple[Survey, RecoveryGrid]:
    """Return the DR25 survey of one class of dwarfs, and its completeness.

    Stars and hosts pass the same cuts on the same table: main-sequence by Gaia, and within the
    class's temperatures. The grid is a mean over those cuts on an earlier revision of the table.
    Neither vetting losses nor false positives are corrected.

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
        Keep candidates with at least this disposition score.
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
    return survey, RecoveryGrid.from_injections(period, radius, scaled / scaled.max())
