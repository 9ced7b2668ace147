"""The YAML, JSON and notebook files that can hold parameters."""

import json
from pathlib import Path
from typing import Any

import yaml

from koilib.core.errors import InputError
from koilib.readers.text import decode, read_bytes

_MAX_BYTES = 100_000_000
_MAX_YAML = 1_000_000


def read_document(path: Path) -> Any:
    """Return the content of a JSON or YAML file, or the record in an executed notebook."""
    text, _ = decode(read_bytes(path, _MAX_BYTES), path.name)
    try:
        document = json.loads(text)
    except ValueError:
        document = _load_yaml(text, path.name)
    if isinstance(document, dict) and "cells" in document:
        document = _notebook_record(document, path.name)
    return document


def _load_yaml(text: str, name: str) -> Any:
    """Load every value as text, so that 952.10 and ``no`` are left for `Parameters` to read."""
    if len(text) > _MAX_YAML:
        raise InputError(f"{name} is too large to be a parameter file.")
    text = text.replace("\xa0", " ").replace("\t", "  ").translate(str.maketrans("“”‘’", "\"\"''"))
    try:
        nodes = [n for n in yaml.compose_all(text, yaml.BaseLoader) if n.value != ""]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{name}, line {mark.line + 1}" if mark else name
        problem = getattr(error, "problem", None) or "unreadable characters"
        raise InputError(f"{where}: this is not valid YAML ({problem}).") from None
    if not nodes:
        return {}
    if len(nodes) > 1 or not isinstance(nodes[0], yaml.MappingNode):
        return None
    seen = set()
    for key, _ in nodes[0].value:
        if not isinstance(key.value, str):
            return None
        if key.value in seen:
            raise InputError(f"{name}, line {key.start_mark.line + 1}: {key.value} is set twice.")
        seen.add(key.value)
    return yaml.BaseLoader("").construct_document(nodes[0])


def notebook_notes(notebook: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """Return the ``koilib`` metadata of each output of an executed notebook that has `key`."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", []))
    notes = (output.get("metadata", {}).get("koilib", {}) for output in outputs)
    return [each for each in notes if key in each]


def _notebook_record(notebook: dict[str, Any], name: str) -> dict[str, Any]:
    if found := notebook_notes(notebook, "record"):
        return found[0]["record"]
    raise InputError(f"{name} holds no record of its parameters; it has not been executed.")
