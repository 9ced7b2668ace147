"""Laplace's approximation to the posterior under a Gaussian prior, and which priors matter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import scipy  # which loads linalg on its first use; the wKDE never needs it
from scipy.special import softmax

from koilib.core.types import Array
from koilib.occurrence.likelihood import Likelihood

_MOST_NEWTON_STEPS = 100
#: Newton's method stops when twice the log posterior that it still hopes to gain is under this.
_CLOSE = 0.1
#: A step that has been halved to this size is taken, uphill or not.
_LEAST_STEP = 1e-9
#: The priors that are sampled hold this share of the posterior, unless it takes too many.
_KEPT_SHARE, _MOST_KEPT = 0.97, 40

Choice = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Mode:
    """The top of the posterior under one prior, and the Gaussian that fits it there."""

    #: The prior's precision matrix. Its mean is zero.
    precision: Array
    theta: Array
    #: The lower Cholesky factor of the Gaussian's precision.
    root: Array
    #: The log likelihood at `theta`, less the prior's exponent.
    peak: float

    @cached_property
    def evidence(self) -> float:
        """The logarithm of the probability of the data under this prior, up to a constant."""
        shrinkage = np.diag(np.linalg.cholesky(self.precision)) / np.diag(self.root)
        return float(self.peak + np.log(shrinkage).sum())

    @cached_property
    def scale(self) -> Array:
        """The matrix for which ``theta + z @ scale`` has that Gaussian, if z has a unit one."""
        identity = np.eye(len(self.root))
        return scipy.linalg.solve_triangular(self.root, identity, lower=True, check_finite=False)


def find_mode(likelihood: Likelihood, precision: Array, near: Mode | None = None) -> Mode:
    """Return the mode under a prior of this precision, by Newton's method from a mode `near` it."""

    def posterior(at: Array) -> tuple[float, Array]:
        value, gradient = likelihood(at[None])
        return value[0] - at @ precision @ at / 2, gradient[0] - precision @ at

    theta = np.zeros(len(precision))
    if near:
        theta[: len(near.theta)] = near.theta[: len(theta)]
    value, gradient = posterior(theta)
    for _ in range(_MOST_NEWTON_STEPS):
        try:
            root = np.linalg.cholesky(precision + likelihood.curvature(theta))
        except np.linalg.LinAlgError:  # far from the mode
            root = np.linalg.cholesky(precision + likelihood.curvature(theta, blurred=False))
        step = scipy.linalg.cho_solve((root, True), gradient, check_finite=False)
        remaining = step @ gradient
        while (
            not (trial := posterior(theta + step))[0] >= value and np.abs(step).max() > _LEAST_STEP
        ):
            step /= 2
        theta, (value, gradient) = theta + step, trial
        if remaining < _CLOSE:
            break
    return Mode(precision, theta, root, value)


def likely_modes(
    likelihood: Likelihood, precision: Callable[[Choice], Array], shape: Choice
) -> dict[Choice, Mode]:
    """Return the modes under those of a table of equally likely priors that the data favour.

    A prior is a choice along each axis of the table. The search climbs one axis at a time to the
    best evidence. The evidence along the axes through that point then foretells every other
    prior's, and the likeliest are kept.
    """
    modes: dict[Choice, Mode] = {}
    best: Choice = (0,) * len(shape)

    def mode(choice: Choice) -> Mode:
        if choice not in modes:
            near = min(modes, key=lambda c: np.abs(np.subtract(c, choice)).sum(), default=None)
            modes[choice] = find_mode(likelihood, precision(choice), modes[near] if near else None)
        return modes[choice]

    def line(axis: int) -> list[Choice]:
        return [(*best[:axis], index, *best[axis + 1 :]) for index in range(shape[axis])]

    last = None
    while best != last:
        last = best
        for axis in range(len(shape)):
            best = max(line(axis), key=lambda choice: mode(choice).evidence)
    along = []
    for axis in range(len(shape)):
        along.append(softmax([mode(choice).evidence for choice in line(axis)]))
    share = reduce(np.multiply.outer, along).ravel()
    order = np.argsort(-share, kind="stable")[:_MOST_KEPT]
    kept = np.sort(order[: np.searchsorted(np.cumsum(share[order]), _KEPT_SHARE) + 1])
    choices = np.transpose(np.unravel_index(kept, shape)).tolist()
    return {choice: mode(choice) for choice in map(tuple, choices)}
