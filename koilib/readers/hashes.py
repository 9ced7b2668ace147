"""The SHA-256 hashes by which records and caches know their inputs."""

import hashlib
from pathlib import Path


def file_hash(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(*parts: object) -> str:
    """Return one SHA-256 for bytes, and for anything else with a stable ``repr``."""
    total = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else repr(part).encode()
        total.update(hashlib.sha256(content).digest())
    return total.hexdigest()
