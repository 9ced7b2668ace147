"""Whether Markov chains have converged: split R̂ and effective samples, on ranks."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from koilib.core.types import Array

_MAX_R_HAT, _MIN_SAMPLES, _MAX_DIVERGENT = 1.05, 100, 0.01


class Convergence(NamedTuple):
    """The worst of the quantities watched."""

    #: The spread of all the chains over the spread within one. It is near 1 if they agree.
    r_hat: float
    #: The number of independent draws that the chains are worth.
    effective_samples: float
    #: Trajectories that flew off, and so may have left part of the posterior unvisited.
    divergences: int
    draws: int

    def __str__(self) -> str:
        return (
            f"R-hat {self.r_hat:.3f}, {self.effective_samples:,.0f} effective samples, "
            f"{self.divergences:,} divergences in {self.draws:,} draws"
        )

    @property
    def good(self) -> bool:
        """Whether R̂ is under 1.05, with 100 effective samples and under 1% of divergences."""
        return (
            self.r_hat < _MAX_R_HAT
            and self.effective_samples > _MIN_SAMPLES
            and self.divergences < _MAX_DIVERGENT * self.draws
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for the user, unless it is `good`."""
        text = f"The sampler has not converged ({self}). Raise n_bootstrap, and compare two seeds."
        return () if self.good else (text,)


def diagnose(chains: Array, divergences: int = 0) -> Convergence:
    """Judge draws of shape (steps, chains, quantities), each chain cut into two halves."""
    n = len(chains) // 2
    x = np.concatenate([chains[:n], chains[-n:]], axis=1)
    size = n * x.shape[1]
    rank = x.reshape(size, -1).argsort(axis=0, kind="stable").argsort(axis=0)
    x = ndtri((rank + 0.5) / size).reshape(x.shape)

    within = x.var(axis=0, ddof=1).mean(axis=0)
    pooled = within * (n - 1) / n + x.mean(axis=0).var(axis=0, ddof=1)
    power = np.abs(np.fft.rfft(x - x.mean(axis=0), 2 * n, axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[:n].mean(axis=1) / n
    correlation = 1 - (within - covariance) / pooled
    # Lags are summed in pairs, until noise first turns a pair negative.
    pairs = correlation[: n // 2 * 2].reshape(n // 2, 2, -1).sum(axis=1)
    tau = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
    r_hat = float(np.sqrt(pooled / within).max())
    return Convergence(r_hat, float(size / max(tau.max(), 1)), divergences, chains[..., 0].size)
