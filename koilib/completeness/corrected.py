"""A period model that restores the planets which noise hides at long periods."""

import numpy as np

from koilib.completeness.periods import PeriodModel, period_kde
from koilib.completeness.recovery import Detection
from koilib.completeness.weights import Completeness, undetectable
from koilib.core.survey import Survey

_LEAST_EFFICIENCY = 1e-4


def corrected_periods(survey: Survey, detection: Detection, bandwidth: float = 0.15) -> PeriodModel:
    """Estimate the period distribution with the missed long-period planets restored.

    The planets of the `survey` are smoothed by `bandwidth` dex, and weighted by `detection`. The
    paper's period wKDE corrects for geometry alone, so it leans toward the short periods at which
    small planets are found. Here each weight is also divided by the discovery efficiency at that
    period, averaged over the radius function. The two depend on each other, and are iterated until
    the mean transit probability settles. A candidate counts as 1 - FPP of a planet, as it does in
    the radius function.
    """
    planets = survey.planets.select(survey.planets.chance_real > 0)
    survey = survey.with_planets(planets)
    current = Completeness.premarginalized(survey.stars, period_kde(survey, bandwidth), detection)
    nodes = current.recovery.radius
    share = planets.kernels.mass(np.r_[0, np.sqrt(nodes[1:] * nodes[:-1]), np.inf])
    found = current.recovery.at_periods(planets.period)
    for _ in range(100):
        weights = current.weights(planets)
        mean = found @ (weights @ share) / weights.sum()
        previous = current.transit_probability
        if mean.min() < _LEAST_EFFICIENCY:
            raise undetectable(planets, int(mean.argmin()), mean.min())
        discovery = mean / planets.chance_real
        current = current.with_periods(period_kde(survey, bandwidth, discovery))
        if abs(current.transit_probability / previous - 1) < 1e-4:
            break
    return current.periods
