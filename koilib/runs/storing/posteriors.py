"""The posterior file that ``koilib fit`` writes."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.errors import InputError
from koilib.core.types import Array
from koilib.readers.identifiers import planet_key
from koilib.readers.tables.text import decode, read_bytes
from koilib.runs.storing.outputs import OutputFolder, to_json
from koilib.runs.storing.provenance import check_format, record
from koilib.transits.posterior import SAMPLED, Posterior, Timing

_PATTERN = "*posterior*.json"
_PER_TRANSIT = ("expected", "observed", "error", "shift", "snr")


def posterior_document(
    posterior: Posterior,
    parameters: Mapping[str, Any] | None = None,
    inputs: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Return the file's content: a record, the summary, the samples and the transit times.

    The record has the fit's `parameters`, and the hashes of its `inputs` by name.
    """
    samples = {name: getattr(posterior, name) for name in SAMPLED}
    listed = {name: values.tolist() for name, values in samples.items() if values is not None}
    document = record(parameters or {}, inputs or {}) | posterior.summary() | {"samples": listed}
    if posterior.timing is not None:
        times = {name: getattr(posterior.timing, name).tolist() for name in _PER_TRANSIT}
        document["timing"] |= times
    return document


def _typed(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds:
        raise TypeError(f"{kinds[0].__name__} expected")
    return value


def _numbers(values: Any) -> Array:
    return np.array([_typed(value, float, int) for value in _typed(values, list, tuple)], float)


def _columns(source: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    columns = {name: _numbers(source[name]) for name in names}
    if not all(len(column) for column in columns.values()):
        raise ValueError("an empty list")
    return columns


def _timing_from(saved: Mapping[str, Any]) -> Timing:
    columns = _columns(saved, _PER_TRANSIT)
    if not np.isfinite(np.stack(list(columns.values()))).all() or columns["error"].min() < 0:
        raise ValueError("impossible transit times")
    false_alarm, rms = _numbers([saved["false_alarm"], saved["rms"]]).tolist()
    return Timing(_typed(saved["aligned"], bool), false_alarm, rms, **columns)


def posterior_from(document: Mapping[str, Any]) -> Posterior:
    """Undo `posterior_document`."""
    samples, timing = document["samples"], document.get("timing")
    has_radius = "radius" in samples or document["radius"] is not None
    values = _columns(samples, (name for name in SAMPLED if name != "radius" or has_radius))
    for name in ("period", "snr", "tau", "effective_samples"):
        values[name] = float(_typed(document[name], float, int))
    for name in ("notes", "warnings"):
        values[name] = tuple(_typed(text, str) for text in _typed(document[name], list, tuple))
    u1, u2 = _numbers(document["limb_darkening"]).tolist()
    return Posterior(
        name=_typed(document["name"], str),
        limb_darkening=(u1, u2),
        steps=_typed(document["steps"], int),
        converged=_typed(document["converged"], bool),
        timing=None if timing is None else _timing_from(timing),
        **values,
    )


def save_posterior(posterior: Posterior, path: str | Path) -> None:
    """Write a posterior as JSON. A file that koilib did not make is never replaced."""
    path = Path(path)
    OutputFolder(path.parent).publish({path.name: to_json(posterior_document(posterior))})


def load_posterior(path: str | Path) -> Posterior:
    """Read a posterior that ``koilib fit`` or `save_posterior` wrote."""
    path = Path(path)
    text, _ = decode(read_bytes(path), path.name)
    try:
        document = json.loads(text)
        if "format_version" in document:
            check_format(document, path.name)
        posterior = posterior_from(document)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path} is not a whole posterior file from `koilib fit`.") from None
    radius = posterior.radius
    if radius is not None and not np.all(np.isfinite(radius) & (radius > 0)):
        raise InputError(f"{path}: every sample of the radius must be a positive number.")
    for name in SAMPLED[:-1]:
        if not np.isfinite(getattr(posterior, name)).all():
            raise InputError(f"{path}: every sample of {name} must be a finite number.")
    return posterior


def posterior_files(source: Path) -> list[Path]:
    """Return one file, or all the posterior files in and below a folder."""
    found = sorted(source.rglob(_PATTERN)) if source.is_dir() else [source]
    if not found:
        raise InputError(f"{source} holds no file named like {_PATTERN}.")
    return found


def match_posteriors(
    names: Iterable[str], source: Path, strict: bool = True
) -> dict[int, tuple[Path, Posterior]]:
    """Return the file and posterior of each planet that has one, by its place in `names`.

    `source` is a file or a folder. A posterior of any other planet is refused if `strict`, and
    passed over if not.
    """
    where = {planet_key(name): row for row, name in enumerate(names)}
    found: dict[int, tuple[Path, Posterior]] = {}
    for path in posterior_files(source):
        posterior = load_posterior(path)
        row = where.get(planet_key(posterior.name))
        if row in found:
            raise InputError(f"{path} is a second posterior for {posterior.name}.")
        if row is not None:
            found[row] = path, posterior
        elif strict:
            raise InputError(
                f"{path} is for {posterior.name}, which is not among the planets. "
                "Fit it again with --name."
            )
    return found
