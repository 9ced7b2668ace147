"""A small statistical model of a stellar sample, from which the bundled stars are drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, logit

from koilib.core.constants import SOLAR_LOGG
from koilib.core.survey import Stars
from koilib.core.types import Array
from koilib.mocks.surveys import numbered

_MAX_RADIUS = 0.6
_TEFF_RANGE = (3000, 4000)


def to_features(stars: Stars) -> Array:
    """Return radius, mass, temperature and noise on unbounded scales, one row per star."""
    warmth = (stars.teff - _TEFF_RANGE[0]) / (_TEFF_RANGE[1] - _TEFF_RANGE[0])
    return np.c_[
        logit(stars.radius / _MAX_RADIUS),
        np.log(stars.mass / stars.radius),
        logit(warmth),
        np.log(stars.cdpp),
    ]


def limb_darkening_terms(teff: Array, radius: Array, mass: Array) -> Array:
    """Return the terms of the model's polynomial for u1 and u2."""
    t, g = (teff - 3700) / 1000, SOLAR_LOGG + np.log10(mass / radius**2) - 4.8
    return np.c_[np.ones(len(t)), t, t**2, t**3, g]


def draw_stars(model: Mapping[str, Any], rng: np.random.Generator) -> tuple[Stars, Array]:
    """Draw as many stars as the model was fitted to.

    The model has groups of stars. Each is a Gaussian mixture over `to_features`, with the shares
    of its commonest observing schedules.

    Returns
    -------
    stars : Stars
        Without `days_observed`.
    observed : ndarray
        The share of each quarter (columns) in which each star was observed.
    """
    features, observed, estimated = [], [], []
    for group in model["groups"]:
        for part in group["components"]:
            root = np.zeros((4, 4))
            root[np.tril_indices(4)] = part["cholesky"]
            features.append(part["mean"] + rng.standard_normal((part["n"], 4)) @ root.T)
        n = sum(part["n"] for part in group["components"])
        schedules = model["schedules"][group["schedule"]]
        share = np.array([schedule["share"] for schedule in schedules])
        fill = np.array([schedule["fill"] for schedule in schedules])
        watched = np.array([list(schedule["quarters"]) for schedule in schedules], int)
        quarters = watched * fill[:, None]
        observed.append(quarters[rng.choice(len(share), n, p=share / share.sum())])
        estimated += [group["estimated"]] * n

    x = np.concatenate(features).T
    radius = _MAX_RADIUS * expit(x[0])
    mass = radius * np.exp(x[1])
    teff = _TEFF_RANGE[0] + (_TEFF_RANGE[1] - _TEFF_RANGE[0]) * expit(x[2])
    u1, u2 = np.array(model["limb_darkening"]) @ limb_darkening_terms(teff, radius, mass).T
    name = numbered("simulated", len(radius))
    stars = Stars(
        name, radius, mass, np.exp(x[3]), teff=teff, u1=u1, u2=u2, estimated=np.array(estimated)
    )
    return stars, np.concatenate(observed)
