"""Which star each planet orbits: the host column is the one whose values are the stars' ids."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from koilib.core.survey import Stars
from koilib.core.types import Array
from koilib.readers.identifiers import star_key
from koilib.readers.surveys.sources import TIC
from koilib.readers.tables.headers import bare
from koilib.readers.tables.numbers import sample
from koilib.readers.tables.table import Table

#: Each catalogue, and how the bare headings of its ids begin.
_CATALOGUES = {
    "kic": "kic|kepid",
    "tic": "tic|tid",
    "epic": "epic",
    "gaia": r"gaia(?:e?dr\d)?|source(?=id)",
    "hostname": "(?:pl)?hostname",
    "hd": "hd",
    "hip": "hip",
}
ID_HEADINGS = f"(?:({')|('.join(_CATALOGUES.values())}))(?:id|number|name|hostname|sourceid)?"
_PREFIX = re.compile(r"(kic|tic|epic|gaia|hd|hip)[\s_-]*(e?dr\d )?\d+", re.IGNORECASE)
#: Whole numbers below this agree with some stars' ids by chance.
_LEAST_ID = 100_000


class _Ids(NamedTuple):
    column: str
    #: Empty where neither the heading nor the values tell.
    catalogue: str
    labels: Array
    keys: Array


def _ids(column: str, catalogue: str, labels: Array) -> _Ids:
    named = labels[labels != ""]
    prefixes = [_PREFIX.fullmatch(name) for name in named[:: len(named) // 100 + 1].tolist()]
    written = {match[1].lower() if match else "" for match in prefixes}
    if len(written) == 1 and "" not in written:
        catalogue = written.pop()
    keys = [star_key(label) for label in labels.tolist()]
    if catalogue in ("hd", "hip"):
        keys = [key.removeprefix(catalogue).strip() for key in keys]
    return _Ids(column, catalogue, labels, np.array(keys, dtype=str))


def _labelled(table: Table, role: str) -> list[_Ids]:
    """Return a role's column, and then those whose headings name a catalogue of stars."""
    found = []
    for column, heading in table.headings.items():
        match = re.fullmatch(ID_HEADINGS, bare(heading))
        number = match.lastindex or 0 if match else 0
        if column == role or (match and column.startswith(("#", "name"))):
            if number:
                catalogue = list(_CATALOGUES)[number - 1]
            else:
                catalogue = "tic" if table.origin is TIC else ""
            ids = _ids(column, catalogue, table.text(column))
            found.append((0 if column == role else number, ids))
    return [ids for _, ids in sorted(found, key=lambda entry: entry[0]) if (ids.labels != "").any()]


def _unlabelled(table: Table, listed: list[_Ids], skip: list[str]) -> tuple[list[_Ids], list[_Ids]]:
    """Return the other columns that hold stars' ids, and those that may do so by chance."""
    sure, possible = [], []
    for column in (column for column in table.unread() if column not in skip):
        numbers = sample(table.cells[column])
        if np.any(numbers[np.isfinite(numbers)] % 1):
            continue
        ids = _ids(column, "", table.text(column))
        hits = np.isin(ids.keys, np.concatenate([star_ids.keys for star_ids in listed])) & (
            ids.keys != ""
        )
        if any(not key.isdecimal() or int(key) >= _LEAST_ID for key in ids.keys[hits].tolist()):
            sure.append(ids)
        elif (
            hits.any() and len(set(ids.keys)) > len(table) / 4 and not np.all(np.diff(numbers) == 1)
        ):
            possible.append(ids)
    return sure, possible


def _matches(pair: tuple[_Ids, _Ids]) -> int:
    """Count the planets that find a star. KIC 1234 is not TIC 1234, but a name may be either."""
    ours, theirs = pair
    if len({ours.catalogue, theirs.catalogue} - {"", "hostname"}) > 1:
        return 0
    return int(np.sum((ours.keys != "") & np.isin(ours.keys, theirs.keys)))


def match_hosts(planets: Table, stars: Table | Stars | None) -> tuple[Array, Array, str | None]:
    """Return each planet's host, that star's row or -1, and the column that named the hosts.

    A host that is found by another catalogue's id takes the star's own.
    """
    offered, rows = _labelled(planets, "host"), np.full(len(planets), -1)
    if chosen := "host" in planets.schema.chosen:
        offered = [offer for offer in offered if offer.column == "host"]
    if stars is None or not len(planets):
        return (
            (offered[0].labels, rows, offered[0].column)
            if offered
            else (planets.text(""), rows, None)
        )
    ids = stars.names("id") if isinstance(stars, Table) else stars.id.astype(str)
    listed = (isinstance(stars, Table) and _labelled(stars, "id")) or [_ids("id", "", ids)]
    option = planets.schema.option("host")
    if not chosen:
        sure, possible = _unlabelled(planets, listed, [offer.column for offer in offered])
        offered += sure
        if not offered and len(possible) == 1:
            offered, heading = possible, planets.headings[possible[0].column]
            planets.tell(f"{heading} was taken for the hosts' ids. {option} names another", True)
    if not offered:
        planets.tell(
            "no column holds the stars' ids, so hosts went unchecked, and any planet of a star "
            f"that was not searched inflates the rates. Name the column with {option}",
            warn=not chosen,
        )
        return planets.text(""), rows, None
    ours, theirs = max(product(offered, listed), key=_matches)
    if _matches((ours, theirs)):
        where = {key: row for row, key in enumerate(theirs.keys.tolist()) if key}
        rows = np.array([where.get(key, -1) for key in ours.keys.tolist()])
    labels = ours.labels
    for other in offered:
        labels = np.where(labels == "", other.labels, labels)
    if blank := np.sum(labels == ""):
        planets.tell(f"{blank:,} planets name no host, and went unchecked", warn=True)
    own_keys, hosts = set(listed[0].keys.tolist()), []
    for label, row in zip(labels.tolist(), rows.tolist(), strict=True):
        if row >= 0:
            hosts.append(label if star_key(label) == star_key(ids[row]) else ids[row])
        else:
            foreign = label and star_key(label) in own_keys
            hosts.append(f"{label} (of another catalogue)" if foreign else label)
    return np.array(hosts, dtype=str), rows, ours.column
