"""``koilib build`` and ``koilib run``: execute what has changed, render it, and put it in place."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from koilib.book.chapters import Chapter, chapters
from koilib.book.execute import environment_hash, execute, split_warnings
from koilib.book.site import render
from koilib.core.errors import KoilibError
from koilib.datasets.downloads import download
from koilib.readers.hashes import digest
from koilib.readers.parameter_files import notebook_notes
from koilib.runs.outputs import OutputFolder, to_json
from koilib.runs.parallel import run_tasks
from koilib.runs.result import Result

_CACHE = ".executed"


def _executed(
    wanted: Sequence[Chapter], result: Result, folder: OutputFolder, jobs: int
) -> tuple[dict[Chapter, bytes], dict[str, bytes]]:
    """Return the executed notebooks by chapter, and by the name that each is cached under."""
    environment = environment_hash()
    # The later chapters are the slow ones; starting with them keeps every core busy to the end.
    tasks = {each: (each, each.parameters(result.parameters)) for each in reversed(wanted)}
    names, notebooks = {}, {}
    for chapter, (_, parameters) in list(tasks.items()):
        key = digest(environment, chapter.path.read_bytes(), parameters, result.survey.inputs)
        names[chapter] = f"{_CACHE}/{chapter.name}-{key[:20]}.json"
        if cached := folder.read(names[chapter]):
            notebooks[chapter] = cached
            del tasks[chapter]

    print(f"Executing {len(tasks)} chapters; {len(notebooks)} are unchanged.", file=sys.stderr)
    with tqdm(
        desc="Chapters", total=len(tasks), unit="chapter", disable=None if tasks else True
    ) as bar:
        for chapter, outcome in run_tasks(execute, tasks, jobs):
            if isinstance(outcome, Exception):
                named = isinstance(outcome, KoilibError)
                raise KoilibError(
                    outcome if named else f"Chapter {chapter.name} failed: {outcome!r}"
                )
            notebooks[chapter] = outcome.encode()
            folder.publish({names[chapter]: notebooks[chapter]})
            bar.set_postfix_str(chapter.name, refresh=False)
            bar.update()
    return notebooks, {names[chapter]: content for chapter, content in notebooks.items()}


def build_book(
    result: Result,
    out: str | Path,
    jobs: int = 1,
    only: Chapter | None = None,
    strict: bool = False,
) -> Path:
    """Build the book of a result's parameters, or one chapter of it, and return its first page.

    Nothing in `out` changes, but for a cache of executed chapters, until all of it has succeeded.
    Warnings from the cells and from Sphinx are printed, and fail the build only if it is `strict`.
    """
    folder, wanted = OutputFolder(out), [only] if only else chapters()
    if only and folder.read("html/notebooks/scorecard.html"):
        raise KoilibError(f"{out} holds a whole book. Choose another folder with --out.")
    targets = {chapter: f"notebooks/{chapter.name}.ipynb" for chapter in wanted}
    folder.check(["results.json", "html/index.html", *targets.values()])
    if result.parameters.data == "paper" and not only:
        download()

    warnings = []

    def warn(message: str) -> None:
        warnings.append(message)
        print(f"warning: {message}", file=sys.stderr)

    # The cache keeps each chapter's warnings, so that every build reports them.
    notebooks, cache = _executed(wanted, result, folder, jobs)
    for chapter in wanted:
        notebooks[chapter], messages = split_warnings(chapter, notebooks[chapter])
        for message in messages:
            warn(message)
    document = result.to_dict()
    for content in notebooks.values():
        for notes in notebook_notes(json.loads(content), "scorecard"):
            document |= notes

    print("Rendering the pages.", file=sys.stderr)
    with folder.scratch() as stage:
        html = render(notebooks, Path(stage), only, warn)
        if strict and warnings:
            count = "the warning" if len(warnings) == 1 else f"the {len(warnings)} warnings"
            raise KoilibError(f"--strict fails the build on {count} above.")
        # Pages go last, so that none refers to a file that is not there yet.
        made = sorted(filter(Path.is_file, html.rglob("*")), key=lambda p: p.suffix == ".html")
        files: dict[str, bytes | Path] = {f"html/{p.relative_to(html).as_posix()}": p for p in made}
        files |= {targets[chapter]: content for chapter, content in notebooks.items()}
        files |= cache | {"results.json": to_json(document)}
        folder.publish(files, replacing=["html"] if only else ["html", "notebooks", _CACHE])
    return folder.path / "html" / "index.html"
