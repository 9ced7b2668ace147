"""The list of the files that koilib wrote into a folder, shared by runs that overlap."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from koilib.core.errors import KoilibError

LOCK = ".koilib.lock"
#: Seconds. A run holds the lock only while it moves files into place.
_PATIENCE = 60
_MANIFEST, _JOURNAL = ".koilib-manifest.json", ".koilib.journal"


def _entries(content: bytes) -> dict[str, list[str]]:
    """Return the sound entries of a manifest, or of a line of its journal."""
    try:
        listed = json.loads(content)["files"].items()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}
    return {
        name: hashes
        for name, hashes in listed
        if isinstance(hashes, list)
        and not (Path(name).is_absolute() or ".." in name or "\0" in name)
    }


class Manifest:
    """Each file's hashes, by its name within the folder. Use it only inside `locked`.

    Changes are appended to a journal, so that one costs no more in a large folder than in a small
    one. `compact` folds the journal into the manifest.
    """

    def __init__(self, folder: Path) -> None:
        self.files: dict[str, list[str]] = {}
        self._path, self._journal = folder / _MANIFEST, folder / _JOURNAL
        self._lock = FileLock(folder / LOCK, timeout=_PATIENCE)
        self._version: Any = None
        self._offset = 0

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out, and catch up with what they wrote."""
        with contextlib.ExitStack() as stack:
            if self._path.parent.is_dir():
                try:
                    stack.enter_context(self._lock)
                except Timeout:
                    # Without flock the file itself is the lock, and may outlive a killed run.
                    raise KoilibError(
                        f"Waited {_PATIENCE:g} seconds for another run to finish writing to "
                        f"{self._path.parent}. If none is, delete {self._lock.lock_file}."
                    ) from None
                except (OSError, NotImplementedError):
                    pass  # a folder that is read-only, or that has no locks, can be used alone
            self._refresh()
            yield

    def _refresh(self) -> None:
        version = None
        with contextlib.suppress(OSError):
            status = self._path.stat()
            version = status.st_ino, status.st_mtime_ns, status.st_size
        if version != self._version or not self._journal.is_file():
            self._offset = 0
        if version != self._version:
            self.files, self._version = {}, version
            with contextlib.suppress(OSError):
                self.files = _entries(self._path.read_bytes())
        with contextlib.suppress(OSError), self._journal.open("rb") as journal:
            journal.seek(self._offset)
            for line in journal:
                self.files |= _entries(line)
            self._offset = journal.tell()

    def update(self, files: Mapping[str, list[str]]) -> None:
        """Set some files' hashes. An empty list forgets a file."""
        with self._journal.open("ab") as journal:  # the first newline ends any half-written line
            journal.write(f"\n{json.dumps({'files': files})}\n".encode())
        self._refresh()

    def compact(self, scratch: Path) -> None:
        """Write the manifest whole, by way of a scratch folder, and remove the journal."""
        files = {name: hashes for name, hashes in self.files.items() if hashes}
        (scratch / _MANIFEST).write_text(json.dumps({"files": files}, indent=1) + "\n", "utf-8")
        (scratch / _MANIFEST).replace(self._path)
        self._journal.unlink(missing_ok=True)
        self._version = "unknown"
