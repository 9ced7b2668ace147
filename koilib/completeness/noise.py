"""Estimates of noise and time observed for stars that have no measured ones."""

from dataclasses import replace

import numpy as np

from koilib.core.rounding import ranks
from koilib.core.survey import Stars
from koilib.core.types import Array

_NEIGHBOURS = 10


def predict_magnitude(features: Array, magnitude: Array) -> tuple[Array, float]:
    """Fit the known magnitudes linearly in `features`; return every star's, and the scatter."""
    design = np.c_[np.ones(len(features)), features]
    known = np.isfinite(magnitude)
    predicted = design @ np.linalg.lstsq(design[known], magnitude[known])[0]
    return predicted, float(np.std((predicted - magnitude)[known]))


def match_donors(magnitude: Array, measured: Array, rng: np.random.Generator) -> Array:
    """Return, for each star, itself if it is measured, or else a measured star as bright.

    The donor is drawn from the ten measured stars around it in order of magnitude.
    """
    rank = ranks(magnitude)
    pool = np.flatnonzero(measured)[np.argsort(rank[measured], kind="stable")]
    n = min(_NEIGHBOURS, len(pool))
    first = np.clip(np.searchsorted(rank[pool], rank) - n // 2, 0, len(pool) - n)
    donor = pool[first + rng.integers(n, size=len(magnitude))]
    return np.where(measured, np.arange(len(magnitude)), donor)


def hold_out(
    stars: Stars, magnitude: Array, rng: np.random.Generator, share: float = 0.4
) -> tuple[Stars, Stars]:
    """Hide the noise of a share of the measured stars; return them as measured and as estimated."""
    measured = ~stars.estimated
    hidden = measured & (rng.random(len(stars)) < share)
    donor = match_donors(magnitude, measured & ~hidden, rng)
    guessed = replace(stars, cdpp=stars.cdpp[donor], days_observed=stars.days_observed[donor])
    return stars.select(hidden), guessed.select(hidden)
