"""Writing results: atomically, and never over a file that koilib did not make."""

import csv
import io
import json
import os
import tempfile
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from koilib.core.errors import KoilibError
from koilib.readers.hashes import file_hash

_MANIFEST = ".koilib-manifest.json"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(document: Any) -> bytes:
    """Return strict JSON: a NaN is a bug, and raises."""
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


def to_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """Return CSV in which no text starts a spreadsheet formula: such cells get an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
            return f"'{value}"
        return "" if value != value else value

    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({key: 0 for row in rows for key in row}), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue().encode()


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file under another name and rename it, so that it is never seen half-written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".koilib-{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


class OutputFolder:
    """A folder in which koilib keeps a list of the files it wrote, with their hashes.

    A file is koilib's only while it has such a hash, so one that its owner has edited is safe too.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser().absolute()

    def _manifest(self) -> dict[str, list[str]]:
        try:
            listed = json.loads((self.path / _MANIFEST).read_text(encoding="utf-8"))["files"]
            return {n: h for n, h in listed.items() if not Path(n).is_absolute() and ".." not in n}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def _save(self, manifest: Mapping[str, list[str]]) -> None:
        write_atomically(self.path / _MANIFEST, to_json({"files": manifest}))

    def _owned(self, name: str, manifest: Mapping[str, list[str]]) -> bool:
        path = self.path / name
        return (
            path.is_file() and not path.is_symlink() and file_hash(path) in manifest.get(name, [])
        )

    def read(self, name: str) -> bytes | None:
        """Return a file's content if it is there as koilib wrote it."""
        return (self.path / name).read_bytes() if self._owned(name, self._manifest()) else None

    def check(self, names: Iterable[str]) -> None:
        """Raise unless koilib may write all of these; call it before long work."""
        manifest = self._manifest()
        for name in names:
            path = self.path / name
            blocking = [each for each in path.parents if each.exists() and not each.is_dir()]
            if blocking or (os.path.lexists(path) and not self._owned(name, manifest)):
                edited = name in manifest and not blocking
                why = "has been changed since koilib wrote it" if edited else "is not koilib's"
                raise KoilibError(
                    f"{[*blocking, path][0]} {why}, and will not be overwritten. Move it, or "
                    "choose another folder with --out."
                )

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        """Return a temporary folder inside this one, from which files can be renamed into place."""
        self.path.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(prefix=".koilib-", dir=self.path)

    def publish(self, files: Mapping[str, bytes | Path], replacing: Sequence[str] = ()) -> None:
        """Put files in place, each atomically, once all are known to be allowed.

        A `Path` in `scratch` is moved. koilib's other files under the folders in `replacing` are
        removed.
        """
        self.check(files)
        manifest = self._manifest()
        with self.scratch() as scratch:
            staged = {}
            for index, (name, content) in enumerate(files.items()):
                staged[name] = content if isinstance(content, Path) else Path(scratch, str(index))
                if isinstance(content, bytes):
                    staged[name].write_bytes(content)
            new = {name: [file_hash(path)] for name, path in staged.items()}
            # Both hashes are listed while files move, so an interruption disowns none of them.
            self._save(manifest | {name: manifest.get(name, []) + new[name] for name in new})
            for name, path in staged.items():
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                path.replace(self.path / name)
        for name in [n for n in manifest if n not in new and n.split("/")[0] in replacing]:
            if self._owned(name, manifest):
                (self.path / name).unlink()
            del manifest[name]
        self._save(manifest | new)
