"""The YAML, JSON and notebook files that can hold parameters."""

import json
from pathlib import Path
from typing import Any

import yaml

from koilib.core.errors import InputError
from koilib.readers.tables.text import decode, read_bytes

_MAX_BYTES = 100_000_000
_MAX_YAML = 1_000_000
_MAX_DEPTH = 50
#: Values in a YAML file, with each alias counted as all that it stands for.
_MAX_VALUES = 200_000


def read_document(path: Path) -> Any:
    """Return the content of a JSON or YAML file, or the record in an executed notebook."""
    text, _ = decode(read_bytes(path, _MAX_BYTES), path.name)
    try:
        document = json.loads(text)
    except ValueError:
        document = _load_yaml(text, path.name)
    except RecursionError:
        raise _too_deep(path.name) from None
    level = [document]
    for _ in range(_MAX_DEPTH + 1):
        nested = (
            x.values() if isinstance(x, dict) else x for x in level if isinstance(x, dict | list)
        )
        level = [item for values in nested for item in values]
    if level:
        raise _too_deep(path.name)
    if isinstance(document, dict) and isinstance(document.get("cells"), list):
        document = _notebook_record(document, path.name)
    return document


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested more than {_MAX_DEPTH} levels deep, the limit.")


def _check_size(text: str, name: str) -> None:
    """Refuse YAML that is too deep, or too large with its aliases expanded, before building it."""
    total, opened, sizes = 0, [], {}
    for event in yaml.parse(text, yaml.BaseLoader):
        where = f"{name}, line {event.start_mark.line + 1}" if event.start_mark else name
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _ in opened):
                raise InputError(f"{where}: the alias {event.anchor} stands inside itself.")
            total += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = len(event.value) // 100
        total += 1
        if len(opened) > _MAX_DEPTH:
            raise _too_deep(name)
        if total > _MAX_VALUES:
            raise InputError(
                f"{where}: with its aliases expanded, the file holds more than {_MAX_VALUES:,} "
                "values, the limit."
            )


def _load_yaml(text: str, name: str) -> Any:
    """Load every value as text, so that 952.10 and ``no`` are left for `Parameters` to read."""
    if len(text) > _MAX_YAML:
        raise InputError(f"{name} is too large to be a parameter file.")
    text = text.replace("\xa0", " ").replace("\t", "  ").translate(str.maketrans("“”‘’", "\"\"''"))
    try:
        _check_size(text, name)
        nodes = [n for n in yaml.compose_all(text, yaml.BaseLoader) if n.value != ""]
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two from escapes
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
    try:
        return yaml.BaseLoader("").construct_document(nodes[0])
    except yaml.YAMLError:  # a list or mapping as a key
        return None
    except RecursionError:  # by way of aliases
        raise _too_deep(name) from None


def notebook_notes(notebook: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """Return the ``koilib`` metadata of each output of an executed notebook that has `key`."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", []))
    notes = (output.get("metadata", {}).get("koilib", {}) for output in outputs)
    return [note for note in notes if key in note]


def _notebook_record(notebook: dict[str, Any], name: str) -> dict[str, Any]:
    try:
        if found := notebook_notes(notebook, "record"):
            return found[0]["record"]
    except (AttributeError, TypeError):
        raise InputError(f"{name} is a damaged notebook.") from None
    raise InputError(f"{name} holds no record of its parameters; it has not been executed.")
