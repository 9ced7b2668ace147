"""The errors and warnings that koilib addresses to its user."""

import difflib
from collections.abc import Iterable


class KoilibError(Exception):
    """A failure with a message that says what to do; the command line shows no traceback."""


class InputError(KoilibError, ValueError):
    """A file, table or parameter cannot be used as it is."""


class KoilibWarning(UserWarning):
    """The result stands, but something about it deserves a look."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence naming the entry of `known` nearest to `word`, or all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.4)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(known)}."
