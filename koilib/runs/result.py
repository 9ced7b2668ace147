"""The result of a run: its numbers, its warnings and its stored form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from koilib.completeness.recovery import Detection
from koilib.completeness.weights import Completeness
from koilib.core.density import RADIUS
from koilib.core.radius_function import RadiusFunction
from koilib.core.rounding import first_largest, snap
from koilib.core.survey import Survey
from koilib.core.types import Array
from koilib.runs.methods import bootstrap_width
from koilib.runs.parameters import Parameters
from koilib.runs.provenance import record

#: One planet with more than this share of the total weight earns a warning.
HEAVY_SHARE = 0.15
_SPARSE = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A radius function, and everything that went into it.

    Examples
    --------
    >>> result = koilib.estimate()
    >>> print(result.summary().splitlines()[0])
    137 candidates, 3,898 stars, periods of 0.5 to 150 days
    >>> print(f"{result.weights.sum() / len(result.survey.stars):.1f}")
    2.2
    """

    parameters: Parameters
    #: The survey, with its planets' final FPPs and kernels.
    survey: Survey
    detection: Detection
    completeness: Completeness
    #: One per planet.
    weights: Array
    function: RadiusFunction
    #: The radius below which the estimator reports nothing; 0 for the wKDE.
    min_radius: float = 0.0

    def __repr__(self) -> str:
        return self.summary()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make this result wrong."""
        found, planets = list(self.survey.warnings), self.survey.planets
        heaviest = int(first_largest(self.weights))
        share = self.weights[heaviest] / self.weights.sum()
        if snap(share, HEAVY_SHARE) > HEAVY_SHARE:
            found.append(
                f"Planet {planets.name[heaviest]} carries {share:.0%} of the total weight, so the "
                "result leans on it. Compare a run that leaves it out with the exclude parameter."
            )
        real, simulated = (
            np.median(planets.kernels.width),
            bootstrap_width(planets, self.parameters),
        )
        alike = 1 / 3 < snap(real / simulated, 1 / 3, 3) < 3
        if self.parameters.estimator == "wkde" and not alike:
            found.append(
                f"The planets' kernels are {real:.1%} wide, but the bootstrap's are "
                f"{simulated:.1%}. Set bootstrap_width and radius_bandwidth to auto."
            )
        if self.function.npps < _SPARSE * self.weights.sum() / len(self.survey.stars):
            found.append(
                f"Most of the weight lies outside the {self.min_radius:g}–{RADIUS[-1]:g} Earth "
                "radii that the radius function covers, and is not counted."
            )
        return tuple(found)

    def summary(self) -> str:
        """Return the headline numbers as a few lines of text."""
        survey, function = self.survey, self.function
        low, high = function.interval()
        return (
            f"{len(survey.planets):,} candidates, {len(survey.stars):,} stars, periods of "
            f"{survey.min_period:g} to {survey.max_period:g} days\n"
            f"Planets per star          {function.npps:.2f} ± {function.npps_band:.2f} (band), "
            f"{self.min_radius:g} to {RADIUS[-1]:g} Earth radii\n"
            f"68% interval of the total {low:.2f} to {high:.2f}\n"
            f"Raw wKDE                  {function.npps_raw:.2f}\n"
            f"Peak                      {function.peak_radius:.2f} Earth radii\n"
            f"Mean transit probability  {self.completeness.transit_probability:.4f}"
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the content of ``results.json``."""
        function, planets = self.function, self.survey.planets
        columns = {
            "name": planets.name,
            "period": planets.period,
            "radius": planets.radius,
            "eta_disc": self.completeness.factors(planets)[1],
            "fpp": planets.fpp,
            "weight": self.weights,
        }
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        return record(self.parameters.to_dict(), self.survey.inputs) | {
            "notes": list(self.survey.notes),
            "warnings": list(self.warnings),
            "n_stars": len(self.survey.stars),
            "n_planets": len(planets),
            "transit_probability": self.completeness.transit_probability,
            "npps": function.npps,
            "npps_raw": function.npps_raw,
            "npps_band": function.npps_band,
            "npps_interval": list(function.interval()),
            "peak_radius": function.peak_radius,
            "min_radius": self.min_radius,
            "radius": RADIUS.tolist(),
            "rate": function.rate.tolist(),
            "rate_raw": function.raw.tolist(),
            "rate_low": function.low.tolist(),
            "rate_high": function.high.tolist(),
            "eta_disc": self.completeness.eta_disc(RADIUS).tolist(),
            "planets": [dict(zip(columns, row, strict=True)) for row in rows],
        }
