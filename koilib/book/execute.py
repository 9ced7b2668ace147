"""Executing one chapter with papermill."""

import logging
import os
import sys
import tempfile
import uuid
from importlib.metadata import distributions
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from koilib.book.chapters import Chapter
from koilib.core.errors import KoilibError
from koilib.datasets.shipped import DATA, PACKAGE, SOURCES
from koilib.readers.hashes import digest
from koilib.runs.provenance import code_hash

#: Python hides a deprecation unless a cell makes the call itself. Show those of koilib's calls too.
_SHOW_DEPRECATIONS = (
    "__import__('warnings').filterwarnings('default', '', DeprecationWarning, 'koilib')"
)


class _ThisPython(AsyncKernelManager):
    """Starts the Python that koilib runs in, whichever one the user's ``python3`` kernel is."""

    def __init__(self, **options: Any) -> None:
        if os.name == "posix":  # kernels that start together can race for a TCP port
            socket = f"{tempfile.gettempdir()}/koilib-{uuid.uuid4().hex[:8]}"
            options |= {"transport": "ipc", "ip": socket} if len(socket) < 90 else {}
        super().__init__(**options)

    @property
    def kernel_spec(self) -> KernelSpec:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        path = [str(PACKAGE.parent)] if PACKAGE.parent == SOURCES else []
        path += filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        launch = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
        return KernelSpec(
            argv=[sys.executable, *launch, f"--IPKernelApp.exec_lines={_SHOW_DEPRECATIONS}"],
            env=threads | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, path))},
            language="python",
        )


def environment_hash() -> str:
    """Return a hash of all that every chapter may depend on: code, shipped files and packages."""
    files = sorted([*DATA.iterdir(), *(SOURCES / "book" / "_static").glob("explorer.*")])
    packages = sorted({f"{each.name} {each.version}" for each in distributions()})
    return digest(
        code_hash(), sys.version, packages, *(p.read_bytes() for p in files if p.is_file())
    )


def _injected(cell: Any) -> bool:
    return "injected-parameters" in cell.metadata.get("tags", ())


def _place(chapter: Chapter, notebook: Any, index: int) -> str:
    number = sum(not _injected(cell) for cell in notebook.cells[: index + 1])
    first_line = notebook.cells[index].source.strip().partition("\n")[0][:70]
    return f"Chapter {chapter.name}, cell {number} ({first_line})"


def execute(chapter: Chapter, parameters: dict[str, Any]) -> str:
    """Return the executed notebook. An exception in any cell is an error; warnings stay in it."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        target = f"{folder}/executed.ipynb"
        try:
            papermill.execute_notebook(
                str(chapter.path),
                target,
                parameters,
                kernel_name="python3",
                kernel_manager_class=_ThisPython,
                progress_bar=False,
                request_save_on_cell_execute=False,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            notebook = nbformat.read(target, 4)
            notebook.cells = [
                cell
                for cell in notebook.cells
                if "papermill-error-cell-tag" not in cell.metadata.get("tags", ())
            ]
            place = _place(chapter, notebook, error.cell_index)
            raise KoilibError(f"{place} failed: {error.ename}: {error.evalue}") from None
        except RuntimeError as error:  # the kernel died or never started
            raise KoilibError(f"Chapter {chapter.name} failed: {error}") from None
        notebook = nbformat.read(target, 4)

    for cell in filter(_injected, notebook.cells):
        cell.metadata.tags.append("remove-cell")
    notebook.metadata.papermill.update(input_path=chapter.path.name, output_path=chapter.path.name)
    return nbformat.writes(notebook)


def split_warnings(chapter: Chapter, executed: bytes) -> tuple[bytes, list[str]]:
    """Return an executed notebook without what its cells wrote to standard error, and that text."""
    notebook, warnings = nbformat.reads(executed.decode(), 4), []
    for index, cell in enumerate(notebook.cells):
        if streams := [each for each in cell.get("outputs", ()) if each.get("name") == "stderr"]:
            cell.outputs = [each for each in cell.outputs if each not in streams]
            if text := "".join(each.text for each in streams).strip():
                warnings.append(f"{_place(chapter, notebook, index)}: {text}")
    return nbformat.writes(notebook).encode(), warnings
