"""Light curves from MAST's FITS files, IPAC tables and delimited text."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.constants import LONG_CADENCE
from koilib.core.errors import InputError, suggestion
from koilib.core.types import Array
from koilib.readers.formats import from_columns, read_table
from koilib.readers.headers import Schema
from koilib.readers.quality import MASKS, TIME_SYSTEMS
from koilib.readers.table import Table
from koilib.readers.text import read_bytes
from koilib.transits.lightcurve import LightCurve

_TIMES = [f"{start}{system}" for system in TIME_SYSTEMS for start in ("", "time_")]
SCHEMA = Schema(
    "light curve",
    {
        "time": (*_TIMES, "bjd_tdb", "barytime", "jd", "t"),
        "pdcsap_flux": ("flux", "normalized_flux", "relative_flux", "sap_flux"),
        "pdcsap_flux_err": ("flux_err", "flux_error", "error", "err", "sigma", "sap_flux_err"),
        "quality": ("sap_quality",),
    },
    max_rows=5_000_000,
    positional=("time", "flux", "flux_err"),
)
_FLUX, _ERROR = "pdcsap_flux", "pdcsap_flux_err"
_MIN_POINTS = 20
#: Times closer than this, in days, are one. A full BJD is rounded to 5e-10.
_SAME_TIME = 1e-8


def _read_fits(content: bytes, name: str) -> tuple[Table, Mapping[str, Any]]:
    import astropy.table
    from astropy.io import fits

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with fits.open(io.BytesIO(content)) as hdus:
                header = dict(hdus[0].header) | dict(hdus[1].header)
                data = astropy.table.Table.read(hdus[1], unit_parse_strict="silent")
    except Exception:  # astropy raises many kinds
        raise InputError(f"{name} is a truncated or damaged FITS file; get it again.") from None
    if len(content) % 2880:
        raise InputError(f"{name} is a truncated FITS file; get it again.")
    return from_columns(data, SCHEMA, name), header


def _time_offset(table: Table, time: Array, header: Mapping[str, Any], chosen: str | None) -> float:
    """Return what to add to get BKJD: from the user, the header, the heading, or the values."""
    if chosen:
        return TIME_SYSTEMS[chosen]
    if "BJDREFI" in header:
        return header["BJDREFI"] + header.get("BJDREFF", 0) + TIME_SYSTEMS["bjd"]
    heading, middle = f"{table.headings['time']} {table.units['time']}".lower(), np.median(time)
    if match := re.search(r"jd\s*-\s*(24\d{5}(\.\d+)?)", heading):
        return float(match[1]) + TIME_SYSTEMS["bjd"]
    for system, offset in TIME_SYSTEMS.items():
        if system in heading and abs(middle + offset) < 20_000:
            return offset
    # The ranges are those of Kepler and K2, 2009 to 2018.
    for system in ("bjd", "mjd", "bkjd"):
        if 100 < middle + TIME_SYSTEMS[system] < 3600 and "bjd" not in heading.replace(system, ""):
            rival = {"mjd": "rjd (BJD - 2400000)", "bkjd": "btjd (TESS)"}.get(system)
            advice = f" If they are {rival}, say so with --time-system." if rival else ""
            table.notes.append(
                f"{table.source}: times near {middle:.0f} were read as {system.upper()}.{advice}"
            )
            return TIME_SYSTEMS[system]
    raise InputError(
        f"{table.source}: the time system of values near {middle:g} is unclear. Name it with "
        f"--time-system: {', '.join(TIME_SYSTEMS)}."
    )


def _normalized(table: Table, flux: Array, error: Array) -> tuple[Array, Array]:
    median, spread = np.median(flux), np.subtract(*np.percentile(flux, [84, 16]))
    if median > 2 * spread:
        return flux / median, error / median
    scale = {"ppm": 1e-6, "ppt": 1e-3}.get(table.units[_FLUX].lower(), 1.0)
    if max(spread, abs(median)) * scale > 0.1:
        raise InputError(
            f"{table.source}: {table.headings[_FLUX]} has median {median:.3g} and spread "
            f"{spread:.3g}. Give flux, or flux - 1 as a fraction, or head the column flux (ppm)."
        )
    table.notes.append(f"{table.source}: the flux is centred on 0, so it was read as flux - 1.")
    return 1 + flux * scale, error * scale


def _distinct(time: Array) -> Array:
    """Return the first row at each time, in order of time."""
    order = np.argsort(time)
    starts = np.flatnonzero(np.diff(time[order], prepend=-np.inf) > _SAME_TIME)
    return np.minimum.reduceat(order, starts)


def _exposure(table: Table, time: Array, header: Mapping[str, Any]) -> float:
    if "TIMEDEL" in header:
        return float(header["TIMEDEL"])
    steps = np.diff(time[_distinct(time)])
    step = float(np.median(steps)) if steps.size else LONG_CADENCE
    exposure = min(step, LONG_CADENCE) if abs(step - 30 / 1440) > 1e-4 else step
    table.notes.append(
        f"{table.source}: the exposure is taken as {exposure * 1440:.1f} minutes, from the "
        "spacing of the times; --exposure sets another."
    )
    return exposure


def _read_one(
    path: Path, mask: str, time_system: str | None, exposure: float | None
) -> tuple[Array, Table, Any]:
    """Return the columns time, flux, error and exposure, the table, and the star's id."""
    content = read_bytes(path)
    is_fits = content.startswith(b"SIMPLE  =")
    table, header = _read_fits(content, path.name) if is_fits else (read_table(path, SCHEMA), {})
    table.require("time", _FLUX)
    time, flux = table.numbers("time"), table.numbers(_FLUX)
    error = table.numbers(_ERROR)
    finite = np.isfinite(time) & np.isfinite(flux)
    if np.any(error[finite] > 0):
        finite &= np.isfinite(error) & (error > 0)
    else:
        error = np.full(len(time), np.nan)
    quality = np.rint(np.nan_to_num(table.numbers("quality"))).astype(np.int64)
    flagged = finite & (quality & MASKS[mask] > 0)
    keep = finite & ~flagged
    report = (
        f"kept {keep.sum():,} of {len(keep):,} points; {np.sum(~finite):,} have a missing or NaN "
        f"time, flux or error, and {flagged.sum():,} are flagged by the {mask} quality mask"
    )
    if keep.sum() < _MIN_POINTS:
        raise InputError(f"{path.name} has too few usable points: {report}.")
    table.notes.append(f"{path.name}: {report}.")
    if table.headings[_FLUX].lower() == "sap_flux":
        table.warnings.append(f"{path.name} has only SAP flux, which crowding may dilute.")

    time = time[keep] + _time_offset(table, time[keep], header, time_system)
    flux, error = _normalized(table, flux[keep], error[keep])
    if np.isnan(error).all():
        table.notes.append(f"{path.name} has no errors; the scatter sets them.")
        error = np.full(len(time), max(float(np.median(np.abs(np.diff(flux)))), 1e-9))
    length = np.full(len(time), exposure / 1440 if exposure else _exposure(table, time, header))
    return np.array([time, flux, error, length]), table, header.get("KEPLERID")


