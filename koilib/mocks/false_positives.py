"""A mock survey with known impostors, on which to test the iteration of FPPs."""

import numpy as np

from koilib.completeness.weights import Completeness
from koilib.core.density import RADIUS
from koilib.core.survey import Planets
from koilib.core.types import Array
from koilib.mocks.populations import true_rate
from koilib.mocks.surveys import mock_planets, numbered


def mock_with_false_positives(
    completeness: Completeness,
    rate: Array,
    n_false: int,
    rng: np.random.Generator,
    separation: float = 2.0,
    prior: float = 0.2,
) -> tuple[Planets, Array]:
    """Simulate a survey whose candidates include `n_false` impostors.

    The impostors' radii are log-uniform from 0.7 to 7 R⊕, or from the smallest radius at which the
    survey finds 1% of transiting planets, if that is larger. Each candidate gets one vetting
    statistic, a unit Gaussian whose mean is `separation` higher for planets. Its FPP follows from
    that, from the density of impostors at its radius, and from the assumed `prior`.

    Parameters
    ----------
    completeness : Completeness
        The stars, true period distribution and sensitivity.
    rate : ndarray
        The true planets per star per Earth radius, on `RADIUS`.
    n_false : int
    rng : Generator
    separation : float
        In σ of the vetting statistic.
    prior : float
        Planets per star, from 2/3 to 4/3 of a candidate's radius.

    Returns
    -------
    candidates : Planets
    is_false : ndarray
        Which candidates are the impostors.
    """
    real = mock_planets(completeness, rate, rng)
    smallest = np.clip(RADIUS[np.argmax(completeness.eta_disc(RADIUS) > 0.01)], 0.7, 6.0)
    impostors = true_rate(lambda r: 1 / r, n_false, smallest, 7.0)
    radius = np.r_[real.radius, smallest * (7.0 / smallest) ** rng.random(n_false)]
    period = np.r_[real.period, completeness.periods.draw(n_false, rng)]
    is_false = np.arange(len(radius)) >= len(real)

    statistic = rng.standard_normal(len(radius)) + separation * ~is_false
    likelihood_ratio = np.exp(separation * (statistic - separation / 2))
    found = len(completeness.stars) * completeness.transit_probability
    planet_density = found * completeness.eta_disc(radius) * prior / (2 * radius / 3)
    false_density = np.interp(radius, RADIUS, impostors)
    fpp = false_density / (false_density + likelihood_ratio * planet_density)
    name = numbered("mock", len(radius))
    error = 0.1 * radius
    return Planets(name, period, radius, error, error, fpp, np.array(prior)), is_false
