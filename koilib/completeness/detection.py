"""Detection curves: the chance that a pipeline finds a signal of a given SNR."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from koilib.core.constants import SNR_THRESHOLD
from koilib.core.errors import InputError, suggestion
from koilib.core.rounding import snap
from koilib.core.types import Array

#: Any function from an array of SNRs to efficiencies between 0 and 1.
DetectionCurve = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """Straight lines between points; zero below the first, and level beyond the last."""

    snr: Array
    efficiency: Array

    def __call__(self, snr: ArrayLike) -> Array:
        found = np.interp(snap(snr, self.snr[0]), self.snr, self.efficiency, left=0.0)
        return np.clip(found, 0, np.max(self.efficiency))


@dataclass(frozen=True)
class GammaCurve:
    """A gamma distribution's CDF of SNR - `offset`, times `plateau`."""

    shape: float
    scale: float
    offset: float = 0.0
    plateau: float = 1.0

    def __call__(self, snr: ArrayLike) -> Array:
        excess = np.maximum(np.subtract(snr, self.offset), 0)
        return self.plateau * gammainc(self.shape, excess / self.scale)


_CURVES: dict[str, DetectionCurve] = {
    "tenenbaum": TabulatedCurve(
        np.r_[5.5, 6:18, 17.5],
        np.array([0, 0.03, 0.10, 0.22, 0.41, 0.62, 0.77, 0.85, 0.90, 0.95, 0.97, 0.98, 0.99, 1]),
    ),
    "threshold": TabulatedCurve(np.array([SNR_THRESHOLD]), np.array([1.0])),
    "ramp": TabulatedCurve(np.array([6.0, 16.0]), np.array([0.0, 1.0])),
    "q1q16": GammaCurve(shape=4.65, scale=0.98, offset=4.1),
    "dr25": GammaCurve(shape=30.87, scale=0.271, plateau=0.940),
}


def detection_curve(name: str = "tenenbaum") -> DetectionCurve:
    """Return a published detection curve.

    Parameters
    ----------
    name : str
        ``tenenbaum`` (the paper's), ``threshold`` (a step at 7.1), ``ramp`` (linear from 6 to 16;
        Fressin et al. 2013), ``q1q16`` (KeplerPORTs) or ``dr25`` (Christiansen 2017). The last
        two were measured on Sun-like stars against the pipeline's own statistic, which is close
        to SNR but not equal to it.
    """
    if name not in _CURVES:
        raise InputError(f"There is no detection curve {name!r}. {suggestion(name, _CURVES)}")
    return _CURVES[name]
