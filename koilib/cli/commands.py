"""The commands that take PARAMETERS, and the small ones."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from koilib.core.digits import plus_minus
from koilib.core.errors import InputError
from koilib.runs.parallel import available_cores
from koilib.runs.parameters.files import read_parameter_file
from koilib.runs.parameters.groups import GROUPS
from koilib.runs.parameters.model import Parameters, describe
from koilib.runs.storing import provenance
from koilib.runs.storing.outputs import OutputFolder, to_csv, to_json

if TYPE_CHECKING:
    from koilib.runs.running.result import Result

#: Each chapter's kernel takes about 300 MB, so a build uses no more than this many by default.
_BUILD_JOBS = 4
_ESTIMATE_FILES = (
    *("results.json", "planets.csv", "radius_function.csv"),
    *("radius_function.png", "counts.png", "completeness.png"),
)


def report(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    """Print notes and warnings to standard error."""
    for kind, messages in (("note", notes), ("warning", warnings)):
        for message in messages:
            print(f"{kind}: {message}", file=sys.stderr)


def _values(arguments: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the parameter values, later ones winning, and the last record among the files."""
    values: dict[str, Any] = {}
    record: dict[str, Any] = {}
    for path in arguments.parameters_file:
        found, earlier = read_parameter_file(path)
        values, record = values | found, earlier or record
    given = dict(arguments.parameters)
    if "columns" in given:  # one for each column is as natural as one for all
        given["columns"] = ", ".join(v for name, v in arguments.parameters if name == "columns")
    return values | given, record


def _boxes(arguments: Namespace, record: dict[str, Any]) -> list[list[float]]:
    earlier = [[*box["period"], *box["radius"]] for box in record.get("boxes", ())]
    return getattr(arguments, "box", None) or earlier


def _result(parameters: Parameters, record: dict[str, Any]) -> "Result":
    from koilib.runs.loading.surveys import read_survey
    from koilib.runs.running.analysis import analyse_as_read

    result = analyse_as_read(*read_survey(parameters), parameters)
    changes = provenance.differences(record.get("provenance", {}), result.survey.inputs)
    report(result.notes, [*result.warnings, *changes])
    return result


def _book_result(arguments: Namespace) -> "Result":
    values, record = _values(arguments)
    result = _result(Parameters(**values), record)
    if not result.weights.any():
        raise InputError("The chapters need a planet. `koilib estimate` gives the upper limits.")
    return result


def _box_lines(document: dict[str, Any]) -> list[str]:
    from koilib.occurrence.box import Box

    return [repr(Box.from_dict(box)) for box in document.get("boxes", ())]


def _headline(document: dict[str, Any]) -> str:
    from koilib.occurrence.box import Box

    total, peak = Box.from_dict(document["total"]), document["peak"]
    rate = plus_minus(total.rate, document["npps_band"]) if total.n_planets else total.quoted
    text = f"{rate} planets per star{'' if total.resolved else ' (not resolved)'}, "
    if peak["radius"] is None:
        return f"{text}no peak"
    return f"{text}peak at {peak['radius']:.2f}{'' if peak['resolved'] else ' (not resolved)'}"


def chosen_jobs(arguments: Namespace, default: int) -> int:
    """Return the number of processes that ``--jobs`` asks for, or the default."""
    return default if arguments.jobs is None else arguments.jobs


def _estimate_files(result: "Result", document: dict[str, Any]) -> list[bytes]:
    from koilib import plots

    plots.use_style()
    columns = ("radius", "rate", "rate_raw", "rate_low", "rate_high", "eta_disc")
    rows = zip(*(document[column] for column in columns), strict=True)
    curve = [dict(zip(columns, row, strict=True)) for row in rows]
    figures = (
        plots.rate_figure(result.function),
        plots.counts_figure(*result.histograms()),
        plots.completeness_figure(result.completeness.recovery, result.survey),
    )
    if not result.total.resolved:
        figures[0].suptitle("Not a measurement: results.json says why")
    pictures = (plots.to_png(figure, "Recorded in results.json.") for figure in figures)
    return [to_json(document), to_csv(document["planets"]), to_csv(curve), *pictures]


