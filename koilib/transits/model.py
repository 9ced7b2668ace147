"""The transit model: batman's, called plainly or through a table of it.

A transit has four parameters here: the shift of its middle in days, ln(Rp/R*), the impact
parameter as a fraction of its largest value 1 + Rp/R*, and the log of the duration in days.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from koilib.core.constants import LIMB_DARKENING
from koilib.core.errors import InputError
from koilib.core.interpolation import bilinear
from koilib.core.rounding import ROUNDING
from koilib.core.types import Array

MIN_RATIO, MAX_RATIO = 0.001, 0.8
LOG_RATIOS = np.linspace(np.log(MIN_RATIO), np.log(MAX_RATIO), 96)
_NODES = 128  # across the disc, and as many again across ingress


class Assumed(tuple[float, float]):
    """Limb darkening that nobody chose for this star. A fit frees it if the data can tell."""

    def __repr__(self) -> str:
        return f"Assumed({tuple(self)})"


ASSUMED = Assumed(LIMB_DARKENING)


def valid_limb_darkening(u1: ArrayLike, u2: ArrayLike) -> Array:
    """Tell which quadratic coefficients describe a star that fades toward its limb.

    Strictly that needs u1 + u2 ≤ 1, u1 ≥ 0 and u1 + 2 u2 ≥ 0. Fitted and tabulated coefficients
    stray a little beyond, so each limit has some room. NaN is not valid.
    """
    a, b = np.asarray(u1, float), np.asarray(u2, float)
    with np.errstate(invalid="ignore"):
        return np.max([a + b - 1.2, -0.5 - a, -0.5 - a - 2 * b], axis=0) < 2 * ROUNDING


def orbit(theta: Array, period: float) -> tuple[Array, Array, Array]:
    """Return Rp/R*, b and a/R* for transit parameters along the last axis.

    `theta` holds the four parameters, and `period` is in days. a/R* is that of a circular orbit, on
    which the separation z obeys z² = b² + ((a/R*)² − b²) sin²(2πt/P), and is 1 + Rp/R* at contact.
    """
    k = np.exp(theta[..., 1])
    b = theta[..., 2] * (1 + k)
    angle = np.pi * np.exp(theta[..., 3]) / period
    return k, b, np.sqrt(b**2 + ((1 + k) ** 2 - b**2) / np.sin(angle) ** 2)


def batman_parameters(theta: Array, period: float, u: tuple[float, float]) -> Any:
    """Return batman's description of one transit.

    It has the four parameters `theta`, a `period` in days and the quadratic limb darkening `u`.
    """
    import batman

    k, b, distance = orbit(theta, period)
    p = batman.TransitParams()
    p.t0, p.per, p.rp, p.a = float(theta[0]), period, float(k), float(distance)
    p.inc, p.ecc, p.w = float(np.degrees(np.arccos(np.minimum(b / distance, 1)))), 0.0, 90.0
    p.u, p.limb_dark = list(u), "quadratic"
    return p


def batman_flux(
    theta: Array,
    period: float,
    u: tuple[float, float],
    offset: Array,
    exposure: Array | float,
    samples: int = 15,
) -> Array:
    """Return the flux averaged over `samples` moments of each exposure: the plain reference.

    The transit is as in `batman_parameters`. `offset`, from the ephemeris's middle, and `exposure`
    are in days. The flux is 1 out of transit.
    """
    import batman

    if not np.all(np.isfinite([*theta, period, *u])):  # batman would return a flat curve
        raise InputError("Every transit parameter must be a finite number.")
    # Midpoints, since batman's own supersampling gives the exposure's ends too much weight.
    moments = (np.arange(samples) + 0.5) / samples - 0.5
    time = offset[:, None] + np.multiply.outer(exposure, moments)
    p = batman_parameters(theta, period, u)
    return batman.TransitModel(p, time.ravel()).light_curve(p).reshape(time.shape).mean(axis=1)


@dataclass(frozen=True, eq=False)
class TransitModel:
    """batman's light curves for one limb darkening, tabulated by Rp/R* and separation."""

    #: Quadratic limb-darkening coefficients.
    u: tuple[float, float]

    def __post_init__(self) -> None:
        u1, u2 = self.u
        if not valid_limb_darkening(u1, u2):
            raise InputError(
                f"Limb darkening is {u1}, {u2}; both must be finite, and describe a star that "
                "fades toward a limb that is not darker than black."
            )

    @cached_property
    def _table(self) -> Array:
        import batman

        x = np.linspace(0, 1, _NODES + 1)
        p = batman_parameters(np.array([0, -3, 0, -5.0]), 1.0, self.u)
        rows = []
        for k in np.exp(LOG_RATIOS):
            z = np.r_[(1 - k) * (1 - (1 - x) ** 2), 1 - k + 2 * k * x[1:]]
            z[_NODES] -= 1e-7  # batman's elliptic integrals fail exactly at second contact
            p.rp = k
            flux = batman.TransitModel(p, np.arcsin(z / p.a) / (2 * np.pi)).light_curve(p)
            rows.append(np.r_[1 - flux[:-1], 0] / k**2)
        return np.array(rows)

    def depth(self, log_ratio: Array, z: Array) -> Array:
        """Return the light lost when the planet's centre is z stellar radii from the star's.

        `log_ratio` is ln(Rp/R*), and the result is a share of the star's light.
        """
        k = np.exp(log_ratio)
        inside = 1 - k - z
        column = 1 - np.sqrt(np.maximum(inside, 0) / (1 - k)) - np.minimum(inside, 0) / (2 * k)
        row = (log_ratio - LOG_RATIOS[0]) / (LOG_RATIOS[1] - LOG_RATIOS[0])
        return k**2 * bilinear(self._table, row, column * _NODES)

    def dip(self, theta: Array, period: float, offset: Array) -> Array:
        """Return the light lost at each moment (columns) for each set of parameters (rows).

        `period` and `offset`, the time from the ephemeris's middle, are in days.
        """
        k, b, distance = (array[:, None] for array in orbit(theta, period))
        phase = np.clip((offset - theta[:, :1]) / period, -0.25, 0.25)
        z = np.sqrt(b**2 + (distance**2 - b**2) * np.sin(2 * np.pi * phase) ** 2)
        row, column = np.nonzero(z < 1 + k)
        lost = np.zeros(z.shape)
        lost[row, column] = self.depth(theta[row, 1], z[row, column])
        return lost

    def shape(self, theta: Array, period: float) -> Callable[[Array, Array | float], Array]:
        """Return `flux` as a function of the offsets and exposures alone."""
        edges = theta[0] + np.exp(theta[3]) * np.linspace(-0.5, 0.5, 1001)
        lost = self.dip(theta[None], period, (edges[1:] + edges[:-1]) / 2)[0] * np.diff(edges)
        total = np.r_[0, np.cumsum(lost)]

        def flux(offset: Array, exposure: Array | float) -> Array:
            start, end = (np.interp(offset + side * exposure, edges, total) for side in (-0.5, 0.5))
            return 1 - (end - start) / exposure

        return flux

    def flux(self, theta: Array, period: float, offset: Array, exposure: Array | float) -> Array:
        """Return one transit's flux, integrated over each exposure.

        `theta` holds the four parameters. `period`, `offset` and `exposure` are in days.
        """
        return self.shape(theta, period)(offset, exposure)
