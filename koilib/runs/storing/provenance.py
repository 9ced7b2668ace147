"""The record that goes into every output: parameters, versions and input hashes."""

import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from koilib import __version__
from koilib.core.errors import InputError
from koilib.datasets.shipped import PACKAGE
from koilib.readers.hashes import digest

#: The version of the JSON that koilib writes. Every earlier one must still open.
FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "astropy", "batman-package", "emcee")
_version = cache(version)


@cache
def code_hash() -> str:
    """Return a hash of koilib's source, which tells apart edits within one version."""
    files = sorted(PACKAGE.rglob("*.py"))
    return digest(*(path.read_bytes().replace(b"\r\n", b"\n") for path in files))


def versions() -> dict[str, str]:
    """Return the versions of everything that a number depends on."""
    own = {"koilib": __version__, "python": platform.python_version()}
    return own | {name: _version(name) for name in _LIBRARIES}


def record(
    parameters: Mapping[str, Any],
    inputs: Mapping[str, str],
    explicit: Iterable[str] | None = None,
    obstacle: str | None = None,
) -> dict[str, Any]:
    """Return the head of an output file.

    `explicit` names the parameters that the user set, and `obstacle` says why they do not repeat
    the run, if so.
    """
    made: dict[str, Any] = {"versions": versions(), "code": code_hash(), "inputs": dict(inputs)}
    if explicit is not None:
        made |= {"set": list(explicit), "not_repeatable": obstacle}
    return {"format_version": FORMAT_VERSION, "parameters": dict(parameters), "provenance": made}


def differences(earlier: Mapping[str, Any], inputs: Mapping[str, str]) -> list[str]:
    """Say what has changed since an earlier output's ``provenance`` was written."""
    changed = [
        f"The input {name} has changed since the record was made."
        for name, sha256 in earlier.get("inputs", {}).items()
        if inputs.get(name, sha256) != sha256
    ]
    now = versions()
    changed += [
        f"The record was made with {name} {then}, and this is {now[name]}; results may differ."
        for name, then in earlier.get("versions", {}).items()
        if now.get(name, then) != then
    ]
    same_version = earlier.get("versions", {}).get("koilib") == __version__
    if same_version and earlier.get("code", code_hash()) != code_hash():
        changed.append("The record was made by other koilib code than this; results may differ.")
    return changed


def check_format(document: dict[str, Any], name: str) -> None:
    """Refuse a file that a later koilib wrote."""
    found = document.get("format_version")
    if str(found) not in [str(earlier_format + 1) for earlier_format in range(FORMAT_VERSION)]:
        raise InputError(
            f"{name} has format version {found}; this koilib reads up to {FORMAT_VERSION}. "
            "Upgrade koilib."
        )