def read_light_curve(
    files: str | Path | Sequence[str | Path],
    quality_mask: str = "default",
    time_system: str | None = None,
    exposure: float | None = None,
) -> LightCurve:
    """Read one star's light curve from any number of files, each normalized by its median.

    Parameters
    ----------
    files : path or sequence of paths
        MAST's FITS files, whose PDCSAP flux is used, or tables of time, flux and optionally error.
    quality_mask : str
        ``default`` drops spacecraft events, ``hard`` also cosmic rays and outliers, ``none`` keeps
        all.
    time_system : str, optional
        ``bkjd``, ``bjd``, ``mjd`` (BJD - 2400000.5), ``rjd`` (BJD - 2400000) or ``btjd``. If not
        given, it is read from the header or heading, or recognised from the values and noted.
    exposure : float, optional
        Minutes. If not given, it comes from the header or the spacing of the times.
    """
    for kind, value, known in (
        ("quality mask", quality_mask, MASKS),
        ("time system", time_system or "bkjd", TIME_SYSTEMS),
    ):
        if value not in known:
            raise InputError(f"There is no {kind} {value}. {suggestion(value, known)}")
    if exposure is not None and not 0 < exposure < 1440:
        raise InputError(f"exposure is {exposure}; it must be a positive number of minutes.")
    paths = [Path(files)] if isinstance(files, str | Path) else [Path(each) for each in files]
    if not paths:
        raise InputError("No light-curve file was given.")
    parts, tables, ids = zip(
        *(_read_one(path, quality_mask, time_system, exposure) for path in paths), strict=True
    )
    if len(stars := sorted(set(ids) - {None})) > 1:
        raise InputError(f"The files are of different stars: KIC {stars[0]} and KIC {stars[1]}.")
    columns = np.concatenate(parts, axis=1)
    first = _distinct(columns[0])
    notes = [note for table in tables for note in table.notes]
    if repeats := columns.shape[1] - len(first):
        notes.append(f"Dropped {repeats:,} points whose time repeats an earlier one's.")
    time, flux, error, lengths = columns[:, first]
    found = tuple(warning for table in tables for warning in table.warnings)
    return LightCurve(time, flux, error, lengths, tuple(notes), found)
