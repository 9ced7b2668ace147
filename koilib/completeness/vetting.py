"""Planets that a search detects, and that vetting then rejects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from koilib.completeness.detection import DetectionCurve
from koilib.core.types import Array


@dataclass(frozen=True)
class Vetting:
    """The share of detected planets that become candidates; with one argument, a constant.

    It is `scale` times a broken power law in period and one in radius, at most 1.
    """

    scale: float
    #: The break, in days, and the exponents before and after it.
    period: tuple[float, float, float] = (1.0, 0.0, 0.0)
    #: The same in Earth radii.
    radius: tuple[float, float, float] = (1.0, 0.0, 0.0)
    least: float = 0.0

    def __call__(self, period: ArrayLike, radius: ArrayLike) -> Array:
        share = np.array(self.scale)
        for value, (knee, before, after) in ((period, self.period), (radius, self.radius)):
            x = np.divide(value, knee)
            share = share * x ** np.where(x < 1, before, after)
        return np.clip(share, self.least, 1)


@dataclass(frozen=True, eq=False)
class VettedCurve:
    """A detection curve, and the vetting that any `RecoveryGrid` made from it will include."""

    search: DetectionCurve
    vetting: Vetting

    def __call__(self, snr: Array) -> Array:
        """Return the search's efficiency alone, since vetting does not follow from SNR."""
        return self.search(snr)
