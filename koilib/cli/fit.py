"""``koilib fit``."""

import json
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from koilib import plots
from koilib.cli.commands import chosen_jobs, report
from koilib.core.errors import InputError
from koilib.readers.curves.batch import read_batch
from koilib.readers.curves.files import SCHEMA, expand
from koilib.readers.curves.lightcurves import read_light_curve
from koilib.readers.curves.quality import TIME_SYSTEMS
from koilib.readers.curves.times import time_zero
from koilib.readers.hashes import file_hash
from koilib.readers.tables.column_maps import chosen_by_flag
from koilib.runs.running.fitting import FitJob, fit_many, fit_stream
from koilib.runs.storing import provenance
from koilib.runs.storing.outputs import OutputFolder, safe_name, to_csv, to_json
from koilib.runs.storing.posteriors import load_posterior, posterior_document
from koilib.transits.epochs import place_epoch
from koilib.transits.fit import TransitFit
from koilib.transits.lightcurve import BKJD_ZERO, Ephemeris, LightCurve
from koilib.transits.model import ASSUMED
from koilib.transits.posterior import SAMPLED

_REQUIRED = ("files", "period", "epoch", "duration")
_DEFAULTS: dict[str, Any] = dict.fromkeys(_REQUIRED) | {
    "name": "planet",
    "limb_darkening": None,
    "stellar_radius": None,
    "mask": [],
    "time_system": None,
    "epoch_system": None,
    "flux_column": None,
    "columns": None,
    "quality_mask": "default",
    "exposure": None,
    "max_steps": FitJob.max_steps,
    "seed": FitJob.seed,
    "align": FitJob.align,
}
_FILES = ("posterior.json", "folded.png", "corner.png", "timing.png")
_UNITS = {"duration": " hours", "epoch": " BKJD", "radius": " Earth radii"}


def _ephemerides(curve: LightCurve, options: dict[str, Any]) -> tuple[list[Ephemeris], list[str]]:
    """Return the planet's ephemeris and then the masked ones, in BKJD, and a note on the epoch."""
    system, found, notes = options["epoch_system"], [], []
    named = time_zero(system, "epoch system") if system else 0.0
    usual = 0.0
    own = [options[name] for name in ("period", "epoch", "duration")]
    for index, (period, epoch, duration) in enumerate([own, *options["mask"]]):
        if system and epoch < 2e6:
            zero = named
        else:
            zero = place_epoch(curve, period, epoch, duration, usual)
        found.append(Ephemeris(period, epoch + zero, duration))
        usual = usual if index else zero
        if zero or (not system and any(abs(time_zero) < 40_000 for time_zero in curve.time_zeros)):
            names = (name.upper() for name, known in TIME_SYSTEMS.items() if known == zero)
            name = next(names, f"BJD - {BKJD_ZERO + zero:.10g}")
            same = f", which is BKJD {epoch + zero:.5f}" if zero else ""
            notes.append(f"The epoch {epoch} was read as {name}{same}.")
    return found, notes


def _at_epoch(curve: LightCurve, options: dict[str, Any]) -> LightCurve:
    """Date a fold: its time 0 is the epoch, unless that is itself a time within the fold."""
    epoch, system = options["epoch"], options["epoch_system"]
    if options["mask"]:
        raise InputError("Other planets cannot be masked in a fold. Fit the unfolded light curve.")
    if np.ptp(curve.time) > 1.001 * options["period"] or not abs(epoch) > options["period"]:
        return replace(curve, time_zeros=())
    zero = curve.time_zeros[0] if curve.time_zeros else 0.0
    if system:
        zero = time_zero(system, "epoch system")
    date = epoch - BKJD_ZERO if epoch > 2e6 else epoch + zero
    note = f"The light curve is a fold, and its time 0 was taken for the epoch, BKJD {date:.5f}."
    return replace(curve, time=curve.time + date, notes=(*curve.notes, note))


def _job(options: dict[str, Any]) -> FitJob:
    for name in _REQUIRED:
        if options[name] is None:
            raise InputError(f"koilib fit needs {'a FILE' if name == 'files' else '--' + name}.")
    reading = ("files", "quality_mask", "time_system", "exposure", "flux_column", "columns")
    curve = read_light_curve(*(options[name] for name in reading))
    curve = _at_epoch(curve, options) if curve.folded else curve
    (ephemeris, *others), notes = _ephemerides(curve, options)
    star, darkening = options["stellar_radius"], options["limb_darkening"]
    return FitJob(
        options["name"],
        replace(curve, notes=(*curve.notes, *notes)),
        ephemeris,
        (darkening[0], darkening[1]) if darkening else ASSUMED,
        tuple(others),
        tuple(star) if star else None,
        options["seed"],
        options["max_steps"],
        options["align"],
    )


def _file_names(fit: TransitFit) -> tuple[str, ...]:
    """Return the files of a fit; it has the O-C diagram only if its transits were aligned."""
    timing = fit.posterior.timing
    return _FILES if timing and timing.aligned else _FILES[:-1]


