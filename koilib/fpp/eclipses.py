"""The depth and shape of one disc's eclipse by another, of any size and however grazing."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from koilib.core.types import Array

_RATIOS = (1e-3, 1e3)
_N_RATIOS, _N_CHORDS = 97, 24


def eclipse(
    ratio: ArrayLike, impact: ArrayLike, u1: ArrayLike, u2: ArrayLike
) -> tuple[Array, Array]:
    """Return an eclipse's depth at its middle, and its shape.

    The shape is the mean depth from first to fourth contact, over the depth at the middle: 1 for
    a box, about 0.85 for a central transit, and about 0.5 for a grazing V.

    Parameters
    ----------
    ratio, impact : array_like
        The radius of the body in front, and its least distance from the centre of the star behind,
        both in that star's radii.
    u1, u2 : array_like
        That star's quadratic limb darkening.

    Returns
    -------
    depth, shape : ndarray
        The depth is a share of that star's light.
    """
    k, b, u1, u2 = (np.asarray(array, float) for array in (ratio, impact, u1, u2))
    inside, small = np.abs(1 - k), np.minimum(k, 1)
    overlap = np.clip((1 + k - b) / (2 * small), 0, 1)
    # The first half of the columns are chords wholly inside the limb; the second half graze it.
    central = 1 - np.sqrt(np.maximum(1 - b / np.maximum(inside, 1e-12), 0))
    column = np.minimum(np.where(b < inside, central, 2 - overlap), 2 - 1e-9) * _N_CHORDS
    row = np.clip(_row(k), 0, 1 - 1e-9) * (_N_RATIOS - 1)
    i, j = row.astype(int), column.astype(int)
    x, y, width = row - i, column - j, 2 * _N_CHORDS + 1
    at = i * width + j
    corners = zip(
        (0, 1, width, width + 1), ((1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y), strict=True
    )
    terms = sum(_table().take(at + step, axis=1) * share for step, share in corners)
    middle, mean = (flat - u1 * first - u2 * second for flat, first, second in np.split(terms, 2))
    depth = middle * small**2 * overlap**1.5 / (1 - u1 / 3 - u2 / 6)
    return np.minimum(depth, 1), mean / middle


def ratio_for_depth(depth: float, impact: float, u1: float, u2: float) -> float:
    """Return the radius ratio of the dark body that gives a depth.

    Parameters
    ----------
    depth : float
        At mid-transit, as a share of the star's light.
    impact : float
        In the star's radii.
    u1, u2 : float
        The star's quadratic limb darkening.
    """
    ratios = max(impact - 1, 0) + np.geomspace(1e-4, 3, 120)
    depths = np.maximum.accumulate(eclipse(ratios, impact, u1, u2)[0])
    return float(np.interp(np.sqrt(depth), np.sqrt(depths), ratios))


def _row(ratio: Array) -> Array:
    """Map ratios to 0–1, with the nodes crowded near equal sizes, where eclipses change most."""
    return 0.5 + 0.5 * np.arcsinh(3 * np.log(ratio)) / np.arcsinh(3 * np.log(_RATIOS[1]))


def _lens(r: Array, k: Array, z: Array) -> Array:
    """Return the area shared by circles of radii r and k whose centres are z apart."""
    near = np.arccos(np.clip((z**2 + r**2 - k**2) / (2 * z * r), -1, 1))
    far = np.arccos(np.clip((z**2 + k**2 - r**2) / (2 * z * k), -1, 1))
    return r**2 * (near - np.sin(2 * near) / 2) + k**2 * (far - np.sin(2 * far) / 2)


def _hidden(k: Array, z: Array) -> Array:
    """Integrate 1, 1 − μ and (1 − μ)² over the hidden part of the star, ring by ring."""
    steps = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2
    inner, outer = np.maximum(z - k, 1e-9)[..., None], np.minimum(z + k, 1)[..., None]
    r = inner + (outer - inner) * steps
    area = np.diff(_lens(r, k[..., None], z[..., None]))
    dimming = 1 - np.sqrt(np.maximum(1 - (r[..., 1:] ** 2 + r[..., :-1] ** 2) / 2, 0))
    return np.array([(area * dimming**power).sum(-1) for power in range(3)]) / np.pi


@cache
def _table() -> Array:
    """Tabulate `_hidden` at mid-eclipse and averaged over the eclipse, less their steep factors."""
    stretch = np.arcsinh(3 * np.log(_RATIOS[1]))
    k = np.exp(np.sinh(np.linspace(-stretch, stretch, _N_RATIOS)) / 3)[:, None]
    place = np.linspace(0, 2, 2 * _N_CHORDS + 1)
    small, overlap = np.minimum(k, 1), np.clip(2 - place, 2e-3, 1)
    b = np.where(place < 1, np.abs(1 - k) * (1 - (1 - place) ** 2), 1 + k - 2 * small * overlap)
    b, k = np.broadcast_arrays(np.maximum(b, 1e-7), k)
    second, fourth = (np.sqrt(np.maximum(reach**2 - b**2, 0)) for reach in (1 - k, 1 + k))
    mean = np.zeros((3, *k.shape))
    for start, end in ((0 * b, second), (second, fourth)):
        for node, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
            along = start + (end - start) * (node + 1) / 2
            mean += _hidden(k, np.hypot(along, b)) * weight * (end - start) / (2 * fourth)
    return (np.concatenate([_hidden(k, b), mean]) / (small**2 * overlap**1.5)).reshape(6, -1)
