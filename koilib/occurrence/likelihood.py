"""The Poisson likelihood of a survey's detections, for a rate on a grid of cells.

It is that of Foreman-Mackey, Hogg & Morton (2014): the logarithm of the rate of detections,
integrated over each planet's radius likelihood, less the number of detections predicted.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from koilib.core.survey import Planets
from koilib.core.types import Array

_TINY = 1e-300  # keeps a logarithm finite
_MOST_LOG_RATE = 50  # keeps a wild step from overflowing
_CHUNK = 5000  # planets


@dataclass(frozen=True, eq=False)
class Basis:
    """Patterns on the grid, each a function of period times a function of radius.

    The logarithm of the rate is their sum, with coefficients θ. A θ that is shorter than the list
    of terms leaves out the last ones.
    """

    #: Shape (period cells, functions).
    period: Array
    #: Shape (radius cells, functions).
    radius: Array
    #: Shape (2, terms): each term's function of period, and its function of radius.
    terms: Array

    def expand(self, theta: Array) -> Array:
        """Return the sum of the terms in each cell (columns), for each row of `theta`."""
        i, j = self.terms[:, : theta.shape[1]]
        table = np.zeros((len(theta), self.period.shape[1], self.radius.shape[1]))
        table[:, i, j] = theta
        return (self.period @ (table @ self.radius.T)).reshape(len(theta), -1)

    def project(self, values: Array, size: int) -> Array:
        """Return the product of each row of cells' `values` with the first `size` terms."""
        i, j = self.terms[:, :size]
        grids = values.reshape(len(values), len(self.period), len(self.radius))
        return (self.period.T @ grids @ self.radius)[:, i, j]

    def gram(self, blocks: Array, size: int) -> Array:
        """Return a matrix over the terms, from each period cell's over the radius functions."""
        i, j = self.terms[:, :size]
        period, total = self.period[:, i], np.empty((size, size))
        for function in np.unique(j):
            total[j == function] = period[:, j == function].T @ (blocks[:, function, j] * period)
        return total


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The likelihood of θ, where planets per star in a cell are `level` times exp(θ's pattern)."""

    #: Shape (planets, cells): each planet's likelihood there, times the exposure.
    overlap: csr_array
    #: Each planet's period cell, in rising order.
    row: Array
    #: How much of a planet each candidate is: 1 - FPP.
    count: Array
    #: Each cell's detections per planet per star.
    exposure: Array
    basis: Basis

    @cached_property
    def level(self) -> float:
        """The rate at θ = 0: the same in all cells, and predicting as many planets as were seen."""
        return float(max(self.count.sum(), 1) / self.exposure.sum())

    @cached_property
    def _transposed(self) -> csr_array:
        return csr_array(self.overlap.T)

    def rate(self, theta: Array) -> Array:
        """Return planets per star in each cell (columns), for each row of `theta`."""
        return self.level * np.exp(np.minimum(self.basis.expand(theta), _MOST_LOG_RATE))

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """Return the log likelihood and its gradient, for each row of `theta`."""
        rate = self.rate(theta)
        by_planet = self.overlap @ rate.T + _TINY
        pull = (self._transposed @ (self.count[:, None] / by_planet)).T - self.exposure
        value = self.count @ np.log(by_planet) - rate @ self.exposure
        return value, self.basis.project(rate * pull, theta.shape[1])

    def curvature(self, theta: Array, blurred: bool = True) -> Array:
        """Return the negative Hessian of the log likelihood at one θ.

        Unless `blurred`, it is as if the radii were exact, and then never bends the wrong way.
        """
        rate, waves = self.rate(theta[None])[0], self.basis.radius
        excess, blocks = rate * self.exposure, np.zeros((len(self.basis.period), 1, 1))
        if blurred:
            by_planet = self.overlap @ rate + _TINY
            excess = excess - rate * (self._transposed @ (self.count / by_planet))
            patterns = (rate.reshape(-1, len(waves), 1) * waves).reshape(len(rate), -1)
            scores = self.overlap @ patterns * (self.count**0.5 / by_planet)[:, None]
            starts = np.searchsorted(self.row, np.arange(len(blocks) + 1))
            blocks = np.array([scores[a:b].T @ scores[a:b] for a, b in pairwise(starts)])
        blocks = blocks + (waves.T * excess.reshape(-1, 1, len(waves))) @ waves
        return self.basis.gram(blocks, len(theta))


def survey_likelihood(
    planets: Planets, row: Array, radius_edges: Array, exposure: Array, basis: Basis
) -> Likelihood:
    """Return the likelihood on a grid of periods (rows of `exposure`) and radii, in Earth radii.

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
    used = np.flatnonzero((whole.sum(axis=1) > 0) & (planets.chance_real > 0))
    used = used[np.argsort(row[used], kind="stable")]
    return Likelihood(whole[used], row[used], planets.chance_real[used], exposure.ravel(), basis)
