"""Hamiltonian Monte Carlo over a mixture of Gaussian priors, for both likelihood estimators.

Under each prior, Laplace's approximation gives coordinates in which the posterior is nearly a unit
Gaussian. The chains move in those, and jump between priors by Metropolis's rule, so that the
approximation affects the speed and not the answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.special import softmax

from koilib.core.types import Array
from koilib.occurrence.likelihood import Likelihood

CHAINS = 10
_WARM_UP, _LEAST_STEPS = 20, 20
_PATH = 2.1  # a third of the orbit in a unit Gaussian
_MAX_LEAPS = 24
_ACCEPTANCE = 0.85
_DIVERGENT = 1000  # energy error


@dataclass(frozen=True, eq=False)
class Chains:
    """The steps (first axis) of the chains (second axis) after their warm-up."""

    theta: Array
    #: The index of the prior that each step was under.
    prior: Array
    divergences: int


def _laplace(likelihood: Likelihood, precision: Array, theta: Array) -> tuple[Array, Array, float]:
    """Return the mode, by Newton's method, the curvature's Cholesky factor, and the log peak."""

    def posterior(at: Array) -> tuple[float, Array]:
        value, gradient = likelihood(at[None])
        return value[0] - at @ precision @ at / 2, gradient[0] - precision @ at

    value, gradient = posterior(theta)
    for _ in range(100):
        root = np.linalg.cholesky(precision + likelihood.curvature(theta))
        step = cho_solve((root, True), gradient, check_finite=False)
        remaining = step @ gradient
        while not (trial := posterior(theta + step))[0] >= value and np.abs(step).max() > 1e-9:
            step /= 2
        theta, (value, gradient) = theta + step, trial
        if remaining < 0.1:
            break
    return theta, root, value


class _Mixture:
    """The posterior under each prior, in its own round coordinates."""

    def __init__(self, likelihood: Likelihood, precisions: Sequence[Array]) -> None:
        self.likelihood, self.precision = likelihood, np.array(precisions)
        theta, fits = np.zeros(len(precisions[0])), []
        for precision in precisions:  # each starts from the last one's mode
            fits.append(_laplace(likelihood, precision, theta))
            theta = fits[-1][0]
        self.mode, roots, self.peak = map(np.array, zip(*fits, strict=True))
        identity = np.eye(len(theta))
        self.scale = np.array([solve_triangular(each, identity, lower=True) for each in roots])
        volume = np.linalg.slogdet(self.precision)[1] / 2 + np.linalg.slogdet(self.scale)[1]
        #: Laplace's estimate of each prior's share of the posterior.
        self.share = softmax(self.peak + volume)

    def __call__(self, z: Array, prior: Array) -> tuple[Array, Array, Array]:
        """Return the log posterior over its prior's `share`, its gradient, and θ, for each row."""
        theta = self.mode[prior] + np.array(
            [x @ self.scale[k] for x, k in zip(z, prior, strict=True)]
        )
        value, gradient = self.likelihood(theta)
        for row, k in enumerate(prior):
            pull = self.precision[k] @ theta[row]
            value[row] -= pull @ theta[row] / 2 + self.peak[k]
            gradient[row] = self.scale[k] @ (gradient[row] - pull)
        return value, gradient, theta


def _keep(accept: Array, new: Sequence[Array], old: Sequence[Array]) -> list[Array]:
    return [np.where(accept, a.T, b.T).T for a, b in zip(new, old, strict=True)]


@np.errstate(over="ignore", invalid="ignore")  # a leap that flies off is just rejected
def sample(
    likelihood: Likelihood, precisions: Sequence[Array], n: int, rng: np.random.Generator
) -> Chains:
    """Draw θ at least `n` times, under equally likely priors of zero mean and these precisions."""
    target = _Mixture(likelihood, precisions)
    prior = rng.choice(len(precisions), CHAINS, p=target.share)
    z = 0.3 * rng.standard_normal((CHAINS, len(precisions[0])))
    value, gradient, theta = target(z, prior)
    step, kept, divergences = 0.3, [], 0
    for index in range(-_WARM_UP, max(-(-n // CHAINS), _LEAST_STEPS)):
        size = step * rng.uniform(0.6, 1.4, (CHAINS, 1))
        momentum = rng.standard_normal(z.shape)
        energy = np.sum(momentum**2, axis=1) / 2 - value
        moved, force = z, gradient
        for _ in range(min(round(_PATH / step), _MAX_LEAPS)):
            momentum = momentum + size / 2 * force
            moved = moved + size * momentum
            reached, force, landed = target(moved, prior)
            momentum = momentum + size / 2 * force
        gain = np.nan_to_num(energy - np.sum(momentum**2, axis=1) / 2 + reached, nan=-np.inf)
        accept = np.log(rng.random(CHAINS)) < gain
        z, value, gradient, theta = _keep(
            accept, (moved, reached, force, landed), (z, value, gradient, theta)
        )

        other = rng.choice(len(precisions), CHAINS, p=target.share)
        there = target(z, other)
        jump = np.log(rng.random(CHAINS)) < there[0] - value
        prior, value, gradient, theta = _keep(
            jump, (other, *there), (prior, value, gradient, theta)
        )

        if index < 0:
            excess = np.exp(np.minimum(gain, 0)).mean() - _ACCEPTANCE
            step = round(min(step * np.exp(3 * excess / (3 + _WARM_UP + index) ** 0.5), 0.55), 3)
            step = max(step, 0.01)
        else:
            kept.append((theta, prior))
            divergences += int(np.sum(gain < -_DIVERGENT))
    return Chains(np.array([t for t, _ in kept]), np.array([k for _, k in kept]), divergences)
