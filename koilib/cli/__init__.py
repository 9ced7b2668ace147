"""The ``koilib`` command. It imports nothing heavy until its arguments are parsed."""

import os
import sys
from collections.abc import Sequence

from koilib.cli.arguments import make_parser
from koilib.core.errors import InputError, KoilibError


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Exit with 2 for bad input, and with 1 for any other failure."""
    arguments = make_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a narrow console must not fail on R⊕ or a name
            stream.reconfigure(errors="backslashreplace")
    try:
        if arguments.command == "fit":
            from koilib.cli.fit import fit

            return fit(arguments)
        if arguments.command == "fpp":
            from koilib.cli.fpp import fpp

            return fpp(arguments)
        from koilib.cli import commands

        return getattr(commands, arguments.command)(arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (KoilibError, OSError) as error:
        print(f"koilib: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("koilib: interrupted. Finished work is kept; run it again to go on.", file=sys.stderr)
        return 130
