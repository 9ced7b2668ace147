"""What a transit fit found."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from koilib.core.constants import EARTH_SUN_RATIO
from koilib.core.errors import InputError
from koilib.core.kernels import Kernels
from koilib.core.statistics import PERCENTILES
from koilib.core.types import Array

SAMPLED = ("radius_ratio", "impact", "duration", "epoch", "radius")


def check_stellar_radius(radius: float, error: float) -> None:
    """Raise unless a stellar radius and its error are usable."""
    if not (0 < radius < np.inf and 0 <= error < radius):
        raise InputError(
            f"The stellar radius is {radius} ± {error}; it must be a positive number of solar "
            "radii, with a smaller error."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Samples of one planet's transit, with the fit's diagnostics."""

    name: str
    #: Days; held fixed while sampling.
    period: float
    limb_darkening: tuple[float, float]
    #: Samples of Rp/R*.
    radius_ratio: Array
    #: Samples of b.
    impact: Array
    #: Samples of the hours from first to fourth contact.
    duration: Array
    #: Samples of the mid-transit time, BKJD.
    epoch: Array
    snr: float
    steps: int
    #: The longest autocorrelation time, in steps.
    tau: float
    effective_samples: float
    #: Whether the chain is 50 autocorrelation times long.
    converged: bool
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: Samples of the planet's radius in Earth radii, once the star's is known.
    radius: Array | None = None

    def __repr__(self) -> str:
        return f"<posterior of {self.name}: Rp/R* = {np.median(self.radius_ratio):.4f}>"

    def with_star(self, radius: float, error: float, rng: np.random.Generator) -> Posterior:
        """Pair each Rp/R* with a draw of R*, a Gaussian in solar radii that is cut at zero."""
        check_stellar_radius(radius, error)
        star = rng.normal(radius, error, len(self.radius_ratio))
        while (bad := star <= 0).any():
            star[bad] = rng.normal(radius, error, bad.sum())
        return replace(self, radius=self.radius_ratio * star / EARTH_SUN_RATIO)

    def kernel(self) -> Kernels:
        """Return the radius posterior as a kernel for the wKDE."""
        if self.radius is None:
            raise InputError(f"{self.name} has no radius yet; call with_star first.")
        return Kernels.from_samples([self.radius])

    def summary(self) -> dict[str, Any]:
        """Return the diagnostics, and the 16th, 50th and 84th percentile of each quantity."""
        return {
            name: np.percentile(value, PERCENTILES).tolist()
            if isinstance(value, np.ndarray)
            else value
            for name, value in vars(self).items()
        }
