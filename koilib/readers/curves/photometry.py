"""A light curve's brightness, and how it becomes relative flux."""

import re

import numpy as np

from koilib.core.errors import InputError
from koilib.core.types import Array
from koilib.readers.tables.headers import bare, same_cells
from koilib.readers.tables.numbers import sample
from koilib.readers.tables.table import Table

_FRACTIONS = {"%": 1e-2, "percent": 1e-2, "pct": 1e-2, "ppt": 1e-3, "ppm": 1e-6}
_MAGNITUDES = {"mag": 1.0, "mmag": 1e-3}
_SCALES = _FRACTIONS | _MAGNITUDES
_SPELLINGS = {
    r"per ?cent|10\*\*-2": "%",
    r"parts per thousand|per ?mille?|‰|10\*\*-3": "ppt",
    r"parts per million|10\*\*-6|1e-0?6": "ppm",
    "milli-?mag\\w*": "mmag",
    "mag\\w*|mag\\(\\w+\\)": "mag",
    "relative|rel|normali[sz]ed|norm|fraction(al)?|dimensionless|unitless|-+|1": "",
}
#: Beyond this, a magnitude is a mark for a missing one, such as 99.999.
_NO_MAGNITUDE = 50


def scatter(values: Array) -> float:
    """Return the median step between neighbours, which is near the noise of one."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    return float(np.median(steps)) if steps.size else 0.0


def _unit(table: Table, column: str) -> str:
    """Return the unit that a column declares, in brackets or as the end of its name."""
    unit = table.units.get(column, "").lower().strip()
    if unit:
        return next((to for text, to in _SPELLINGS.items() if re.fullmatch(text, unit)), unit)
    last = re.search(r"(%|percent|pct|ppt|ppm|mmag)$", table.headings.get(column, "").lower())
    return last[1] if last else ""


class Photometry:
    """A table's brightness and its errors, in the file's own unit."""

    def __init__(self, table: Table) -> None:
        self.table, self.heading = table, table.headings["flux"]
        # lightkurve's `flux` is a copy of another column, whose heading says more.
        rivals, cells = table.rivals.get("flux", []), table.cells
        copies = ["flux", *(rival for rival in rivals if same_cells(cells["flux"], cells[rival]))]
        names = [bare(table.headings[copy]) for copy in copies]
        self.unit = next(filter(None, (_unit(table, copy) for copy in copies)), "")
        if not self.unit and re.search("(?<!i)mag|^imag$", " ".join(names)):
            self.unit = "mag"
        self.values, self.errors = table.numbers("flux"), table.numbers("flux_err")
        if self.unit in _MAGNITUDES:
            self.values[np.abs(self.values) * _SCALES[self.unit] > _NO_MAGNITUDE] = np.nan
        if len(known := self.values[np.isfinite(self.values)]) > 1 and not np.ptp(known):
            raise table.ask("flux", f": {self.heading} never changes, so it is no light curve")
        if others := [table.headings[rival] for rival in rivals if rival not in copies]:
            table.tell(f"the flux is from the column {self.heading}, not {' or '.join(others)}")
        if "flux" not in table.schema.chosen:
            if "sapflux" in names:
                table.tell("its flux is SAP flux, which crowding may dilute", warn=True)
            table.doubt_namesakes("flux")
            table.doubt_namesakes("flux_err")
            if names[0] != "flux":
                table.doubt(
                    "flux",
                    table.unread(r"^flux(?!.*(bkg|back|raw))|(detrend|corr|flat|norm).*flux"),
                )
            self._remove_pointing(table.numbers("pointing"))
        self._check_errors()

    def _check_errors(self) -> None:
        """Errors that only their position proposed must be of a size with the scatter."""
        table, step = self.table, scatter(self.values)

        def alike(values: Array, within: float) -> bool:
            known = values[np.isfinite(values)]
            return bool(known.size and step / within < np.median(known) < step * within)

        if "flux_err" not in table:
            spare = [column for column in table.cells if column.startswith("#")]
            table.doubt("flux_err", [x for x in spare if alike(sample(table.cells[x]), 2)])
        elif table.headings["flux_err"] == "3" and "#4" in table and not alike(self.errors, 30):
            table.tell("the third column is unlike errors, and is unused")
            self.errors = self.errors * np.nan

    def _remove_pointing(self, trend: Array) -> None:
        """Subtract K2SC's pointing trend, unless the flux is one from which it has gone."""
        known = np.isfinite(trend)
        if known.any():
            corrected = self.values - trend + np.median(trend[known])
            if 0 < scatter(corrected) < scatter(self.values):
                self.values = corrected
                self.table.tell("K2SC's pointing trend was subtracted")

    def usable(self) -> Array:
        """Return which rows have a value and, if the file gives any errors, a positive one."""
        finite = np.isfinite(self.values)
        if np.any(self.errors[finite] > 0):
            return finite & np.isfinite(self.errors) & (self.errors > 0)
        self.table.check("flux_err", finite & (self.errors < 0), "it must be positive")
        self.errors = np.full(len(finite), np.nan)
        return finite

    def relative(self, rows: Array) -> tuple[Array, Array]:
        """Return the flux and error of the rows in a mask, relative to the star's usual flux."""
        values, scale = self.values[rows], _SCALES.get(self.unit, 1.0)
        median, spread = np.median(values), np.subtract(*np.percentile(values, [84, 16]))
        # `star` is the whole of the star's light, in the unit of the errors.
        if self.unit in _MAGNITUDES:
            flux = 10 ** (-0.4 * scale * (values - median))
            star = 1 / (0.4 * np.log(10) * scale * flux)
            self.table.tell("magnitudes were converted to flux")
        elif median * scale > 0.5 if self.unit in _FRACTIONS else median > 2 * spread:
            flux, star = values / median, median
        elif self.unit in _FRACTIONS:
            flux, star = 1 + values * scale, 1 / scale
            self.table.tell(f"the flux was read as a change in {self.unit}")
        elif self.unit or not max(spread, abs(median)) <= 0.1:
            raise InputError(
                f"{self.table.source}: {self.heading} has median {median:.3g} and spread "
                f"{spread:.3g} {self.unit}".rstrip()
                + ". Give flux, or flux - 1 as a fraction, or head the column flux (ppm), "
                "flux (ppt), flux (%) or mag."
            )
        else:
            flux, star = 1 + values, 1.0
            self.table.tell("the flux is centred on 0, so it was read as flux - 1, as a fraction")
        unit = _unit(self.table, "flux_err")
        if unit in _SCALES and unit != self.unit:
            star = 1 / (_SCALES[unit] * (0.4 * np.log(10) * flux if unit in _MAGNITUDES else 1))
        error = self.errors[rows] / star
        for column, bad, rule in (
            ("flux", ~(np.abs(flux) < 1e6), "within a million times the median"),
            ("flux_err", (error < 1e-15) | (error > 1e9), "of a size with the flux"),
        ):
            where = np.zeros(len(rows), bool)
            where[rows] = bad
            self.table.check(column, where, f"it must be {rule}")
        return flux, error
