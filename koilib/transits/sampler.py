"""emcee, run until the chain is 50 autocorrelation times long."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from koilib.core.types import Array
from koilib.transits.likelihood import TransitLikelihood
from koilib.transits.model import LOG_RATIOS

N_TAU = 50
WALKERS = 32
_BURN_IN = 300
_FIRST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Chain:
    """The steps after burn-in."""

    #: Shape (steps, walkers, parameters).
    theta: Array
    #: The longest autocorrelation time of any parameter, in steps.
    tau: float

    @property
    def converged(self) -> bool:
        """Whether the chain is 50 autocorrelation times long."""
        return bool(len(self.theta) >= N_TAU * self.tau)

    @property
    def effective_samples(self) -> float:
        """The number of independent samples that the chain is worth."""
        return self.theta[..., 0].size / self.tau


def _ridge(likelihood: TransitLikelihood, best: Array) -> Callable[[Array], Array]:
    """Return a map from sampling coordinates to parameters that straightens the posterior.

    As b grows, Rp/R* and the duration must grow to keep the transit's depth and area. Sampling
    the departures from that ridge shortens the autocorrelation time severalfold. The map is a
    shear, so its Jacobian is 1 and the priors are unchanged.
    """
    model, k = likelihood.model, np.exp(LOG_RATIOS)
    depth = model.depth(best[1], best[2] * (1 + np.exp(best[1])))
    q = 0.999 * np.sin(np.linspace(0, np.pi / 2, 100))
    central = model.depth(LOG_RATIOS, q[:, None] * (1 + k))
    log_ratio = np.array([np.interp(np.sqrt(depth), np.sqrt(row), LOG_RATIOS) for row in central])
    along = np.sqrt(q[:, None] ** 2 + (1 - q[:, None] ** 2) * np.linspace(0.005, 0.995, 100) ** 2)
    dip = model.depth(log_ratio[:, None], along * (1 + np.exp(log_ratio[:, None])))
    log_duration = -np.log(np.maximum(dip.mean(axis=1) / depth, 0.3))

    def parameters(x: Array) -> Array:
        theta = x.copy()
        theta[..., 1] += np.interp(x[..., 2], q, log_ratio)
        theta[..., 3] += np.interp(x[..., 2], q, log_duration)
        return theta

    return parameters


def sample(
    likelihood: TransitLikelihood,
    best: Array,
    rng: np.random.Generator,
    max_steps: int,
    progress: bool = False,
) -> Chain:
    """Sample the posterior from a start near `best`, for at most `max_steps` after burn-in.

    `likelihood` and `best` are in `TransitModel`'s four parameters, and perhaps two of limb
    darkening. `progress` shows a bar.
    """
    import emcee

    parameters = _ridge(likelihood, best)

    def log_posterior(x: Array) -> Array:
        return likelihood(parameters(x))

    # Start at the best of many scattered points, so that the walkers already span the ridge.
    centre = 2 * best - parameters(best)
    spread = np.array([np.exp(best[3]), 1, 10, 1, 3, 3])[: len(best)]
    scale = spread * 10 ** rng.uniform(-4, -1.3, (40 * WALKERS, 1))
    cloud = centre + scale * rng.standard_normal(scale.shape)
    order = np.argsort(-(log_posterior(cloud) + 2 * np.log(scale[:, 1])))
    sampler = emcee.EnsembleSampler(
        WALKERS, len(best), log_posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    # emcee ignores a RandomState here, and takes only its state.
    sampler.random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    state = sampler.run_mcmc(
        cloud[order[:WALKERS]], _BURN_IN, store=False, skip_initial_state_check=True
    )

    target = min(_FIRST_STEPS, max_steps)
    hidden = None if progress else True  # None: unless standard error is a terminal
    with tqdm(desc="Sampling", unit="step", total=target, disable=hidden) as bar:
        while True:
            for _ in sampler.sample(
                state, iterations=target - sampler.iteration, skip_initial_state_check=True
            ):
                bar.update()
            state, theta = sampler.get_last_sample(), parameters(sampler.get_chain())
            with np.errstate(invalid="ignore"):  # a walker that never moved has no τ
                tau = float(np.max(emcee.autocorr.integrated_time(theta, tol=0)))
            chain = Chain(theta, max(tau, 1.0) if np.isfinite(tau) else float(len(theta)))
            if chain.converged or target >= max_steps:
                return chain
            bar.total = target = int(min(max(1.1 * N_TAU * chain.tau, 1.2 * target), max_steps))
