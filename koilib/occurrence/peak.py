"""The peak of a radius function, checked against the counts."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from koilib.core.density import peak_radius
from koilib.core.digits import significant
from koilib.core.rate_map import Range
from koilib.occurrence.box import box_rate
from koilib.occurrence.counts import Counts

#: The peak's surroundings reach this factor in radius to either side.
_NEAR = 1.3
#: A peak is not resolved if more of the draws than this are highest at an end of the range.
_AT_AN_END = 0.16


@dataclass(frozen=True)
class Peak:
    """Where a radius function is highest."""

    #: Earth radii. None if that is at an end of the range, or far from every candidate.
    radius: float | None
    #: False where smoothing or the prior, and not the data, puts it there.
    resolved: bool = False
    #: Why not.
    note: str = ""

    def __str__(self) -> str:
        where = "none" if self.radius is None else f"{self.radius:.2f} Earth radii"
        return f"{where}. {self.note}" if self.note else where

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON holds them."""
        return asdict(self)


def find_peak(counts: Counts, min_radius: float, rng: np.random.Generator) -> Peak:
    """Return the peak of an estimate whose curve begins at `min_radius`, in Earth radii."""
    function, survey = counts.function, counts.survey
    if not np.any(survey.planets.chance_real > 0):
        return Peak(None, note="There are no candidates.")
    ends: Range = function.radius[function.radius >= min_radius][0], function.radius[-1]
    radius = function.peak_radius
    if radius in ends:
        return Peak(
            None, note=f"The rate is highest at the end of its range, {radius:g} Earth radii."
        )

    near = max(radius / _NEAR, ends[0]), min(radius * _NEAR, ends[1])
    box = box_rate(counts, (survey.min_period, survey.max_period), near, min_radius, rng)
    if not box.n_planets:
        where = f"{significant(radius)} Earth radii"
        return Peak(None, note=f"The rate is highest at {where}, far from every candidate.")
    if (share := np.isin(peak_radius(function.draws), ends).mean()) > _AT_AN_END:
        note = f"Not resolved: {share:.0%} of the draws are highest at an end of the range."
        return Peak(radius, note=note)
    if not box.resolved:
        reasons = "; ".join(box.doubts)
        return Peak(radius, note=f"Not resolved, nor is the box around it: {reasons}.")
    return Peak(radius, resolved=True)
