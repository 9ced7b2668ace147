"""Parameter values from a YAML file, or from the record in one of koilib's own outputs."""

import os
import re
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from koilib.core.errors import InputError, suggestion
from koilib.readers.parameter_files import read_document
from koilib.runs.parameters.model import DETECTION_CURVES, FILES, Parameters, chosen_values
from koilib.runs.storing.provenance import check_format


class _Provenance(TypedDict, total=False):
    inputs: dict[str, str]
    versions: dict[str, str]
    set: list[str]
    not_repeatable: str | None


class _Box(TypedDict):
    period: tuple[float, float]
    radius: tuple[float, float]


class _Record(TypedDict, total=False):
    """The parts of a record, besides its parameters, that repeating a run reads."""

    provenance: _Provenance
    vary: dict[str, list[Any]]
    boxes: list[_Box]


def _check_record(record: dict[str, Any], name: str) -> None:
    try:
        TypeAdapter(_Record).validate_python(record)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(
            f"{name} is a damaged record: its {where} is not as koilib writes it."
        ) from None


def read_parameter_file(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a file's parameter values, and the whole record if it is one of koilib's.

    A file that is named by a relative path is looked for beside the parameter file first.
    """
    document = read_document(path)
    record: Any = {}
    if isinstance(document, dict) and "format_version" in document:
        check_format(document, path.name)
        if "samples" in document:
            raise InputError(f"{path.name} is a transit fit; repeat it with `koilib fit -f`.")
        _check_record(document, path.name)
        if obstacle := document.get("provenance", {}).get("not_repeatable"):
            raise InputError(
                f"{path.name} cannot be repeated from its parameters: {obstacle}. Run the program "
                "that made it."
            )
        document, record = document.get("parameters"), document
    if not isinstance(document, dict):
        raise InputError(f"{path.name} must hold lines such as max_period: 100.")

    values: dict[str, Any] = {}
    for written, value in document.items():
        name = re.sub(r"[\s-]+", "_", written.strip().lower())
        if name not in Parameters.model_fields:
            hint = suggestion(name, Parameters.model_fields)
            raise InputError(f"{path.name}: there is no parameter {written}. {hint}")
        if name in FILES and isinstance(value, str) and value not in ("", *DETECTION_CURVES):
            value = path.parent / value if os.path.exists(path.parent / value) else value  # noqa: PTH110
        values[name] = value
    if record:
        values = chosen_values(values, record.get("provenance", {}).get("set"))
    return values, record
