"""The twelve KOIs whose transits the book fits, with real or simulated light curves."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from koilib.core.constants import LONG_CADENCE
from koilib.core.errors import InputError
from koilib.core.types import Array
from koilib.datasets import dr25, paper_planets, paper_stars
from koilib.datasets.downloads import fetch
from koilib.readers.curves.lightcurves import read_light_curve
from koilib.runs.parameters.model import KOIS
from koilib.runs.running.fitting import FitJob
from koilib.transits.alignment import align_regardless
from koilib.transits.fit import TransitFit
from koilib.transits.lightcurve import Ephemeris, LightCurve
from koilib.transits.model import TransitModel, batman_flux
from koilib.transits.search import ratio_at_impact
from koilib.transits.simulate import simulate_light_curve
from koilib.transits.windows import cut_windows

_MISSION_DAYS = 1340.0  # Q1 to Q15, as in the real files
_EARLIER_CATALOGUE = "nexsci.all.20141111.dat"


def _catalogue_row(koi: str) -> pd.Series:
    if koi not in KOIS:
        raise InputError(f"There is no light curve for KOI {koi}. Choose from {', '.join(KOIS)}.")
    return dr25.candidates().loc[koi]


def _ephemeris(row: pd.Series) -> Ephemeris:
    return Ephemeris(float(row.period), float(row.epoch), float(row.duration))


def _parameters(row: Any) -> Array:
    """Return a catalogue row's transit, as `TransitModel` takes it."""
    return np.array([0, np.log(row.ratio), row.impact / (1 + row.ratio), np.log(row.duration / 24)])


@cache
def _model(u1: float, u2: float) -> TransitModel:
    return TransitModel((u1, u2))


@cache
def _light_curve(kepid: int) -> LightCurve:
    return read_light_curve(fetch(f"klc{kepid}_pdc_llc.d.c.dat"), time_system="mjd")


def real_job(koi: str, seed: int) -> FitJob:
    """Return the fit of a KOI's Kepler photometry, from the `paper` data set.

    Its ephemeris and its siblings' are DR25's; the star's radius and limb darkening are those of
    the paper's time.
    """
    row, table = _catalogue_row(koi), dr25.candidates()
    siblings = table[table.kepid == row.kepid].drop(koi)
    host, fit = paper_stars.catalogue().table.loc[row.kepid], paper_planets.pipeline_fits().loc[koi]
    return FitJob(
        koi,
        _light_curve(int(row.kepid)),
        _ephemeris(row),
        (round(float(host.u1), 4), round(float(host.u2), 4)),
        tuple(_ephemeris(sibling) for _, sibling in siblings.iterrows()),
        (float(fit.Rstar), float(fit.Rstarerr)),
        seed,
    )


def simulated_job(koi: str, seed: int) -> FitJob:
    """Return the fit of a light curve simulated from a KOI's DR25 values, at its DR25 SNR."""
    row = _catalogue_row(koi)
    in_transit = _MISSION_DAYS / row.period * row.duration / 24 / LONG_CADENCE
    noise = 1e6 * row.ratio**2 * np.sqrt(in_transit) / row.snr
    u = (float(row.u1), float(row.u2))
    rng = np.random.default_rng([seed, KOIS.index(koi)])
    curve = simulate_light_curve(
        _ephemeris(row), row.ratio, row.impact, noise, rng, u, _MISSION_DAYS
    )
    star = (float(row.star_radius), float(row.star_radius_err))
    return FitJob(koi, curve, _ephemeris(row), u, (), star, seed)


def ratios_to_dr25(koi: str, fit: TransitFit) -> dict[str, float]:
    """Return a fit's Rp/R* over DR25's, as it takes on DR25's assumptions one after another.

    The keys are ``median``, of the posterior; ``impact``, by least squares at DR25's b; and
    ``limb_darkening``, with DR25's coefficients as well.
    """
    row, posterior = _catalogue_row(koi), fit.posterior
    ratios = {"median": float(np.median(posterior.radius_ratio))}
    for step, u in (("impact", posterior.limb_darkening), ("limb_darkening", (row.u1, row.u2))):
        ratios[step] = ratio_at_impact(fit.windows, _model(*u), posterior.period, _parameters(row))
    return {step: ratio / float(row.ratio) for step, ratio in ratios.items()}


def injected_ratios(job: FitJob, count: int = 4) -> Array:
    """Put a KOI's DR25 transit into its light curve at other phases; return Rp/R* out over in.

    Each is detrended as in a fit, with the real transits masked, and measured at its true b. There
    are `count` of them, evenly spaced in phase, and `job` is the KOI's `real_job`.
    """
    row, curve = _catalogue_row(job.name), job.light_curve
    model, theta, found = _model(row.u1, row.u2), _parameters(row), []
    for phase in np.arange(1, count + 1) / (count + 1):
        moved = replace(job.ephemeris, epoch=row.epoch + phase * row.period)
        dip = model.flux(theta, row.period, moved.fold(curve.time)[1], curve.exposure)
        injected = replace(curve, flux=curve.flux * dip)
        windows = cut_windows(injected, moved, (job.ephemeris, *job.others))
        found.append(ratio_at_impact(windows, model, row.period, theta))
    return np.array(found) / float(row.ratio)


def aligned_ratio(job: FitJob) -> float:
    """Return the best Rp/R* with the transits aligned, significant or not, over that without."""
    model = _model(*job.limb_darkening)
    steady, aligned = align_regardless(job.light_curve, job.ephemeris, job.others, model)
    return float(np.exp(aligned[1] - steady[1]))


def catalogue_depths() -> pd.DataFrame:
    """Return the depths, in ppm, of the candidates that DR25 shares with November 2014's list.

    The columns are ``dr25``, from its Rp/R*, b and limb darkening; ``earlier``; and the host's
    ``kepmag``. Grazing transits are left out. It needs the `paper` data set.
    """
    listed = pd.read_csv(
        fetch(_EARLIER_CATALOGUE), sep="|", usecols=["KOI", "Tdepth"], dtype={"KOI": str}
    )
    earlier = listed.drop_duplicates("KOI", keep=False).set_index("KOI").Tdepth.rename("earlier")
    table = dr25.candidates().join(earlier).dropna(subset=["u1", "u2", "duration"])
    table = table[(table.earlier > 0) & (table.ratio > 0) & (table.impact < 1)]
    middle = [
        batman_flux(_parameters(row), period, (row.u1, row.u2), np.zeros(1), 0.0, 1)[0]
        for row, period in zip(table.itertuples(), table.period, strict=True)
    ]
    return table.assign(dr25=1e6 * (1 - np.array(middle)))[["dr25", "earlier", "kepmag"]]
