"""Which of a file's column headings stands for which of the columns that koilib wants."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from koilib.core.errors import InputError

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def split_unit(heading: object) -> tuple[str, str]:
    """Split ``Period (days)`` into a bare lower-case name and a unit."""
    text = str(heading).strip()
    unit = match[1].strip() if (match := _UNIT.search(text)) else ""
    name = re.sub(r"[-−]$", "minus", _UNIT.sub("", text).lower().replace("+", "plus"))
    return re.sub(r"[^a-z0-9]", "", name), unit


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table."""

    kind: str
    #: Each column's other accepted headings, best first.
    columns: Mapping[str, Sequence[str]]
    #: The columns that hold text, not numbers.
    text: Sequence[str] = ()
    max_rows: int = 2_000_000
    #: The columns, in order, of a file that may come without a header.
    positional: Sequence[str] = ()

    @cached_property
    def _known(self) -> dict[str, tuple[str, int]]:
        return {
            split_unit(heading)[0]: (column, rank)
            for column, others in self.columns.items()
            for rank, heading in enumerate((column, *others))
        }

    def count(self, headings: Sequence[object]) -> int:
        """Return how many of the wanted columns a row of headings names."""
        names = {split_unit(heading)[0] for heading in headings}
        return len({self._known[name][0] for name in names if name in self._known})

    def match(self, headings: Sequence[object], source: str) -> dict[str, int]:
        """Return the position of each wanted column. An exact spelling beats a loose one."""
        choices: dict[str, list[tuple[tuple[int, bool], int]]] = {}
        for position, heading in enumerate(headings):
            if known := self._known.get(split_unit(heading)[0]):
                column, rank = known
                inexact = str(heading).strip() not in (column, *self.columns[column])
                choices.setdefault(column, []).append(((rank, inexact), position))
        for best, *others in map(sorted, choices.values()):
            if others and others[0][0] == best[0]:
                raise InputError(
                    f"{source} has two columns named {str(headings[best[1]]).strip()} (numbers "
                    f"{best[1] + 1} and {others[0][1] + 1}); remove or rename one."
                )
        return {column: min(each)[1] for column, each in choices.items()}

    def refuse_beyond_limit(self, n_rows: int, source: str) -> None:
        """Raise if a table is longer than this kind may be."""
        if n_rows > self.max_rows:
            raise InputError(
                f"{source} has more than {self.max_rows:,} rows, the limit for a {self.kind} table."
            )
