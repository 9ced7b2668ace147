"""A simulated survey whose population is hidden until a student has answered."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from koilib.completeness.detection import DetectionCurve, detection_curve
from koilib.core.digits import significant
from koilib.core.errors import InputError
from koilib.core.rate_map import RateMap
from koilib.core.survey import Survey
from koilib.course.checks import NotYet
from koilib.datasets import bundled
from koilib.mocks.random_surveys import Population, random_population
from koilib.runs.parameters.model import Parameters
from koilib.runs.running.analysis import analyse

#: Each question's periods in days and radii in Earth radii, from the easiest to the hardest.
QUESTIONS = {
    "A": {"period": (1.0, 20.0), "radius": (1.0, 4.0)},
    "B": {"period": (1.0, 150.0), "radius": (1.5, 4.0)},
    "C": {"period": (20.0, 150.0), "radius": (0.7, 1.5)},
}
#: The methods that the notebook suggests, as changes to the paper's parameters.
METHODS: dict[str, dict[str, Any]] = {
    "paper": {},
    "corrected": {"period_model": "corrected"},
    "joint": {"estimator": "joint"},
}
VERDICTS = ("holds it", "too low", "too high")
_OUTSIDE = 0.32  # the share of truths that a 68% interval should miss
_TIES = {
    "none": "Planets of every size have the same periods, as the paper assumes.",
    "drift": "The sizes drift with period, which the paper's method assumes they do not.",
    "desert": "Larger planets begin at longer periods, which the paper's method ignores.",
}
_SHAPES = {
    "peak": "have a single peak",
    "valley": "have two peaks with a valley between",
    "break": "follow a broken power law",
    "power law": "follow a power law",
}


def interval_score(low: float, high: float, truth: float) -> float:
    """Return a 68% interval's width plus 6.25 times its miss, which honest ends make least."""
    return high - low + 2 / _OUTSIDE * max(low - truth, truth - high, 0)


def read_answers(answers: object) -> dict[str, tuple[float, float, float]]:
    """Return each question's rate and interval, or raise `NotYet`. It gives nothing away."""
    if not isinstance(answers, Mapping) or set(answers) != set(QUESTIONS):
        raise NotYet(f"answers must be a dictionary with the keys {', '.join(QUESTIONS)}.")
    read = {}
    for name in QUESTIONS:
        try:
            rate, low, high = map(float, answers[name])
        except (TypeError, ValueError):
            raise NotYet(f"Answer {name} with three numbers: (rate, low, high).") from None
        if not 0 <= low <= rate <= high < np.inf:
            raise NotYet(
                f"Answer {name} needs 0 ≤ low ≤ rate ≤ high. low and high are the ends of your "
                "interval, not the distances to them."
            )
        read[name] = rate, low, high
    return read


def check_answers(answers: object) -> None:
    """Test the answers' form."""
    read_answers(answers)
    print("These can be scored. Once you are content with them, go on to the reveal.")


class Reveal(NamedTuple):
    """The truth, and how some answers did."""

    #: One row for each question.
    scores: pd.DataFrame
    #: The population, in words.
    story: str
    truth: RateMap


class Mystery:
    """The bundled stars, given a random population and searched with the paper's detection curve.

    The same seed always gives the same survey.
    """

    def __init__(self, seed: int) -> None:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"The seed is {seed!r}; it must be a whole number, 0 or more.")
        rng = np.random.default_rng(seed)
        self._population: Population = random_population(rng)
        self.detection: DetectionCurve = detection_curve()
        self.survey: Survey = self._population.observe(bundled.stars(), self.detection, rng)

    def reveal(self, answers: object) -> Reveal:
        """Score a (rate, low, high) for each of `QUESTIONS`. A lower penalty is better."""
        population, rows = self._population, []
        for name, (rate, low, high) in read_answers(answers).items():
            truth = float(population.rate.between(**QUESTIONS[name])[0])
            verdict = "holds it"
            if not low <= truth <= high:
                verdict = "too high" if truth < low else "too low"
            rows.append(
                {
                    "Box": name,
                    "Truth": truth,
                    "Answer": rate,
                    "Off by": rate / truth - 1,
                    "Interval": verdict,
                    "Penalty": interval_score(low, high, truth) / truth,
                }
            )
        hosts = (
            f"The planets belong to {population.hosts:.0%} of the stars, in nearly flat systems."
            if population.hosts < 1
            else "Each planet has a random star and tilt."
        )
        story = f"The radii {_SHAPES[population.shape]}. {_TIES[population.tie]} {hosts}"
        return Reveal(pd.DataFrame(rows), story, population.rate)


def class_results(seeds: Iterable[int]) -> pd.DataFrame:
    """Return the truth of each seed's survey, and how each of `METHODS` does on it.

    There is a row for each seed, method and box. It has the columns of `Reveal.scores`, and the
    interval's ends, ``Low`` and ``High``, in planets per star. A repeated seed counts once.
    """
    tables = []
    for seed, mystery in {seed: Mystery(seed) for seed in seeds}.items():  # a bad one fails first
        for method, changes in METHODS.items():
            result = analyse(mystery.survey, mystery.detection, Parameters(**changes))
            boxes = {name: result.box(**limits) for name, limits in QUESTIONS.items()}
            scores = mystery.reveal({n: (b.rate, *b.interval) for n, b in boxes.items()}).scores
            scores[["Low", "High"]] = [box.interval for box in boxes.values()]
            tables.append(pd.DataFrame({"Seed": seed, "Method": method, **scores}))
    return pd.concat(tables, ignore_index=True)


def tally(results: pd.DataFrame) -> pd.DataFrame:
    """Count each verdict among `class_results`, with a row for each box and method."""
    counts = pd.crosstab([results.Box, results.Method], results.Interval)
    rows = pd.MultiIndex.from_product([list(QUESTIONS), list(METHODS)], names=["Box", "Method"])
    return counts.reindex(index=rows, columns=list(VERDICTS), fill_value=0)


def class_report(results: pd.DataFrame) -> str:
    """Return each seed's truths and the `tally` of some `class_results`, as text."""
    truths = results.pivot_table("Truth", "Seed", "Box", sort=False).reset_index()
    return "\n\n".join(
        [
            "True planets per star in each box:",
            truths.to_string(index=False, float_format=lambda rate: significant(rate, 3)),
            "How often each method's 68% interval holds the truth, or misses it:",
            tally(results).reset_index().to_string(index=False),
        ]
    )
