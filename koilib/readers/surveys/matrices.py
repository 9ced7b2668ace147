"""A completeness matrix with its axes, as text, npz or HDF5, turned into a row for each cell."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.errors import InputError
from koilib.core.types import Array
from koilib.readers.tables.delimited import filled_width, numbered_rows
from koilib.readers.tables.formats import from_columns, read_table
from koilib.readers.tables.headers import Schema
from koilib.readers.tables.numbers import interval, number_or_none
from koilib.readers.tables.table import Table
from koilib.readers.tables.text import MAX_BYTES, decode, read_bytes

_HDF5 = b"\x89HDF\r\n\x1a\n"


def read_grid(source: Any, schema: Schema) -> Table:
    """Read a table of completeness, or a matrix as such a table."""
    if not isinstance(source, str | Path):
        name = "the completeness table"
        if isinstance(source, Mapping):
            return _from_arrays({str(k): np.asarray(v) for k, v in source.items()}, schema, name)
        if hasattr(source, "to_csv") and np.isfinite(_middles(source.columns)).all():  # a pivot
            return _from_text(source.to_csv(), schema, name) or read_table(source, schema)
        return read_table(source, schema)
    path = Path(source)
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        raise InputError(f"{path.name} holds one array. Save it with its axes, by np.savez.")
    if content.startswith(_HDF5) or (content.startswith(b"PK") and b".npy" in content[:300]):
        return _from_arrays(_arrays(content, path.name), schema, path.name)
    if not content.startswith((b"PK", b"SIMPLE", b"\xd0\xcf")):
        text, _ = decode(content, path.name)
        if table := _from_text(text, schema, path.name):
            return table
    return read_table(source, schema)


def _arrays(content: bytes, name: str) -> dict[str, Array]:
    """Return the numerical arrays of an npz or HDF5 file, and the columns of any table in it."""
    import h5py

    found: dict[str, Array] = {}

    def keep(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external):
            if item.nbytes > MAX_BYTES:
                raise ValueError(f"{path} is larger than {MAX_BYTES / 1e6:,.0f} MB")
            last = path.rpartition("/")[2]
            found[path if last in found else last] = np.asarray(item)

    try:
        if content.startswith(_HDF5):
            with h5py.File(io.BytesIO(content)) as file:
                file.visititems(keep)
        else:
            with np.load(io.BytesIO(content)) as saved:
                if sum(item.file_size for item in saved.zip.infolist()) > MAX_BYTES:
                    raise ValueError(f"it unpacks to more than {MAX_BYTES / 1e6:,.0f} MB")
                found = {key: np.asarray(saved[key]) for key in saved}
    except Exception as error:  # both libraries raise many kinds
        reason = str(error).partition("\n")[0][:150]
        raise InputError(f"{name} cannot be read as npz or HDF5: {reason}") from None
    for array in list(found.values()):
        found |= {column: array[column] for column in array.dtype.names or ()}
    return {key: array for key, array in found.items() if array.dtype.kind in "biuf"}


def _middles(labels: Any) -> Array:
    """Return labels that are numbers or intervals as numbers, and any others as NaN."""
    ends = (interval(str(label)) or [number_or_none(label)] for label in labels)
    return np.array([np.mean(np.array(pair, float)) for pair in ends])


def _plausibility(matrix: Array, periods: Any, radii: Any) -> float:
    """Return how much a matrix rises with radius and falls with period, if its rows are periods."""
    known = np.isfinite(matrix)
    if not known.any():
        return 0.0
    period, radius = np.meshgrid(
        *(_middles(x).argsort().argsort() / len(x) for x in (periods, radii)), indexing="ij"
    )
    return float(np.mean((matrix[known] - matrix[known].mean()) * (radius - period)[known]))


def _labels(axis: Array, size: int) -> Array | None:
    """Return the labels of `size` cells, from their centres or edges; None if `axis` is neither."""
    if len(axis) == size + 1:
        ends = np.sort([axis[:-1], axis[1:]], axis=0).T.tolist()
        return np.array([f"[{low!r}, {high!r}]" for low, high in ends], object)
    return axis if len(axis) == size else None


def _flattened(axes: Mapping[str, Array], matrices: Mapping[str, Array]) -> dict[str, Array]:
    meshes = np.meshgrid(*axes.values(), indexing="ij")
    return {name: x.ravel() for name, x in (*zip(axes, meshes, strict=True), *matrices.items())}


def _from_arrays(arrays: Mapping[str, Array], schema: Schema, source: str) -> Table:
    lines = {name: array for name, array in arrays.items() if array.ndim == 1}
    matrices = {name: array for name, array in arrays.items() if array.ndim == 2}
    if not matrices:
        longest = max(map(len, lines.values()), default=0)
        same = {name: line for name, line in lines.items() if len(line) == longest}
        if not longest:
            raise InputError(f"{source} holds no arrays of numbers.")
        return from_columns(same, schema, source)
    names = [*lines, *matrices]
    found = {role: names[i] for role, i in schema.match(names, source).items()}
    if lacking := [role for role in ("period", "radius") if role not in found]:
        raise schema.question(
            f"{source} has no array for the {' or '.join(lacking)}", lacking, names
        )
    period, radius = found.pop("period"), found.pop("radius")
    main = next(matrices[name] for name in (*found.values(), *matrices) if name in matrices)
    matrices = {name: array for name, array in matrices.items() if array.shape == main.shape}
    if period in matrices and radius in matrices:  # as np.meshgrid gives them
        return from_columns(_flattened({}, matrices), schema, source)

    readings = []
    for matrix, is_turned in ((main, False), (main.T, True)):
        rows = _labels(arrays[period].ravel(), matrix.shape[0])
        columns = _labels(arrays[radius].ravel(), matrix.shape[1])
        if rows is not None and columns is not None:
            score = round(_plausibility(matrix.astype(float), rows, columns), 9)
            readings.append((score, is_turned, {period: rows, radius: columns}))
    if not readings:
        raise InputError(
            f"{source}: its matrix is {main.shape[0]} by {main.shape[1]}, which does not fit the "
            f"{arrays[period].size} values of {period} and the {arrays[radius].size} of {radius}."
        )
    _, is_turned, axes = max(readings, key=lambda reading: reading[0])
    matrices = {name: array.T if is_turned else array for name, array in matrices.items()}
    table = from_columns(_flattened(axes, matrices), schema, source)
    table.tell(f"took the matrix's rows for {'radii' if is_turned else 'periods'}")
    return table


def _is_axis(labels: Sequence[str]) -> bool:
    steps = np.diff(_middles(labels))
    return len(labels) > 1 and bool(np.all(steps > 0) or np.all(steps < 0))


def _filled_rows(text: str) -> list[tuple[int, list[str]]]:
    """Return the numbered rows, less the empty rows and last columns that a spreadsheet adds."""
    rows = [(line, row) for line, row in numbered_rows(text) if "".join(row).strip()]
    empty = min((len(row) - filled_width(row) for _, row in rows), default=0)
    return [(line, row[: len(row) - empty]) for line, row in rows]


def _from_text(text: str, schema: Schema, source: str) -> Table | None:
    """Read a matrix whose first row and first column are its axes; return None if it is not one."""
    first = _filled_rows(text[:100_000])
    if len(first) < 3 or not _is_axis(first[0][1][1:]):
        return None
    (_, header), *rows = _filled_rows(text)
    if len(header) == len(rows[0][1]) - 1:
        header = ["", *header]
    corner, across, down = header[0], header[1:], [row[0] for _, row in rows]
    if np.nan_to_num(number_or_none(corner) or 0) or not (_is_axis(across) and _is_axis(down)):
        return None
    for line, row in rows:
        if len(row) != len(header):
            raise InputError(
                f"{source}, row {line}: {len(row)} fields, for {len(header)} in the first."
            )
    cells = np.array([row[1:] for _, row in rows], object)
    values = np.array([[number_or_none(cell) for cell in row] for row in cells], float)

    # The corner may name the rows, or both axes, as in "period\radius".
    labels = [label.strip() for label in corner.replace("/", "\\").split("\\")]
    roles = replace(schema, chosen={}).match(labels, source)
    if is_named := bool(roles.keys() & {"period", "radius"}):
        is_turned = roles.get("radius") == 0 or roles.get("period", 0) > 0
    else:
        is_turned = (
            _plausibility(values.T, across, down) > _plausibility(values, down, across) + 1e-9
        )
    order = ("radius", "period") if is_turned else ("period", "radius")
    names = [labels[roles[role]] if role in roles else role for role in order]
    axes = {name: np.array(x, object) for name, x in zip(names, (down, across), strict=True)}
    is_percent = np.any(values > 1.5) and not any("%" in cell for cell in cells.flat)
    table = from_columns(
        _flattened(axes, {"efficiency" + (" (%)" if is_percent else ""): cells}), schema, source
    )
    why = "" if is_named else ", as efficiency rises with radius"
    table.tell(f"took it for a matrix with a row for each {order[0]}{why}")
    if is_percent:
        table.tell("took its values for percentages")
    return replace(table, rows=np.repeat([line for line, _ in rows], len(across)))
