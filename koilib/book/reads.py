"""Recording, in a build's kernel, what a chapter reads: parameters, the survey's parts and files.

Each read is a line such as ``p.seed``, ``survey.stars``, ``detection`` or ``file.book/x.svg``.
Whatever takes a whole object, such as a pickle or `to_dict`, counts as reading all of it.
"""

import contextlib
import copy
import dataclasses
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from koilib.completeness.recovery import Detection
from koilib.core.survey import Survey
from koilib.datasets.shipped import SOURCES
from koilib.runs.parameters import CHAPTER_ONLY, Parameters

_FIELDS = frozenset(Parameters.model_fields)
_PARTS = frozenset(field.name for field in dataclasses.fields(Survey))
_FOLDERS = tuple(f"{SOURCES / name}{os.sep}" for name in ("book", "notebooks"))
#: The default of max_teff depends on the other two.
_TEFF = frozenset({"max_teff", "stars", "planets"})


@dataclasses.dataclass
class _Log:
    path: str = ""
    paused: bool = False
    seen: set[str] = dataclasses.field(default_factory=set)
    #: The parameters and survey that `watched` returned.
    run: tuple[Any, Any] = (None, None)


_log = _Log()


def _note(prefix: str, names: Iterable[str]) -> None:
    if _log.path and not _log.paused and (new := {prefix + name for name in names} - _log.seen):
        _log.seen |= new
        with Path(_log.path).open("a", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in new)


@contextlib.contextmanager
def unrecorded(pause: bool = True) -> Iterator[None]:
    """Read without leaving a record."""
    before, _log.paused = _log.paused, _log.paused or pause
    try:
        yield
    finally:
        _log.paused = before


def _opened(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
        if path.startswith(_FOLDERS) and not path.endswith(".ipynb"):  # those give `numbers`
            _note("file.", [Path(path).relative_to(SOURCES).as_posix()])


def record_to(path: str) -> None:
    """Append this process's reads to a file from now on."""
    _log.path = path
    sys.addaudithook(_opened)


class _Parameters(Parameters):
    """Parameters that note each read of a value that came from the run's."""

    #: The fields that the chapter has set itself.
    __slots__ = ("_own",)
    _own: frozenset[str]

    def __getattribute__(self, name: str) -> Any:
        if name in _FIELDS or name == "__dict__":
            _note("p.", (_FIELDS if name == "__dict__" else {name}) - self._set_here())
        return super().__getattribute__(name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(Parameters.model_construct(**dict(self)))

    def __repr_name__(self) -> str:
        return Parameters.__name__

    def _set_here(self) -> frozenset[str]:
        try:
            return object.__getattribute__(self, "_own")
        except AttributeError:
            return frozenset()

    @classmethod
    def _like(cls, p: Parameters, own: Iterable[str] = ()) -> Self:
        with unrecorded():
            new = cls.model_construct(p.model_fields_set, **dict(p))
        object.__setattr__(new, "_own", frozenset(own))
        return new

    def replace(self, **changes: Any) -> Parameters:
        if _TEFF & set(changes):
            _note("p.", _TEFF - self._set_here())
        try:
            with unrecorded():
                new = self._like(super().replace(**changes), self._set_here() | set(changes))
        except Exception:  # the message may quote any of them
            _note("p.", _FIELDS)
            raise
        new._consistent()  # type: ignore[operator]  # other values might make the copy invalid
        return new

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        with unrecorded():
            new = super().model_copy(update=update, deep=deep)
        return self._like(new, self._set_here() | set(update or ()))

    def given(self) -> dict[str, Any]:
        # A sweep only estimates the radius function, so it is not handed the chapters' parameters.
        if sys._getframe(1).f_globals["__name__"] != "koilib.runs.sweeps":
            return super().given()
        _note("p.", _FIELDS - set(CHAPTER_ONLY) - self._set_here())
        with unrecorded():
            return {name: v for name, v in super().given().items() if name not in CHAPTER_ONLY}

    def changed(self) -> dict[str, Any]:
        if sys._getframe(1).f_code.co_name != "_consistent":
            return super().changed()
        _note("p.", {"detection"} - self._set_here())
        with unrecorded():
            return super().changed()

    def departures(self) -> dict[str, Any]:
        if self._set_here():
            return super().departures()
        _note("", ["departures"])
        with unrecorded():
            return super().departures()


class _Survey(Survey):
    """A survey that notes each read of its parts."""

    def __getattribute__(self, name: str) -> Any:
        if name in _PARTS or name == "__dict__":
            _note("survey.", _PARTS if name == "__dict__" else [name])
        return super().__getattribute__(name)


_Survey.__name__ = Survey.__name__


def _noted_once(detection: Any) -> Any:
    """Return a copy that notes its first use, and is an ordinary object from then on."""
    kind, watched = type(detection), copy.copy(detection)

    def first_use(self: Any, name: str) -> Any:
        if _log.paused:
            return object.__getattribute__(self, name)
        _note("", ["detection"])
        object.__setattr__(self, "__class__", kind)
        return getattr(self, name)

    subclass = type(kind.__name__, (kind,), {"__getattribute__": first_use})
    object.__setattr__(watched, "__class__", subclass)
    return watched


def watched(
    p: Parameters, survey: Survey, detection: Detection
) -> tuple[Parameters, Survey, Detection]:
    """Return copies that note what is read of them; outside a build, the objects themselves."""
    if not _log.path:
        return p, survey, detection
    survey = copy.copy(survey)
    object.__setattr__(survey, "__class__", _Survey)
    _log.run = _Parameters._like(p), survey
    return *_log.run, _noted_once(detection)


def is_run(p: Parameters, survey: Survey) -> bool:
    """Return whether these are the very objects that `watched` returned."""
    return _log.run[0] is p and _log.run[1] is survey
