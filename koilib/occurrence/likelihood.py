"""The Poisson likelihood of a survey's detections, for a rate on a grid of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from koilib.core.survey import Planets
from koilib.core.types import Array

_TINY = 1e-300
_CHUNK = 5000


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The likelihood of θ, where planets per star in the cells are ``level * exp(basis @ θ)``."""

    #: Shape (planets, cells): each planet's likelihood there, times the exposure.
    overlap: csr_array
    #: How much of a planet each candidate is: 1 - FPP.
    count: Array
    #: Each cell's detections per planet per star.
    exposure: Array
    #: Shape (cells, parameters).
    basis: Array

    @cached_property
    def level(self) -> float:
        """The rate at θ = 0: the same in all cells, and predicting as many planets as were seen."""
        return float(max(self.count.sum(), 1) / self.exposure.sum())

    @cached_property
    def _transposed(self) -> csr_array:
        return csr_array(self.overlap.T)

    def rate(self, theta: Array) -> Array:
        """Return planets per star in each cell, along the last axis."""
        return self.level * np.exp(np.minimum(theta @ self.basis.T, 50))

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """Return the log likelihood and its gradient, for each row of `theta`."""
        rate = self.rate(theta)
        each = self.overlap @ rate.T + _TINY
        pull = (self._transposed @ (self.count[:, None] / each)).T - self.exposure
        return self.count @ np.log(each) - rate @ self.exposure, (rate * pull) @ self.basis

    def curvature(self, theta: Array) -> Array:
        """Return the negative Hessian at one θ, less any part that bends the wrong way."""
        rate = self.rate(theta)
        each = self.overlap @ rate + _TINY
        # The outer product of the planets' scores is the information left after blurring.
        scores = self.overlap @ (rate[:, None] * self.basis) * (self.count**0.5 / each)[:, None]
        missing = rate * (self.exposure - self._transposed @ (self.count / each))
        unseen = self.basis * np.sqrt(np.maximum(missing, 0))[:, None]
        return scores.T @ scores + unseen.T @ unseen


def survey_likelihood(
    planets: Planets, row: Array, radius_edges: Array, exposure: Array, basis: Array
) -> Likelihood:
    """Return the likelihood on a grid of periods (rows of `exposure`) and radii.

    `row` is each planet's period cell. Kernels are read as posteriors under a prior that is flat
    in ln r.
    """
    n_radii, parts = exposure.shape[1], [csr_array((0, exposure.size))]
    for start in range(0, len(planets), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        overlap = planets.kernels[chunk].mass(radius_edges) * exposure[row[chunk]]
        planet, column = np.nonzero(overlap)
        where = planet, row[chunk][planet] * n_radii + column
        parts.append(csr_array((overlap[planet, column], where), (len(overlap), exposure.size)))
    whole = csr_array(vstack(parts))
    used = np.flatnonzero((whole.sum(axis=1) > 0) & (planets.fpp < 1))
    return Likelihood(whole[used], 1 - planets.fpp[used], exposure.ravel(), basis)
