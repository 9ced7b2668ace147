"""Numbers as text, to as many figures as their errors justify."""

import math

_MOST_PLACES = 12


def _places(size: float, figures: int = 2) -> int:
    """Return the decimal places at which a number has so many significant figures."""
    if not size or not math.isfinite(size):
        return 0
    exponent = int(f"{size:.{figures - 1}e}".partition("e")[2])
    return min(max(figures - 1 - exponent, 0), _MOST_PLACES)


def significant(value: float, figures: int = 2) -> str:
    """Return a number to some significant figures, and with no exponent: 0.0066, 1.9 or 130."""
    return f"{value:.{_places(value, figures)}f}"


def plus_minus(value: float, error: float) -> str:
    """Return "1.86 ± 0.39": the error to two significant figures, and the value to match."""
    places = _places(error) if error else _places(value)
    return f"{value:.{places}f} ± {error:.{places}f}"


def error_bars(value: float, low: float, high: float, places: int | None = None) -> list[str]:
    """Return a value, and its distances to the ends of its interval: "1.65", "+0.32", "−0.26"."""
    if places is None:
        places = _places((high - low) / 2 or value)
    return [f"{value:.{places}f}", f"+{high - value:.{places}f}", f"−{value - low:.{places}f}"]


def span(low: float, high: float) -> str:
    """Return "0.0054 to 0.0078" for the ends of an interval."""
    places = _places((high - low) / 2 or high)
    return f"{low:.{places}f} to {high:.{places}f}"
