"""A user's completeness by period and radius: a row for each injection, or for each cell."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from koilib.completeness import injections
from koilib.completeness.recovery import RecoveryGrid
from koilib.core.errors import InputError
from koilib.core.rounding import ROUNDING, ranks, snap
from koilib.core.survey import Stars
from koilib.core.types import Array
from koilib.readers.tables.headers import Schema, bare
from koilib.readers.tables.numbers import interval
from koilib.readers.tables.registry import roles
from koilib.readers.tables.table import Table

GRID = Schema(
    "completeness",
    roles(
        "period=grid_period radius=grid_radius period_min period_max radius_min radius_max",
        "efficiency=grid_efficiency total_efficiency injected recovered",
    ),
    max_rows=1_000_000,
)
_LEAST_INJECTIONS = 100


class _Cells(NamedTuple):
    period: Array
    radius: Array
    #: A row for each period; NaN where blank.
    values: Array
    #: Where the values rest on too few injections.
    sparse: Array


def _value_role(table: Table) -> str:
    """Return the column that gives the efficiency: the user's choice, or else the most direct."""
    offered = [role for role in ("efficiency", "total_efficiency", "recovered") if role in table]
    chosen = [role for role in offered if role in table.schema.chosen]
    return next(iter(chosen or offered), "efficiency")


def require_columns(table: Table) -> None:
    """Raise unless the table has both axes and an efficiency."""
    axes = [x for x in ("period", "radius") if not (f"{x}_min" in table and f"{x}_max" in table)]
    table.require(
        *axes,
        _value_role(table),
        advice="A flag or a count named as recovered, or a total_efficiency, also gives the "
        "efficiency. A matrix must have only its axes, in order, in its first row and column.",
    )


def _linear(table: Table, role: str, cells: Array | None = None) -> Array:
    """Read a column, or other `cells` in its place, undoing a logarithm that it declares."""
    unit = table.units[role]
    table = replace(
        table, cells={**table.cells, role: table.cells[role] if cells is None else cells}
    )
    declared = re.match(r"ln|log(10)?|dex|\[", unit.lower())
    if kind := declared or re.match("ln|log", bare(table.headings[role])):
        base = np.e if kind[0] == "ln" else 10.0
        table.tell(f"took {table.headings[role]} for a logarithm to base {base:.4g}")
        with np.errstate(over="ignore"):
            cells = base ** table.numbers(role)
        units = {**table.units, role: unit[declared.end() :].strip(" ()[]") if declared else unit}
        table = replace(table, cells={**table.cells, role: cells}, units=units)
    quantity = table.schema.quantities[role]
    if role.endswith("_min"):  # a first bin may start at 0
        quantity = replace(quantity, closed=True, physical=(0, quantity.physical[1]))
    return table.read(role, quantity=quantity)


def _axis(table: Table, role: str) -> tuple[Array, tuple[float, float] | None]:
    """Return each row's place on an axis, and the axis's ends if its bins give them."""
    low_role, high_role = f"{role}_min", f"{role}_max"
    if role in table and table.cells[role].dtype == object and interval(table.cells[role][0]):
        ends = np.array([interval(cell) or (np.nan, np.nan) for cell in table.cells[role]])
        table = table.with_role(low_role, role)
        low, high = (_linear(table, low_role, end) for end in ends.T)
        named = role
    elif low_role in table and high_role in table:
        low, high, named = _linear(table, low_role), _linear(table, high_role), low_role
    else:
        place = _linear(table, role)
        table.check(role, np.isnan(place), f"every row needs a {role}")
        return place, None
    table.check(named, ~(low < high), "a bin needs a lower and a higher end")
    return np.where(low > 0, np.sqrt(low * high), high / 2), (low.min(), high.max())


def _nodes(values: Array) -> tuple[Array, Array]:
    """Return a grid's nodes along one axis, and the one that each row is on."""
    node = ranks(values, ROUNDING)
    return values[np.unique(node, return_index=True)[1]], node


def _counts(table: Table, role: str) -> tuple[Array, Array] | None:
    """Return each row's injections and recoveries, unless the table gives shares."""
    if role == "recovered" and "injected" in table:
        injected = table.read("injected")
        recovered = np.where(injected > 0, table.read("recovered"), 0)
        more = recovered > injected * (1 + ROUNDING)
        table.check("recovered", more, "that is more than were injected")
        known = np.isfinite(injected + recovered)
        return np.where(known, injected, 0), np.where(known, np.minimum(recovered, injected), 0)
    if role == "recovered":
        found = table.flags(role)
        table.check(role, np.isnan(found), "each injection must be marked as found or not")
        return np.ones(len(table)), found
    return None


