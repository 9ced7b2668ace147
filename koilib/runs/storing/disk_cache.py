"""Results that are slow to compute, kept in the user's cache folder."""

import contextlib
from pathlib import Path

from koilib.datasets.downloads import cache_folder
from koilib.readers.hashes import digest
from koilib.runs.storing.outputs import write_atomically
from koilib.runs.storing.provenance import code_hash, versions


class CacheEntry:
    """One result, under a hash of koilib's code, its libraries' versions and `key`.

    Parameters
    ----------
    kind : str
        A folder's name, such as ``"fits"``.
    *key
        All else that the result depends on: bytes, or values with a stable and whole ``repr``.
    """

    def __init__(self, kind: str, *key: object) -> None:
        self.path: Path = cache_folder() / kind / digest(code_hash(), versions(), *key)

    def read(self) -> bytes | None:
        """Return what `write` stored; None if that is missing or damaged."""
        try:
            check, _, content = self.path.read_bytes().partition(b"\n")
        except OSError:
            return None
        return content if check == digest(content).encode() else None

    def write(self, content: bytes) -> None:
        """Store a result. A cache that cannot be written is no error."""
        with contextlib.suppress(OSError):
            write_atomically(self.path, f"{digest(content)}\n".encode() + content)
