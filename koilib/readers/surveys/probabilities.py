"""What each candidate of a table counts for: its FPP and its reliability, kept apart.

Bryson's ``totalReliability`` is reliability × (1 - FPP), so with either one it gives the other.
"""

import numpy as np

from koilib.core.constants import UNCALCULATED_FPP
from koilib.core.errors import InputError
from koilib.core.types import Array
from koilib.readers.tables.headers import bare
from koilib.readers.tables.numbers import sample
from koilib.readers.tables.table import Table

#: What a heading must say for its column to be offered as each role.
_HINTS = {
    "fpp": r"fpp|false.?pos|p.?fp|fp.?prob|prob.*(fp|false)",
    "reliability": r"reliab|p(rob\w*)?.?(planet|real|true)|(planet|real).?prob",
}
#: Tables round their probabilities.
_SLACK = 0.011


def _reliability_role(table: Table) -> str | None:
    """Return the role of the column that holds the reliability alone, if there is one."""
    is_apart = "reliability" in table and bare(table.headings["reliability"]) != "totalreliability"
    return "reliability" if is_apart else None


def _total_role(table: Table) -> str | None:
    if "reliability" in table and not _reliability_role(table):
        return "reliability"
    return "total_reliability" if "total_reliability" in table else None


def has_reliability(table: Table) -> bool:
    """Tell whether a table gives reliabilities, alone or in a total."""
    return "reliability" in table or "total_reliability" in table


def require_apart(table: Table) -> None:
    """Raise if the FPPs cannot be replaced, since the table has them only within a total."""
    total = _total_role(table)
    has_old_fpp = "fpp" in table and not table.is_koilibs
    if total and not (has_old_fpp or _reliability_role(table)):
        raise InputError(
            f"{table.source}: {table.headings[total]} already holds an FPP, so a new one would "
            "count twice. Give the reliability, or the FPP that went into it, as a column too."
        )


def _offer_others(table: Table) -> None:
    for role, hint in _HINTS.items():
        if role not in table and not _total_role(table) and not table.is_koilibs:
            values = {column: sample(table.cells[column]) for column in table.unread(hint)}
            shares = [k for k, x in values.items() if np.any(x % 1 > 0) and np.nanmax(x) <= 100]
            table.doubt(role, shares)


def read_probabilities(table: Table, keep: Array) -> dict[str, Array]:
    """Return the FPP and reliability of each row, and tell of the blanks among those to `keep`."""
    if table.is_koilibs:
        require_apart(table)
    _offer_others(table)
    total_role, apart_role = _total_role(table) or "", _reliability_role(table) or ""
    fpp, reliability, total = table.read("fpp"), table.read(apart_role), table.read(total_role)
    prior = table.read("fpp_prior")
    if total_role and not apart_role:
        more = total > 1 - fpp + _SLACK
        table.check(total_role, more, "it must be reliability × (1 − fpp), so at most 1 − fpp")
        fpp = np.where(np.isnan(fpp) & np.isfinite(total), 0, fpp)
        fpp = np.where(np.isnan(total), fpp, np.minimum(fpp, 1 - total))
        reliability = np.where(fpp < 1, total / np.maximum(1 - fpp, 1e-12), 1).clip(max=1)
        prior = prior if "fpp" in table else np.full(len(table), np.nan)
    elif total_role and "fpp" not in table:
        more = total > reliability + _SLACK
        table.check(total_role, more, "it must be reliability × (1 − fpp), so at most the first")
        fpp = (1 - total / np.maximum(np.nan_to_num(reliability, nan=1), 1e-12)).clip(0, 1)
    elif apart_role and np.any(fpp > 0.05) and np.allclose(reliability, 1 - fpp, atol=1e-3):
        table.tell(f"{table.headings[apart_role]} is 1 − fpp, so the FPP counts twice", warn=True)

    has_fpp = "fpp" in table or bool(total_role and apart_role)
    blanks = {
        f"fpp, and take {UNCALCULATED_FPP}": np.isnan(fpp) & has_fpp,
        "reliability, and take 1": np.isnan(reliability) & has_reliability(table),
    }
    for what, rows in blanks.items():
        if n_blank := np.sum(keep & rows):
            table.tell(f"{n_blank:,} planets have no {what}", warn=n_blank > keep.sum() / 10)
    return {
        "fpp": np.nan_to_num(fpp, nan=UNCALCULATED_FPP if has_fpp else 0.0),
        "fpp_calculated": np.isfinite(fpp) | (not has_fpp),
        "fpp_prior": prior,
        "reliability": np.nan_to_num(reliability, nan=1.0),
    }