def _publish(folder: OutputFolder, prefix: str, fit: TransitFit, options: dict[str, Any]) -> dict:
    """Write one fit's files, and return its document without the samples."""
    paths = [Path(name).resolve() for name in options["files"]]
    inputs = {path.name: file_hash(path) for path in paths}
    document = posterior_document(fit.posterior, options | {"files": list(map(str, paths))}, inputs)
    names, figures = (
        _file_names(fit),
        [plots.folded_figure(fit), plots.corner_figure(fit.posterior)],
    )
    if "timing.png" in names:
        figures.append(plots.timing_figure(fit.posterior))
    content = [
        to_json(document),
        *(plots.to_png(f, "Recorded in posterior.json.") for f in figures),
    ]
    files = {prefix + name: data for name, data in zip(names, content, strict=True)}
    folder.publish(files, replacing=[prefix.rstrip("/") or "timing.png"], last=not prefix)
    return {name: value for name, value in document.items() if name != "samples"}


def _summary(found: dict[str, Any]) -> str:
    lines = [f"{found['name']}: SNR {found['snr']:.1f}"]
    for name in SAMPLED:
        if found[name] is not None:
            low, median, high = found[name]
            value = f"{median:.8g}" if name == "epoch" else f"{median:.4g}"
            errors = f"+{high - median:.2g} -{median - low:.2g}{_UNITS.get(name, '')}"
            lines.append(f"  {name.replace('_', ' '):13} {value} {errors}")
    state = "converged" if found["converged"] else "NOT CONVERGED"
    return "\n".join([*lines, f"  {state}, {found['effective_samples']:,.0f} effective samples"])


def _one(arguments: Namespace, options: dict[str, Any], earlier: dict[str, Any]) -> int:
    options["files"] = options["files"] and expand(options["files"])
    job = _job(options)
    folder = OutputFolder(arguments.out, options["files"])
    folder.check(_FILES)
    report(job.light_curve.notes)
    (outcome,) = fit_many([job], scheduler=arguments.scheduler, progress=True)
    if isinstance(outcome, Exception):
        report(warnings=job.light_curve.warnings)
        raise outcome
    found = _publish(folder, "", outcome, options)
    changes = provenance.differences(earlier.get("provenance", {}), found["provenance"]["inputs"])
    notes = found["notes"][len(job.light_curve.notes) :]
    report(
        [*notes, f"Wrote {', '.join(_file_names(outcome))} to {arguments.out}."],
        [*found["warnings"], *changes],
    )
    print(to_json(found).decode().rstrip() if arguments.json else _summary(found))
    return 0


def _batch(arguments: Namespace, shared: dict[str, Any]) -> int:
    # One option names the columns of both the table and its light curves.
    chosen = chosen_by_flag(shared["columns"])
    curves = {role: chosen.pop(role) for role in SCHEMA.columns if role in chosen}
    rows: list[dict[str, Any]] = [
        shared | {"columns": curves or None} | row for row in read_batch(arguments.batch, chosen)
    ]
    inputs = {arguments.batch, *(Path(name) for row in rows for name in row["files"])}
    folder = OutputFolder(arguments.out, inputs)
    folder.check(["fits.csv", *(f"{safe_name(r['name'])}/{name}" for r in rows for name in _FILES)])

    def jobs() -> Iterator[FitJob | Exception]:
        for options in rows:
            try:
                yield _job(options)
            except InputError as error:
                yield InputError(str(error))  # without the traceback, which holds the file

    workers = chosen_jobs(arguments, 1)
    outcomes = fit_stream(jobs(), workers, arguments.scheduler)
    documents, table = [], []
    for options, outcome in zip(
        tqdm(rows, "Fitting", unit="fit", disable=None), outcomes, strict=True
    ):
        name = options["name"]
        if isinstance(outcome, Exception):
            report(warnings=[f"{name} failed: {outcome}"])
            documents.append({"name": name, "error": str(outcome)})
            table.append(documents[-1])
            outcome.__traceback__ = None  # it holds the light curve, in a cycle
            continue
        found = _publish(folder, f"{safe_name(name)}/", outcome, options)
        report(warnings=[f"{name}: {warning}" for warning in found["warnings"]])
        documents.append(found)
        table.append(
            {column: found[column] for column in ("name", "snr", "converged", "effective_samples")}
            | {
                f"{q}_{p}": v
                for q in SAMPLED
                for p, v in zip((16, 50, 84), found[q] or (), strict=False)
            }
            | {"warnings": " ".join(found["warnings"])}
        )
    folder.publish({"fits.csv": to_csv(table)})
    report([f"Wrote fits.csv and a folder for each planet to {arguments.out}."])
    fitted = [document for document in documents if "error" not in document]
    print(
        to_json(documents).decode().rstrip() if arguments.json else "\n".join(map(_summary, fitted))
    )
    return int(len(fitted) < len(documents))


def fit(arguments: Namespace) -> int:
    """Fit one planet, or a table of them; exit with 1 if any of a batch failed."""
    earlier: dict[str, Any] = {}
    if arguments.record:
        load_posterior(arguments.record)  # for its checks
        earlier = json.loads(arguments.record.read_bytes())
    given = {n: value for n in _DEFAULTS if (value := getattr(arguments, n)) not in (None, [])}
    options = _DEFAULTS | earlier.get("parameters", {}) | given
    if "epoch" in earlier.get("parameters", {}) and "epoch_system" not in earlier["parameters"]:
        # A record without these options had a BKJD epoch and a constant period.
        options["align"] = given.get("align", False)
        options["epoch_system"] = given.get("epoch_system", None if "epoch" in given else "bkjd")
    plots.use_style()
    if not arguments.batch:
        return _one(arguments, options, earlier)
    if clash := set(given) & {*_REQUIRED, "name", "mask"}:
        raise InputError(f"With --batch, the table gives each planet's {min(clash)}.")
    return _batch(arguments, options)
