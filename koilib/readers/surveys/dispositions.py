"""Which rows of a table of planets are transiting candidates with a measured size and period."""

import re
from collections import Counter

import numpy as np

from koilib.core.types import Array
from koilib.readers.identifiers import planet_key
from koilib.readers.tables.table import Table

_REJECTED = re.compile(
    r"(certified )?(false ?(pos\w*|alarm)|refuted|retracted|rejected|eclipsing binary"
    r"|not (a )?planet|not transit like)|fp|fa|eb|[bnh]eb|seb\d?|npc|ntp|afp"
)
#: TESS's words for instrument noise and a variable star. Elsewhere they may mean anything.
_REJECTED_BY_TESS = ("is", "v")
_ACCEPTED = re.compile(
    r"(planet(ary)? )?candidate|(confirmed|validated|known)( planet)?|planet|pc|cp|kp|vp|apc|"
)
_OTHER_METHODS = re.compile(
    "rv|radial velocity|imaging|microlensing|astrometry|ttv|disk kinematics"
    "|orbital brightness modulation|(transit|eclipse|pulsar|pulsation) timing( variations)?"
)


def _words(cells: Array) -> list[str]:
    return [" ".join(re.findall(r"[a-z0-9?]+", str(cell).lower())) for cell in cells.tolist()]


def _matching(pattern: re.Pattern[str], words: list[str]) -> Array:
    return np.array([bool(pattern.fullmatch(word)) for word in words], bool)


def _holds_dispositions(table: Table, column: str) -> bool:
    kinds = list(set(_words(np.unique(table.cells[column].astype(str)))) - {""})
    rejected = _matching(_REJECTED, kinds)
    return bool(rejected.any() and np.mean(rejected | _matching(_ACCEPTED, kinds)) >= 0.5)


def _default_solutions(table: Table) -> Table:
    default = table.flags("default_flag") == 1
    keys = np.array([planet_key(name) for name in table.text("name").tolist()])
    spare = ~default & np.isin(keys, keys[default & (keys != "")])
    table = table.without(spare, "are not their planet's default solution (default_flag)")
    keys, default = keys[~spare], default[~spare]
    if "default_flag" in table:
        counts = Counter(keys.tolist())
        undecided = ~default & np.array([bool(key) and counts[key] > 1 for key in keys])
        table.check("name", undecided, "it has several rows, and none has default_flag 1")
    return table


def _transiting(table: Table) -> Table:
    flag = table.flags("tran_flag")
    method = _words(table.text("discoverymethod"))
    by_transit = _matching(re.compile("|(primary )?transits?( photometry| method)?"), method)
    other = np.isnan(flag) & ~by_transit
    unclear = bool(np.any(other & ~_matching(_OTHER_METHODS, method)))
    table = table.without(flag == 0, "do not transit (tran_flag)")
    return table.without(other[flag != 0], "were not discovered by their transits", unclear)


def _not_false(table: Table) -> Table:
    if "disposition" not in table and "disposition" not in table.schema.chosen:
        texts = (column for column in table.unread() if table.cells[column].dtype == object)
        for column in [key for key in texts if _holds_dispositions(table, key)][:1]:
            other = table.schema.option("disposition")
            table.tell(f"{table.headings[column]} was taken for dispositions; see {other}", True)
            table = table.with_role("disposition", column)
    first = table.text("disposition")
    written = np.where(first == "", table.text("second_disposition"), first)
    words = _words(written)
    if table.origin and "Systems" not in table.origin.name and len(table) and not any(words):
        table.tell("it gives no dispositions, so any false positives count", warn=True)
    rejected = _matching(_REJECTED, words)
    if table.origin and {"toi", "exofop"} & set(table.origin.families.split()):
        rejected |= np.isin(words, _REJECTED_BY_TESS)
    # Such as "likely false positive" and "FP (centroid offset)", but not "FP?" or "EB or planet".
    qualified = re.compile(rf"(?!.*(\?| or ))(likely )?({_REJECTED.pattern})( .*)?")
    probably = ~rejected & _matching(qualified, words)
    unknown = ~rejected & ~probably & ~_matching(_ACCEPTED, words)
    if unknown.any():
        kinds = list(dict.fromkeys(written[unknown].tolist()))
        table.tell(
            f"{unknown.sum():,} rows have an unknown disposition ({', '.join(kinds[:5])}; from row "
            f"{table.rows[unknown][0]}), and count as candidates. Remove them if they are not",
            warn=True,
        )
    table = table.without(rejected, "are dispositioned as false positives")
    example = written[probably][0] if probably.any() else ""
    return table.without(probably[~rejected], f"seem to be false positives, as {example}", True)


def _measured(table: Table, column: str) -> Table:
    """Leave out limits, marked by a column of flags or by a sign before the number."""
    flags = table.text(f"{column}_limit").tolist()
    flagged = [not re.fullmatch(r"(0+([.,]0*)?|=|false|no)?", flag.lower()) for flag in flags]
    signed = [cell.startswith(tuple("<>≤≥≲≳")) for cell in table.text(column).tolist()]
    return table.without(np.logical_or(flagged, signed), f"give only a limit on the {column}", True)


def candidates(table: Table) -> Table:
    """Return one row for each planet that counts, noting why the others went."""
    if not len(table):
        table.tell("it has a header and no rows, so the survey found no planets", warn=True)
        return table
    table = _default_solutions(table)
    table.check_unique("name", planet_key)
    return _measured(_measured(_not_false(_transiting(table)), "radius"), "period")
