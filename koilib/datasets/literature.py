"""Published occurrence rates around M dwarfs. They are for comparison, and never an input."""

from typing import NamedTuple


class PublishedRate(NamedTuple):
    """Planets per star within a range of radius (Earth radii) and of period (days)."""

    source: str
    radius: tuple[float, float]
    period: tuple[float, float]
    rate: float
    plus: float
    minus: float

    @property
    def interval(self) -> tuple[float, float]:
        """The rate less and plus its errors."""
        return self.rate - self.minus, self.rate + self.plus


#: Where a source gives no shortest period, it is the 0.5 days of Kepler's search.
M_DWARF_RATES = (
    PublishedRate("Dressing & Charbonneau (2013)", (0.5, 4), (0.5, 50), 0.90, 0.04, 0.03),
    PublishedRate("Dressing & Charbonneau (2015)", (1, 4), (0.5, 200), 2.5, 0.2, 0.2),
    PublishedRate("Dressing & Charbonneau (2015)", (1, 1.5), (0.5, 50), 0.56, 0.06, 0.05),
    PublishedRate("Dressing & Charbonneau (2015)", (1.5, 2), (0.5, 50), 0.46, 0.07, 0.05),
    PublishedRate("Gaidos et al. (2016)", (1, 4), (1.5, 180), 2.2, 0.3, 0.3),
    PublishedRate("Hsu et al. (2020), one prior", (0.5, 4), (0.5, 256), 4.2, 0.6, 0.6),
    PublishedRate("Hsu et al. (2020), another", (0.5, 4), (0.5, 256), 8.4, 1.2, 1.1),
)
_ANY = (0.0, float("inf"))
#: Each in its own definition of the habitable zone.
HABITABLE_RATES = (
    PublishedRate("Dressing & Charbonneau (2013)", (0.5, 1.4), _ANY, 0.15, 0.13, 0.06),
    PublishedRate("Kopparapu (2013)", (0.5, 1.4), _ANY, 0.48, 0.12, 0.24),
)
#: Rates that came after the paper.
LATER_HABITABLE_RATES = (
    PublishedRate("Dressing & Charbonneau (2015)", (1, 1.5), _ANY, 0.16, 0.17, 0.07),
    PublishedRate("Hsu et al. (2020)", (0.75, 1.5), _ANY, 0.33, 0.10, 0.12),
    PublishedRate("Bergsten et al. (2023)", (0.5, 1.5), _ANY, 0.086, 0.18, 0.08),
)
#: Every range of radius among those, with the paper's first.
HABITABLE_RADII = tuple(
    dict.fromkeys(published.radius for published in (*HABITABLE_RATES, *LATER_HABITABLE_RATES))
)