def estimate(arguments: Namespace) -> int:
    """Print the radius function's numbers, and write its files if asked."""
    values, record = _values(arguments)
    p, boxes = Parameters(**values), _boxes(arguments, record)

    from koilib.occurrence.box import check_box
    from koilib.runs.parameters.stages import input_files

    for box in boxes:
        check_box((box[0], box[1]), (box[2], box[3]), (p.min_period, p.max_period), p.max_radius)
    folder = OutputFolder(arguments.out, input_files(p)) if arguments.out else None
    if folder:
        folder.check(_ESTIMATE_FILES)
    result = _result(p, record)
    document = result.to_dict(boxes)
    if folder:
        folder.publish(dict(zip(_ESTIMATE_FILES, _estimate_files(result, document), strict=True)))
        report([f"Wrote results.json, two tables and three figures to {arguments.out}."])
    summary = "\n".join([result.summary(), *_box_lines(document)])
    print(to_json(document).decode().rstrip() if arguments.json else summary)
    return 0


def build(arguments: Namespace) -> int:
    """Build the whole book."""
    result = _book_result(arguments)

    from koilib.build.build import build_book

    # A kernel waits while it starts and stops, so one more chapter than cores keeps them busy.
    jobs = chosen_jobs(arguments, min(available_cores() + 1, _BUILD_JOBS))
    strict, pdf = getattr(arguments, "strict", False), getattr(arguments, "pdf", False)
    page = build_book(result, arguments.out, jobs, strict=strict, pdf=pdf)
    print(f"{result.summary()}\n\nThe book is at {page}")
    if pdf:
        print(f"The PDF is at {page.parents[1] / 'book.pdf'}")
    return 0


def run(arguments: Namespace) -> int:
    """Build one chapter."""
    from koilib.book.chapters import find_chapter

    chapter = find_chapter(arguments.chapter)
    result = _book_result(arguments)

    from koilib.build.build import build_book

    strict = getattr(arguments, "strict", False)
    print(f"The page is at {build_book(result, arguments.out, only=chapter, strict=strict)}")
    return 0


def handout(arguments: Namespace) -> int:
    """Write students' notebooks and their answers."""
    from koilib.book.chapters import find_chapter
    from koilib.build.handout import with_exercises, write_handout

    wanted = list(map(find_chapter, arguments.chapters)) or with_exercises()
    nbgrader = getattr(arguments, "nbgrader", False)
    folder = write_handout(wanted, arguments.out, nbgrader)
    if nbgrader:
        print(f"The assignment is in {folder}. There, run: nbgrader generate_assignment koilib")
    else:
        print(f"The notebooks are in {folder}. Take out solutions/ before you share it.")
    return 0


def mystery(arguments: Namespace) -> int:
    """Print the truths of a class's mystery surveys, and how the methods do on them."""
    from koilib.course.mystery import class_report, class_results

    results = class_results(arguments.seeds)
    print(class_report(results))
    if arguments.out:
        OutputFolder(arguments.out).publish({"mystery.csv": to_csv(results.to_dict("records"))})
        report([f"Wrote mystery.csv to {arguments.out}."])
    return 0


def sweep(arguments: Namespace) -> int:
    """Run a grid; exit with 1 if any point failed."""
    values, record = _values(arguments)
    vary = {}
    for name, listed in arguments.vary:
        if name in vary:
            raise InputError(f"--vary names {name} twice; list its values once, with commas.")
        vary[name] = list(dict.fromkeys(v.strip() for v in listed.split(",") if v.strip()))
    vary = vary or record.get("vary", {})
    if not vary:
        raise InputError("Say what to vary, as in --vary detection tenenbaum,ramp.")

    from koilib.runs.running import sweeps

    jobs = chosen_jobs(arguments, available_cores())
    boxes = _boxes(arguments, record)
    points = sweeps.sweep(vary, values, arguments.out, jobs, arguments.scheduler, True, boxes)
    warnings: list[str] = []
    for point in points:
        if found := point.result:
            print(f"{point.label}: {_headline(found)}")
            for line in _box_lines(found):
                print(f"  {line}")
            steady = {k: v for k, v in found["provenance"]["inputs"].items() if k not in vary}
            warnings += found["warnings"]
            warnings += provenance.differences(record.get("provenance", {}), steady)
        else:
            warnings.append(f"{point.label} failed: {point.error}")
    report([f"Wrote sweep.csv and sweep.png to {arguments.out}."], dict.fromkeys(warnings))
    return int(any(point.result is None for point in points))


def download(_: Namespace) -> int:
    """Fetch the `paper` data set."""
    from koilib.datasets import downloads

    print(f"All files are in {downloads.download()}, with the right hashes.")
    return 0


def parameters(_: Namespace) -> int:
    """List the parameters."""
    for group in GROUPS:
        print(f"# {group.__doc__}")
        for name, field in group.model_fields.items():
            text = textwrap.fill(str(field.description).replace("`", ""), 76)
            print(f"{name} = {describe(field.default)}\n{textwrap.indent(text, '    ')}")
    return 0
