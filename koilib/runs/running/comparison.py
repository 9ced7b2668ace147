"""The radius functions that other studies' weights would give (§5.2)."""

import numpy as np

from koilib.completeness.detection import detection_curve
from koilib.completeness.recovery import Detection, RecoveryGrid
from koilib.completeness.weights import Completeness
from koilib.core.density import integrate
from koilib.core.statistics import ratio
from koilib.core.types import Array
from koilib.runs.running.result import Result


def simple_rate(result: Result, detection: Detection) -> Array:
    """Return the raw wKDE with individual weights.

    It is for the planets of `result` under this `detection`, in planets per star per Earth radius
    on the radius grid.
    """
    survey = result.survey
    simple = Completeness.individual(survey.stars, result.completeness.periods, detection)
    return simple.raw_rate(simple.detectable(survey.planets))


def threshold_gain(result: Result, radius: float = 1.4) -> float:
    """Return a `result`'s planets under `radius` R⊕, over those by simple weights and an SNR cut.

    This is the factor by which §6 rescales earlier work. It is NaN for a survey with no SNRs, and
    for a run that stops short of that radius or has no candidate below it.
    """
    planets = result.survey.planets
    counted = radius <= result.max_radius and np.any(
        (planets.radius < radius) & (planets.chance_real > 0)
    )
    if isinstance(result.detection, RecoveryGrid) or not counted:
        return np.nan
    simple = simple_rate(result, detection_curve("threshold"))
    return float(ratio(result.function.between(0, radius), integrate(simple, 0, radius)))
