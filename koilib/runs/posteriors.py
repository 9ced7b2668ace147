"""The posterior file that ``koilib fit`` writes."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.errors import InputError
from koilib.readers.text import decode, read_bytes
from koilib.runs.outputs import OutputFolder, to_json
from koilib.runs.provenance import check_format, record
from koilib.transits.posterior import SAMPLED, Posterior

_PATTERN = "*posterior*.json"


def posterior_document(
    posterior: Posterior,
    parameters: Mapping[str, Any] | None = None,
    inputs: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Return the file's content: a record, the summary, and the samples."""
    samples = {name: getattr(posterior, name) for name in SAMPLED}
    listed = {name: values.tolist() for name, values in samples.items() if values is not None}
    return record(parameters or {}, inputs or {}) | posterior.summary() | {"samples": listed}


def posterior_from(document: Mapping[str, Any]) -> Posterior:
    """Undo `posterior_document`."""
    values = {each.name: document[each.name] for each in fields(Posterior)}
    values |= {name: tuple(values[name]) for name in ("limb_darkening", "notes", "warnings")}
    values |= {name: np.array(each, float) for name, each in document["samples"].items()}
    return Posterior(**values)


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
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a whole posterior file from `koilib fit`.") from None
    radius = posterior.radius
    if radius is not None and not (len(radius) and np.all(np.isfinite(radius) & (radius > 0))):
        raise InputError(f"{path}: every sample of the radius must be a positive number.")
    return posterior


def posterior_files(source: Path) -> list[Path]:
    """Return one file, or all the posterior files in and below a folder."""
    found = sorted(source.rglob(_PATTERN)) if source.is_dir() else [source]
    if not found:
        raise InputError(f"{source} holds no file named like {_PATTERN}.")
    return found