def _cells(table: Table, role: str, period: Array, radius: Array) -> _Cells:
    """Put the rows on their own grid, or smooth them if they are scattered injections."""
    (periods, row), (radii, column) = _nodes(period), _nodes(radius)
    shape, counts = (len(periods), len(radii)), _counts(table, role)
    if min(shape) < 2:
        raise InputError(f"{table.source}: the grid needs at least two periods and two radii.")
    is_scattered = shape[0] * shape[1] > 3 * len(table)
    if counts is None:
        if is_scattered:
            raise InputError(
                f"{table.source}: its {shape[0]:,} periods and {shape[1]:,} radii make no grid. If "
                f"each row is one injection, use {table.schema.option('recovered')}."
            )
        repeated = np.ones(len(table), bool)
        repeated[np.unique(row * shape[1] + column, return_index=True)[1]] = False
        named = "radius" if "radius" in table else "radius_min"
        table.check(named, repeated, "that period and radius are a duplicate of an earlier row")
        values = np.full(shape, np.nan)
        values[row, column] = _linear(table, role)
        return _Cells(periods, radii, values, np.zeros(shape, bool))

    total = counts[0].sum()
    if is_scattered or (counts[0].max() == 1 and total < injections.FEW * shape[0] * shape[1]):
        if total < _LEAST_INJECTIONS:
            raise InputError(
                f"{table.source} has {total:g} injections; at least {_LEAST_INJECTIONS} are needed."
            )
        table.tell(f"smoothed {total:,.0f} injections, of which {counts[1].sum():,.0f} were found")
        periods, radii, values, injected = injections.smoothed(period, radius, *counts)
    else:
        injected, recovered = np.zeros((2, *shape))
        np.add.at(injected, (row, column), counts[0])
        np.add.at(recovered, (row, column), counts[1])
        values = recovered / np.where(injected > 0, injected, np.nan)
    return _Cells(periods, radii, values, injected < injections.FEW)


def _doubt(table: Table, role: str, problem: str, remedy: str) -> None:
    """Stop at a grid that looks wrong; or only warn, if the user has named its column."""
    if role in table.schema.chosen:
        return table.tell(f"{problem}. {remedy}", warn=True)
    own = table.schema.option(role, table.headings[role])
    raise InputError(f"{table.source}: {problem}. {remedy}. If it is right as it is, give {own}.")


def _check_trends(table: Table, role: str, efficiency: Array) -> None:
    """Larger planets are not harder to find, nor longer periods easier."""
    for harder, along in (("Larger planets", efficiency.T), ("Shorter periods", efficiency[::-1])):
        means, third = along.mean(axis=1), max(len(along) // 3, 1)
        fall = np.max(np.maximum.accumulate(means) - means) / means.max()
        problem = f"{harder.lower()} are harder to find in it"
        if means[-third:].mean() < 0.8 * means[:third].mean():
            _doubt(
                table, role, problem, "Check that the axes are not swapped, or the flag reversed"
            )
        elif fall > 0.4:
            table.tell(f"in places {problem}, by up to {fall:.0%}. Check that", warn=True)


def _given_transit(table: Table, role: str, cells: _Cells, values: Array, stars: Stars) -> Array:
    """Return the share of transiting planets found, whether or not `values` hold the geometry."""
    transit, heading = stars.transit_probability(cells.period), table.headings[role]
    ceiling = values.max(axis=1) / transit
    if role == "total_efficiency":
        excess = np.quantile(ceiling, 0.8)
        problem = f"{heading} reaches {excess:.2f} times these stars' transit probability"
        if excess > 1.5:
            raise InputError(
                f"{table.source}: {problem}, so it cannot hold that. If it is the share of "
                f"transiting planets, give {table.schema.option('efficiency', heading)}."
            )
        if excess > 1.03:
            table.tell(f"{problem}, and was cut to it. Is the grid for these stars?", warn=True)
        table.tell(f"divided {heading} by the stars' transit probability")
        return np.minimum(values / transit[:, None], 1)
    seen = ceiling > 0
    if seen.sum() > 1 and np.median(ceiling[seen]) < 2:
        slope = np.polyfit(np.log(cells.period[seen]), np.log(values.max(axis=1)[seen]), 1)[0]
        if slope < -0.45:
            total = table.schema.option("total_efficiency", heading)
            problem = f"the ceiling of {heading} follows the stars' transit probability"
            _doubt(table, role, problem, f"If it already holds that, give {total}")
    return values


def to_grid(
    table: Table, min_period: float, max_period: float, stars: Stars | None = None
) -> RecoveryGrid:
    """Check a table of completeness for a run's periods, in days, and for its `stars`."""
    require_columns(table)
    role = _value_role(table)
    table.note_reading(("period", "radius", role))
    (period, ends), (radius, _) = _axis(table, "period"), _axis(table, "radius")
    cells = _cells(table, role, period, radius)
    blank = np.isnan(cells.values)
    if not np.any(cells.values > 0):
        raise InputError(f"{table.source}: every efficiency is 0 or blank.")
    values = injections.filled(cells.period, cells.radius, cells.values)

    # A node stands for its cell, which reaches half a step further.
    (first, second), (before, last) = cells.period[:2], cells.period[-2:]
    low, high = ends or (first * np.sqrt(first / second), last * np.sqrt(last / before))
    if min_period < low / 1.02 or max_period > high * 1.02:
        raise InputError(
            f"{table.source} covers periods of {low:.3g} to {high:.3g} days, but the run asks for "
            f"{min_period:g} to {max_period:g}. Set min_period and max_period within the grid."
        )
    if stars is not None:
        values = _given_transit(table, role, cells, values, stars)
    elif role == "total_efficiency":
        raise InputError(f"{table.source}: a total_efficiency needs the survey's stars.")
    _check_trends(table, role, values)

    grid = RecoveryGrid.from_injections(cells.period, cells.radius, snap(values, 1))
    rough = blank | cells.sparse
    if not rough.any():
        return grid
    row, column = np.nonzero(rough)
    table.tell(
        f"{rough.mean():.0%} of the grid is blank or has under {injections.FEW} injections nearby, "
        f"within {cells.period[row].min():.3g}–{cells.period[row].max():.3g} days and "
        f"{cells.radius[column].min():.3g}–{cells.radius[column].max():.3g} Earth radii"
    )
    marks = RecoveryGrid(cells.period, cells.radius, rough.astype(float))
    return replace(grid, rough=marks(grid.period[:, None], grid.radius))
