"""Where koilib's own files are: the package, the book's sources and the bundled data."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
#: The checkout, or the copy of it that an installed wheel carries.
SOURCES = PACKAGE / "_sources" if (PACKAGE / "_sources").is_dir() else PACKAGE.parent
DATA = SOURCES / "data"
