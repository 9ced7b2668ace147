"""The one place where parameters choose the vetting, period model, weighting and estimator."""

from dataclasses import replace

import numpy as np

from koilib.completeness.corrected import corrected_periods
from koilib.completeness.periods import PeriodModel, log_flat_periods, period_kde
from koilib.completeness.recovery import Detection, RecoveryGrid, with_vetting, without_vetting
from koilib.completeness.vetting import Vetting
from koilib.completeness.weights import WEIGHTINGS, Completeness
from koilib.core.kernels import optimal_bandwidth
from koilib.core.radius_function import RateEstimator
from koilib.core.survey import Planets, Survey
from koilib.datasets.dr25 import dr25_vetting
from koilib.fpp.iteration import iterate_fpp
from koilib.occurrence.bootstrap import Bootstrap
from koilib.occurrence.joint import JointEstimator
from koilib.occurrence.poisson import PoissonEstimator
from koilib.runs.parameters.model import Parameters


def chooses_vetting(p: Parameters) -> bool:
    """Tell whether the parameters say anything of vetting. If not, a detection keeps its own."""
    return p.vetting != 1 or "vetting" in p.explicit()


def allow_for_vetting(survey: Survey, detection: Detection, p: Parameters) -> Detection:
    """Return the detection with the vetting that the parameters choose, in place of any other."""
    if not chooses_vetting(p):
        return detection
    if p.vetting == 1:
        return without_vetting(detection)
    if p.vetting == "dr25" and isinstance(detection, RecoveryGrid) and detection.passed is not None:
        return detection.vetted(detection.passed)
    return with_vetting(
        detection, dr25_vetting(survey) if p.vetting == "dr25" else Vetting(p.vetting)
    )


def period_model(survey: Survey, detection: Detection, p: Parameters) -> PeriodModel:
    """Return the period distribution that the parameters choose.

    It is made from the planets of the `survey`; the corrected one also takes `detection`.
    """
    if p.period_model == "logflat":
        return log_flat_periods(survey.min_period, survey.max_period)
    if p.period_model == "corrected":
        return corrected_periods(survey, detection, p.period_bandwidth)
    return period_kde(survey, p.period_bandwidth)


def choose_completeness(
    survey: Survey, periods: PeriodModel, detection: Detection, p: Parameters
) -> Completeness:
    """Return the survey's completeness, with the weighting that the parameters choose.

    `periods` is the period model, `detection` the curve or grid, and `p` the parameters.
    """
    return WEIGHTINGS[p.weighting](survey.stars, periods, detection)


def prepare_planets(planets: Planets, completeness: Completeness, p: Parameters) -> Planets:
    """Iterate the FPPs and widen the kernels, if the parameters ask.

    Return the `planets` so changed, by the parameters `p` and the weights of `completeness`. As in
    what `load` returns, their `fpp` includes false alarms.
    """
    return refine_planets(planets.without_reliability(), completeness, p).with_reliability()


def refine_planets(planets: Planets, completeness: Completeness, p: Parameters) -> Planets:
    """Do the work of `prepare_planets`, for planets whose FPP and reliability are apart."""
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
    """Return the estimator that the parameters choose.

    It is built on `completeness`. The `planets` set the bootstrap's kernels if `p` asks for that.
    """
    if p.estimator == "joint":
        return JointEstimator(completeness, p.min_period, p.max_period, p.max_radius)
    if p.estimator == "poisson":
        return PoissonEstimator(completeness, max_radius=p.max_radius)
    return Bootstrap(completeness, bootstrap_width(planets, p), p.max_radius)
