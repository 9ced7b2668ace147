"""The import paths of earlier releases, kept working."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

#: Each released module that has moved or lost names, and the modules that hold its names now.
MOVED = {
    "analysis": "runs.running.result runs.parameters.methods runs.running.analysis",
    "api": "runs.running.analysis",
    "arrays": "core.types core.statistics core.interpolation",
    "binned": "occurrence.binned",
    "book.build": "build.build",
    "book.checks": "course.checks",
    "book.execute": "build.execute build.cache",
    "book.extension": "build.extension",
    "book.lab": "course.lab",
    "book.mystery": "course.mystery",
    "book.reference": "build.reference",
    "book.site": "build.site",
    "bootstrap": "occurrence.bootstrap",
    "comparison": "runs.running.comparison",
    "completeness": "completeness.weights completeness.corrected",
    "constants": "core.constants",
    "datasets.dr25": "book.notebook",
    "density": "core.density",
    "detection": "completeness.detection",
    "errors": "core.errors",
    "fitting": "runs.running.fitting",
    "fpp": "fpp.iteration mocks.false_positives",
    "geometry": "core.geometry",
    "habitable": "occurrence.habitable",
    "kernels": "core.kernels",
    "likelihood": "occurrence.poisson occurrence.posterior",
    "literature": "datasets.literature",
    "loading": "runs.loading.surveys",
    "mock": "mocks.surveys mocks.populations",
    "montecarlo": "mocks.montecarlo",
    "names": "readers.identifiers",
    "noise": "completeness.noise",
    "notebook": "book.notebook",
    "outputs": "runs.storing.outputs",
    "parallel": "runs.parallel",
    "parameters": "runs.parameters.model runs.parameters.stages",
    "periods": "completeness.periods",
    "plots": "book.published",
    "population": "mocks.stars",
    "provenance": "runs.storing.provenance",
    "radius_function": "core.radius_function",
    "readers.batch": "readers.curves.batch",
    "readers.delimited": "readers.tables.delimited",
    "readers.efficiency": "readers.surveys.efficiency readers.surveys.grids",
    "readers.formats": "readers.tables.formats",
    "readers.headers": "readers.tables.headers",
    "readers.lightcurves": "readers.curves.lightcurves",
    "readers.numbers": "readers.tables.numbers",
    "readers.parameter_files": "runs.storing.provenance runs.parameters.files",
    "readers.planets": "readers.surveys.planets",
    "readers.posteriors": "runs.storing.posteriors",
    "readers.quality": "readers.curves.quality",
    "readers.quantities": "readers.tables.quantities",
    "readers.stars": "readers.surveys.stars",
    "readers.table": "readers.tables.table",
    "readers.text": "readers.tables.text",
    "recovery": "completeness.recovery",
    "resources": "datasets.shipped datasets.downloads readers.hashes",
    "runs.loading": "runs.loading.surveys",
    "runs.parameter_groups": "runs.parameters.groups",
    "runs.parameters": "runs.parameters.model",
    "runs.signals": "runs.loading.signals",
    "runs.transit_sample": "runs.running.transit_sample",
    "scorecard": "book.scorecard",
    "selection": "runs.loading.selection",
    "show": "book.show",
    "snr": "completeness.snr",
    "survey": "core.survey",
    "sweeps": "runs.running.sweeps",
    "transit_sample": "runs.running.transit_sample",
    "validation": "mocks.validation",
}


def _forward(module: ModuleType) -> None:
    """Make a module look in its names' new homes for whatever it lacks."""
    homes = [f"koilib.{home}" for home in MOVED[module.__name__.removeprefix("koilib.")].split()]

    def find(name: str) -> Any:
        if name == "__all__":  # for `from … import *`
            spaces = [vars(module), *(vars(import_module(home)) for home in homes)]
            return sorted({key for space in spaces for key in space if key[0] != "_"})
        # Python asks a package for an attribute before it imports the submodule of that name.
        folder = vars(module).get("__path__", [])
        if not name.startswith("__") and not PathFinder.find_spec(name, folder):
            for home in map(import_module, homes):
                if name in vars(home):
                    return vars(home)[name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


class _StillThere(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Finder:
    """Imports the modules of `MOVED`: from their files, or as empty ones if those are gone."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if not name.startswith("koilib.") or name.removeprefix("koilib.") not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec.loader = _StillThere(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


def install(public: Callable[[str], Any]) -> Callable[[str], Any]:
    """Serve the old paths; return a ``__getattr__`` for koilib that knows them and `public`."""
    sys.meta_path.insert(0, _Finder())
    return lambda name: import_module(f"koilib.{name}") if name in MOVED else public(name)
