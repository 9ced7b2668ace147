"""A quick look at an ephemeris before a fit: its epoch's time system, and which way it dips."""

import numpy as np

from koilib.core.errors import InputError
from koilib.transits.lightcurve import BKJD_ZERO, Ephemeris, LightCurve

_BTJD = 2167.0


def dip_snr(curve: LightCurve, ephemeris: Ephemeris, shift: float = 0.0) -> float:
    """Return the SNR of a box `shift` durations from mid-transit; a brightening is negative.

    Each event is measured against the line between its two sides. Events that disagree, as on a
    spotted star, lower the SNR.
    """
    days = max(ephemeris.duration / 24, 2 * float(np.median(curve.exposure)))
    number, offset = ephemeris.fold(curve.time - shift * days)
    near = np.abs(offset) < 1.5 * days
    x, flux, error = offset[near] / days, curve.flux[near], curve.error[near]
    if len(x) < 3:
        return 0.0
    event = np.unique(number[near], return_inverse=True)[1]
    noise = 1.05 * np.median(np.abs(np.diff(flux)) / error[1:])
    weights = [part / error**2 for part in (x < -0.55, np.abs(x) < 0.45, x > 0.55)]
    total = np.array([np.bincount(event, part) for part in weights])
    whole = (total > 0).all(axis=0)
    if not (whole.any() and noise > 0):
        return 0.0
    total = total[:, whole]
    # The mean time and the mean flux before, during and after each transit.
    at = np.array([np.bincount(event, part * x)[whole] for part in weights]) / total
    level = np.array([np.bincount(event, part * flux)[whole] for part in weights]) / total
    share = (at[1] - at[0]) / (at[2] - at[0])
    dip = (1 - share) * level[0] + share * level[2] - level[1]
    weight = noise**-2 / ((1 - share) ** 2 / total[0] + 1 / total[1] + share**2 / total[2])
    mean = np.average(dip, weights=weight)
    excess = np.sum(weight * (dip - mean) ** 2) / max(len(dip) - 1, 1)
    return float(mean * np.sqrt(weight.sum() / max(excess, 1)))


def refuse_brightening(curve: LightCurve, ephemeris: Ephemeris) -> None:
    """Raise if the star brightens where it should dim."""
    bump = -min(dip_snr(curve, ephemeris, shift) for shift in (-0.4, 0, 0.4))
    # The sides of a real dip look like bumps of half its size.
    if bump > 7 and bump > 1.3 * max(dip_snr(curve, ephemeris, x) for x in np.linspace(-2, 2, 17)):
        raise InputError(
            f"The star brightens at this ephemeris (SNR {bump:.0f}), so there is no transit to "
            "fit. If the values are magnitudes, head their column mag."
        )


def place_epoch(
    curve: LightCurve, period: float, epoch: float, duration: float, usual: float = 0.0
) -> float:
    """Return the days to add to an epoch to get BKJD, for a period in days and duration in hours.

    A full BJD is known by its size, and so is an MJD when the data are in that system. A smaller
    number is in the `usual` system, unless the transits show in another: BKJD or the data's own.
    """

    def snr(zero: float) -> float:
        ephemeris = Ephemeris(period, epoch + zero, duration)
        return max(dip_snr(curve, ephemeris, shift) for shift in (-0.3, 0, 0.3))

    def beats(zero: float, other: float) -> bool:
        return snr(zero) > max(4.5, 1.5 * snr(other))

    if abs(epoch - BKJD_ZERO) < 40_000:
        if not curve.time_zeros and beats(-BKJD_ZERO - _BTJD, -BKJD_ZERO):
            raise InputError(
                "The times were read as BKJD, but the transits fall at this epoch only if they "
                "are TESS's. Add --time-system btjd."
            )
        return -BKJD_ZERO
    zeros = [z for z in dict.fromkeys((usual, 0.0, *curve.time_zeros)) if abs(epoch + z) < 40_000]
    if abs(epoch) < 40_000:  # no MJD is so small
        zeros = [zero for zero in zeros if abs(zero) < 40_000]
    if len(zeros) < 2:
        return zeros[0] if zeros else 0.0
    best = max(zeros[1:], key=snr)
    inside = [
        curve.time[0] - period < epoch + z < curve.time[-1] + period for z in (best, zeros[0])
    ]
    likelier = inside == [True, False] and snr(zeros[0]) < min(3, max(snr(best), 1))
    return best if likelier or beats(best, zeros[0]) else zeros[0]
