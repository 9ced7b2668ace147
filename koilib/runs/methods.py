"""The one place where parameters choose a period model, a weighting and an estimator."""

from dataclasses import replace

import numpy as np

from koilib.completeness.corrected import corrected_periods
from koilib.completeness.periods import PeriodModel, log_flat_periods, period_kde
from koilib.completeness.recovery import Detection
from koilib.completeness.weights import WEIGHTINGS, Completeness
from koilib.core.kernels import optimal_bandwidth
from koilib.core.survey import Planets, Survey
from koilib.fpp.iteration import iterate_fpp
from koilib.occurrence.bootstrap import Bootstrap
from koilib.occurrence.estimator import RateEstimator
from koilib.occurrence.poisson import PoissonEstimator
from koilib.runs.parameters import Parameters


def period_model(survey: Survey, detection: Detection, p: Parameters) -> PeriodModel:
    """Return the period distribution that the parameters choose."""
    if p.period_model == "logflat":
        return log_flat_periods(survey.min_period, survey.max_period)
    if p.period_model == "corrected":
        return corrected_periods(survey, detection, p.period_bandwidth)
    return period_kde(survey, p.period_bandwidth)


def choose_completeness(
    survey: Survey, periods: PeriodModel, detection: Detection, p: Parameters
) -> Completeness:
    """Return the survey's completeness, with the weighting that the parameters choose."""
    return WEIGHTINGS[p.weighting](survey.stars, periods, detection)


def prepare_planets(planets: Planets, completeness: Completeness, p: Parameters) -> Planets:
    """Iterate the FPPs and widen the kernels, if the parameters ask for either."""
    if p.iterate_fpp:
        planets = iterate_fpp(planets, completeness).planets
    if p.radius_bandwidth is None:
        return planets
    if p.radius_bandwidth == "auto":
        width = optimal_bandwidth(planets.radius, completeness.weights(planets))
    else:
        width = p.radius_bandwidth
    return replace(planets, kernels=planets.kernels.widened(width))


def bootstrap_width(planets: Planets, p: Parameters) -> float:
    """Return the fractional kernel width of the bootstrap's planets."""
    if p.bootstrap_width == "auto":
        return float(np.median(planets.kernels.width))
    return p.bootstrap_width


def choose_estimator(completeness: Completeness, planets: Planets, p: Parameters) -> RateEstimator:
    """Return the estimator that the parameters choose."""
    if p.estimator == "poisson":
        return PoissonEstimator(completeness)
    return Bootstrap(completeness, bootstrap_width(planets, p))
