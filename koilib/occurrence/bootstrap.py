"""The smoothed bootstrap through whole simulated surveys, and de-biasing by it (§2.2.2)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from koilib.completeness.weights import Completeness
from koilib.core.density import RADIUS, kernel_density
from koilib.core.kernels import Kernels
from koilib.core.radius_function import RadiusFunction, pointwise_percentiles
from koilib.core.rounding import RESIDUE
from koilib.core.survey import Planets
from koilib.core.types import Array

_DETECTIONS_PER_BATCH = 2_000_000


@lru_cache(maxsize=8)
def _kernel_matrix(width: float) -> Array:
    # Single precision is far finer than the replicates' noise, and halves the work.
    return kernel_density(Kernels.gaussian(RADIUS, width)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Simulated surveys of one completeness: built once, and run for any number of rates.

    The planets that a simulated survey detects are a Poisson process over period and radius,
    whose mean `Completeness.expected_detections` gives. Drawing from that directly is the same
    experiment as placing planets on orbits and discarding the 98% that go unseen, which
    `koilib.simulate_detections` does literally.
    """

    completeness: Completeness
    #: A simulated planet's kernel is a Gaussian whose σ is this fraction of its radius.
    width: float = 0.15
    #: The wKDE is reported at every radius.
    min_radius: ClassVar[float] = 0.0

    @cached_property
    def _weights(self) -> Array:
        return self.completeness.cell_weights(self.width) / len(self.completeness.stars)

    def replicates(self, rate: Array, n: int, rng: np.random.Generator) -> Array:
        """Return the wKDEs (rows) of `n` surveys of a population whose true rate is `rate`."""
        expected = self.completeness.expected_detections(rate)
        expected = expected.sum(axis=0) if len(self._weights) == 1 else expected.ravel()
        # A mean of 0 uses no random number, and the least trace would shift every later draw.
        expected = np.where(np.abs(expected) < RESIDUE * expected.sum(), 0, expected)
        cells = np.arange(len(expected))
        batch = int(np.clip(_DETECTIONS_PER_BATCH / max(expected.sum(), 1), 1, n))
        summed = []
        for start in range(0, n, batch):
            size = min(batch, n - start)
            # Draw all the batch's detections at once, then deal them out among its surveys.
            counts = rng.poisson(size * expected)
            slot = np.repeat(cells % len(RADIUS), counts)
            slot += rng.integers(size, size=len(slot)) * len(RADIUS)
            summed.append(np.bincount(slot, np.repeat(self._weights, counts), size * len(RADIUS)))
        weights = np.concatenate(summed, dtype=np.float32).reshape(n, -1)
        used = len(np.trim_zeros(rate, "b"))
        return (_kernel_matrix(self.width)[:used].T @ weights[:, :used].T).T

    def debias(self, raw: Array, n: int, rng: np.random.Generator) -> RadiusFunction:
        """Correct a wKDE by the median offset of `n` replicates, whose spread gives the band."""
        draws = self.replicates(raw, n, rng)
        low, median, high = pointwise_percentiles(draws)
        rate = np.maximum(2 * raw - median, 0)
        below, above = np.maximum([median - low, high - median], 0)
        return RadiusFunction(rate, raw, np.maximum(rate - below, 0), rate + above, draws)

    def estimate(self, planets: Planets, n: int, rng: np.random.Generator) -> RadiusFunction:
        """Weight the planets, sum their kernels and de-bias the sum: the paper's whole method."""
        return self.debias(self.completeness.raw_rate(planets), n, rng)
