"""Say, before pip fails, what this machine lacks to install koilib.

`make` runs this first, with whichever Python it was given, so it needs no package or new syntax.
"""

import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path

OLDEST = (3, 11)
#: The newest Python for which batman has wheels.
NEWEST_WITH_WHEEL = (3, 13)
#: The newest Python for which the other versions in constraints.txt have wheels.
NEWEST_PINNED = (3, 14)
#: The machines for which batman has none, by system and processor.
NO_WHEEL = {
    ("Linux", "aarch64"): "Linux on ARM",
    ("Linux", "armv7l"): "Linux on ARM",
    ("Darwin", "x86_64"): "Intel Macs",
}

TOOLS = {
    "Linux": "On Debian or Ubuntu: sudo apt install build-essential python3-dev",
    "Darwin": "Run: xcode-select --install",
}


def can_compile() -> bool:
    """Return whether the C compiler that pip would call, and Python's headers, are here."""
    command = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cl").split()
    headers = Path(sysconfig.get_paths()["include"], "Python.h")
    return bool(command and shutil.which(command[0])) and headers.is_file()


def check(version: "tuple[int, int]", system: str, machine: str, compiler: bool) -> int:
    """Print what the user should know to standard error, and return 1 if pip would fail."""
    python = f"Python {version[0]}.{version[1]}"
    if version < OLDEST:
        say(f"koilib needs Python 3.11 or later, not {python}. Try: make PYTHON=python3.12")
        return 1
    if version > NEWEST_PINNED:
        say(f"koilib is untested on {python}. If pip fails, try: make CONSTRAINTS=")
    hardware = NO_WHEEL.get((system, machine))
    if not hardware and version <= NEWEST_WITH_WHEEL:
        return 0
    reason = f"batman, the transit model, has no wheel for {hardware or python}"
    say(f"{reason}, so pip needs a C compiler and Python's headers to build it.")
    if compiler:
        return 0
    say(f"Install them, and run make again. {TOOLS.get(system, '')}".strip())
    if not hardware:
        say("Or use a Python that has a wheel: make PYTHON=python3.13")
    return 1


def say(message: str) -> None:
    print(message, file=sys.stderr)


if __name__ == "__main__":
    sys.exit(check(sys.version_info[:2], platform.system(), platform.machine(), can_compile()))
