"""Bytes and text from a file, however it was saved."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from koilib.core.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_LINE_BYTES = 1_000_000
_STRAY = re.compile("[\udc80-\udcff]+")  # bytes that are not UTF-8
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _unpacked(content: bytes, limit: int) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        if len(names) == 1:
            return archive.open(names[0]).read(limit + 1)
    return content


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Return a file's content, unpacked if it is gzipped, or zipped alone."""
    too_large = InputError(f"{path.name} is larger than {limit / 1e6:,.0f} MB, the limit.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        content = _unpacked(content, limit)
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile):
        raise InputError(f"{path.name} is a truncated or damaged gzip, zip or xlsx file.") from None
    if len(content) > limit:
        raise too_large
    if not content.strip():
        raise InputError(f"{path.name} is empty.")
    return content


def refuse_long_lines(content: bytes, name: str) -> None:
    """Raise if a line is beyond the limit, before any time or memory goes into decoding it."""
    start = 0
    while (stop := start + MAX_LINE_BYTES + 1) <= len(content):
        end = max(content.rfind(mark, start, stop) for mark in (b"\n", b"\r"))
        if end < 0:
            row = 1 + max(content.count(mark, 0, start) for mark in (b"\n", b"\r"))
            raise InputError(
                f"{name}, row {row}: the line is too long; the limit is "
                f"{MAX_LINE_BYTES / 1e6:g} MB."
            )
        start = end + 1


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", errors="surrogateescape").decode("cp1252", errors="replace")


def decode(content: bytes, name: str) -> tuple[str, list[str]]:
    """Return text with plain line ends, and a note if its encoding had to be assumed."""
    encoding = next((marked for mark, marked in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    notes = []
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is not whole {encoding.upper()} text.") from None
        text = _STRAY.sub(_as_windows, content.decode("utf-8", errors="surrogateescape"))
        notes = [
            f"{name} is not UTF-8, so stray bytes were read as Windows-1252. If a "
            "name looks wrong, save the file as UTF-8."
        ]
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError(f"{name} is neither text nor a table format that koilib knows.")
    return re.sub(r"\r\r?\n?", "\n", text), notes
