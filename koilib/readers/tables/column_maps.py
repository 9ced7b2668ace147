"""The `columns` parameter: which heading of a user's table holds which of koilib's columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from koilib.core.errors import InputError

TABLES = ("stars", "planets", "completeness", "detection", "noise")
_EXAMPLE = "such as planets.radius=Rp"
# A heading may hold a comma, so one separates entries only before another "name=".
_NEXT_ENTRY = re.compile(r"[,;\s]\s*(?=\w+\.\w+\s*=)|[,;]\s*(?=\w+\s*=)")


def _pairs(value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if isinstance(inner, Mapping):
                yield from ((f"{key}.{column}", heading) for column, heading in inner.items())
            else:
                yield str(key), inner
        return
    entries = _NEXT_ENTRY.split(value.strip(",; ")) if isinstance(value, str) else value
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        if not isinstance(entry, str) or "=" not in entry:
            raise ValueError(f"each entry must be TABLE.COLUMN=HEADING, {_EXAMPLE}")
        key, _, heading = entry.partition("=")
        yield key, heading.strip(",; ")


def tidy_entries(value: Any) -> tuple[str, ...]:
    """Turn text, a list or a mapping into sorted ``table.column=heading`` entries."""
    entries: dict[str, str] = {}
    for written, heading in _pairs(value):
        table, _, column = (key := written.strip().lower()).partition(".")
        if table not in TABLES or not column.isidentifier():
            raise ValueError(
                f"{written.strip()} must name a table ({', '.join(TABLES)}) and a column, "
                f"{_EXAMPLE}"
            )
        if isinstance(heading, bool) or not isinstance(heading, str | int | None):
            raise ValueError(f"the heading for {key} must be text")
        text = "" if heading is None else str(heading).strip()
        if entries.setdefault(key, text) != text:
            raise ValueError(f"{key} is given twice")
    return tuple(f"{key}={heading}" for key, heading in sorted(entries.items()))


def chosen_for(table: str, entries: Sequence[str]) -> dict[str, str]:
    """Return the heading that tidy entries give to each column of one table."""
    chosen = {}
    for entry in entries:
        if entry.startswith(f"{table}."):
            column, _, heading = entry.removeprefix(f"{table}.").partition("=")
            chosen[column] = heading
    return chosen


def chosen_by_flag(value: str | Mapping[str, str] | None) -> dict[str, str]:
    """Return the headings that ``--columns`` gives, or a mapping like it, to one table's roles."""
    try:
        return {
            role.strip().lower(): str(given or "").strip() for role, given in _pairs(value or {})
        }
    except ValueError:
        raise InputError('--columns must be like "time=TMID_BJD, flux=IRM1".') from None
