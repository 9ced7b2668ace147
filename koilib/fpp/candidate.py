"""A candidate's signal and star, and the defaults for what a catalogue leaves out."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from koilib.core.constants import EARTH_SUN_RATIO, LONG_CADENCE, SOLAR_LOGG
from koilib.core.errors import InputError
from koilib.fpp.eclipses import eclipse, ratio_for_depth
from koilib.fpp.populations import Populations
from koilib.transits.model import valid_limb_darkening
from koilib.transits.posterior import Posterior

#: What `Candidate.completed` puts in place of each missing value.
DEFAULTS = {
    "impact": "no account of the shape",
    "snr": "depth / its error, or else 15",
    "duration_err": "duration / SNR",
    "star_radius": "that of a dwarf of this temperature",
    "teff": "that of a dwarf of this radius",
    "star_mass": "that of log g, or else that of a dwarf of this temperature",
    "star_radius_err": "15% of the radius",
    "kepmag": "14.6",
    "latitude": "13.5°, the middle of the Kepler field",
    "u1": "both coefficients from the temperature",
    "exclusion_radius": "3 × 7″ / SNR, and at least 0.5″",
    "secondary_limit": "3σ above the highest noise peak, and at least 10% of the depth",
    "odd_even_limit": "3σ, and at least 5% of the depth",
    "radius": "it from the depth and the star's radius",
}
#: Morton et al. (2016) exclude no blend nearer than this many arcseconds.
LEAST_EXCLUSION = 0.5
#: A centroid's error in arcseconds times the SNR: the median of the DR25 KOIs under an SNR of 40.
_CENTROID = 7.0
#: Dwarfs and subgiants from M to F, which the populations describe: kelvins and solar radii.
HOST_TEFF, HOST_RADIUS = (2300, 7500), (0.07, 4.0)
ODD_HOST = "the star is not a dwarf or subgiant from M to F, as those of the populations are"
DEPTH_AND_RADIUS = "the depth and the planet's radius contradict each other; check their units"
DEPTH_AND_SNR = "the depth and the SNR contradict each other; check the depth's unit"
#: ppm over three hours. No star of Kepler magnitude 12 is this quiet; the limit scales as photons'.
_QUIETEST = 8.0
_MISSION_DAYS = 1460
_SIGNED = ("name", "latitude", "kepmag", "logg", "u1", "u2")
_POSITIVE = ("period", "depth", "duration", "teff", "star_radius", "star_mass", "radius")


@dataclass(frozen=True)
class Candidate:
    """One transit-like signal. It needs a period, depth, duration, and `teff` or `star_radius`."""

    name: str
    #: Days.
    period: float
    #: At mid-transit, ppm.
    depth: float
    #: From first to fourth contact, hours.
    duration: float
    #: Of the best-fitting planet, with its 1σ errors.
    impact: float = math.nan
    impact_err_plus: float = math.nan
    impact_err_minus: float = math.nan
    depth_err: float = math.nan
    duration_err: float = math.nan
    snr: float = math.nan
    #: Kelvin.
    teff: float = math.nan
    #: Solar units.
    star_radius: float = math.nan
    star_radius_err: float = math.nan
    star_mass: float = math.nan
    logg: float = math.nan
    kepmag: float = math.nan
    #: Galactic, degrees.
    latitude: float = math.nan
    #: The quadratic limb darkening with which `impact` was fitted.
    u1: float = math.nan
    u2: float = math.nan
    #: The source of the signal is within this many arcseconds of the target.
    exclusion_radius: float = math.nan
    #: No secondary eclipse is deeper than this, ppm.
    secondary_limit: float = math.nan
    #: Odd and even transits differ by less than this, ppm.
    odd_even_limit: float = math.nan
    #: Earth radii. It says which planets `fpp_prior` counts, and does not change the FPP.
    radius: float = math.nan

    def check(self) -> None:
        """Raise an `InputError` that says why no FPP can be computed, if that is so."""
        for name in ("period", "depth", "duration"):
            if math.isnan(getattr(self, name)):
                raise InputError(f"it has no {name}")
        if math.isnan(self.teff) and math.isnan(self.star_radius):
            raise InputError("its star has neither a temperature nor a radius")
        for name in (column.name for column in fields(self) if column.name != "name"):
            value = getattr(self, name)
            if math.isinf(value) or (name in _POSITIVE and value <= 0):
                raise InputError(f"{name} is {value:g}; it must be a positive number")
            if name not in _SIGNED and value < 0:
                raise InputError(f"{name} is {value:g}; it cannot be negative")
        if not 1 <= self.depth < 1e6:
            raise InputError(f"depth is {self.depth:g}; it must be in ppm, from 1 to a million")
        if self.duration >= 12 * self.period:
            raise InputError(f"its duration, {self.duration:g} h, is half of its period or more")
        if abs(self.latitude) > 90:
            raise InputError(f"latitude is {self.latitude:g}; it must be from −90 to 90 degrees")
        if not (math.isnan(self.u1 + self.u2) or valid_limb_darkening(self.u1, self.u2)):
            raise InputError(f"no star has a limb darkening of {self.u1:g} and {self.u2:g}")

    def doubts(self, completed: Candidate) -> list[str]:
        """Return why the FPP of values that are possible, and were so `completed`, may be wrong."""
        c, found = completed, []
        if not (
            HOST_TEFF[0] <= c.teff <= HOST_TEFF[1]
            and HOST_RADIUS[0] <= c.star_radius <= HOST_RADIUS[1]
        ):
            found.append(ODD_HOST)
        # From a central transit to the fitted one, which may graze.
        least, most = (
            ratio_for_depth(1e-6 * c.depth, b, c.u1, c.u2) * c.star_radius / EARTH_SUN_RATIO
            for b in (0, _first(c.impact, 1))
        )
        if self.radius < least / 2.5 or self.radius > 2.5 * most:
            found.append(DEPTH_AND_RADIUS)
        # The noise that the SNR implies, had Kepler seen every transit.
        noise = (
            c.depth / self.snr * math.sqrt(_MISSION_DAYS / c.period * c.duration / 3)
            if self.snr
            else math.nan
        )
        quietest = _QUIETEST * 10 ** (0.2 * (min(_first(self.kepmag, 12), 12) - 12))
        if noise < quietest or self.snr * self.depth_err > 30 * self.depth:
            found.append(DEPTH_AND_SNR)
        return found

    def missing(self) -> list[str]:
        """Return the names in `DEFAULTS` that have no value."""
        return [name for name in DEFAULTS if math.isnan(getattr(self, name))]

    def completed(self, populations: Populations) -> Candidate:
        """Check the candidate, and fill its gaps as `DEFAULTS` says."""
        self.check()
        dwarfs = populations.dwarfs
        teff = _first(self.teff, np.interp(self.star_radius, dwarfs.radius, dwarfs.teff))
        size = _first(self.star_radius, np.interp(teff, dwarfs.teff, dwarfs.radius))
        by_gravity = size**2 * 10 ** (np.clip(self.logg, -1, 6) - SOLAR_LOGG)
        by_gravity = by_gravity if 0.07 < by_gravity < 10 else math.nan
        snr = _first(self.snr or math.nan, self.depth / (self.depth_err or math.nan), 15)
        noise = self.depth / snr
        # The highest of N independent Gaussian values is near √(2 ln N).
        peak = math.sqrt(2 * math.log(24 * self.period / self.duration))
        u1, u2 = self.u1, self.u2
        if math.isnan(u1 + u2):
            u1, u2 = map(float, dwarfs.limb_darkening(teff))
        ratio = ratio_for_depth(1e-6 * self.depth, _first(self.impact, 0.5), u1, u2)
        return replace(
            self,
            snr=snr,
            duration_err=_first(self.duration_err, self.duration / snr),
            teff=teff,
            star_radius=size,
            star_radius_err=_first(self.star_radius_err, 0.15 * size),
            star_mass=_first(self.star_mass, by_gravity, np.interp(teff, dwarfs.teff, dwarfs.mass)),
            kepmag=_first(self.kepmag, 14.6),
            latitude=_first(self.latitude, 13.5),
            u1=u1,
            u2=u2,
            exclusion_radius=_first(
                self.exclusion_radius, max(3 * _CENTROID / snr, LEAST_EXCLUSION)
            ),
            secondary_limit=_first(self.secondary_limit, max((peak + 3) * noise, self.depth / 10)),
            odd_even_limit=_first(self.odd_even_limit, max(3 * 2 * noise, self.depth / 20)),
            radius=_first(self.radius, ratio * size / EARTH_SUN_RATIO),
        )

    def shape(self) -> tuple[float, float, float]:
        """Return a completed candidate's shape (see `eclipse`), and its errors down and up.

        The errors are those of the impact parameter, but no less than the light curve allows.
        That limit is 1.5 / SNR for a sharp light curve, and grows as the exposure blurs it; it
        is fitted to the χ² between noiseless U-shaped and V-shaped transits.
        """
        best = _first(self.impact, 0.5)
        lowest = max(best - _first(self.impact_err_minus, 0), 0)
        shape, sharpest, fullest = (
            float(
                eclipse(
                    ratio_for_depth(1e-6 * self.depth, b, self.u1, self.u2), b, self.u1, self.u2
                )[1]
            )
            for b in np.minimum([best, best + _first(self.impact_err_plus, 0), lowest], 30)
        )
        if math.isnan(self.impact):
            return shape, math.inf, math.inf
        least = min(1.5 + 20 * (24 * LONG_CADENCE / self.duration) ** 2, 11) / self.snr
        return shape, max(shape - sharpest, least), max(fullest - shape, least)

    def with_posterior(self, posterior: Posterior) -> Candidate:
        """Take the depth, duration and shape from a fit of the light curve."""
        u1, u2 = posterior.limb_darkening
        depth = 1e6 * eclipse(posterior.radius_ratio, posterior.impact, u1, u2)[0]
        low, impact, high = np.percentile(posterior.impact, [16, 50, 84]).tolist()
        return replace(
            self,
            period=posterior.period,
            depth=float(np.median(depth)),
            depth_err=float(np.std(depth)),
            duration=float(np.median(posterior.duration)),
            duration_err=float(np.std(posterior.duration)),
            impact=impact,
            impact_err_plus=high - impact,
            impact_err_minus=impact - low,
            snr=posterior.snr,
            u1=u1,
            u2=u2,
        )


def _first(*values: float) -> float:
    """Return the first value that is not NaN."""
    return next(float(value) for value in values if not math.isnan(value))
