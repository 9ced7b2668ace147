"""The book's Sphinx extension: generated tables, and the paper's figure numbers."""

import re
from itertools import count
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from koilib.book import reference

_GENERATED = {
    "parameters": reference.parameter_list,
    "downloads": reference.download_table,
    "api": reference.api_entries,
}
#: Labels such as ``fig-6-radius-function`` are the paper's, and keep its numbers.
_PAPER_LABEL = re.compile(r"(fig|table)-(\d+)-")


def _generate(app: Sphinx, document: str, source: list[str]) -> None:
    if document.startswith("book/"):
        source[0] = re.sub(r"<!-- generated: (\w+) -->", lambda m: _GENERATED[m[1]](), source[0])


def _renumber(app: Sphinx, env: Any) -> list[str]:
    """Give the paper's figures and table their own numbers, and all others S1, S2 and so on."""
    for kind in ("figure", "table"):
        pages = [page[kind] for page in env.toc_fignumbers.values() if kind in page]
        extra = count(1)
        for page in sorted(pages, key=lambda each: min(each.values(), default=())):
            for label in sorted(page, key=page.get):
                paper = _PAPER_LABEL.match(label)
                page[label] = (paper[2] if paper else f"S{next(extra)}",)
    return []


def _name_absent_target(app: Sphinx, env: Any, node: Any, text: nodes.Element) -> Any:
    """On a lone chapter's page, name another chapter's figure or equation without a link."""
    if not (app.config.koilib_lone_chapter and node["reftype"] in ("numref", "eq")):
        return None
    if node["reftype"] == "eq":
        name = node["reftarget"].removeprefix("eq-").replace("-", " ")
        return nodes.inline(text=f"the full book's “{name}” equation")
    paper = _PAPER_LABEL.match(node["reftarget"])
    kind = "Table" if node["reftarget"].startswith("table") else "Figure"
    return nodes.inline(
        text=f"{kind} {paper[2]}" if paper else f"a {kind.lower()} in the full book"
    )


def _drop_thebe(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Leave out Thebe, which needs a network, and which Jupyter Book declares twice."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.add_config_value("koilib_lone_chapter", False, "env")
    app.connect("source-read", _generate)
    app.connect("env-get-updated", _renumber, priority=900)
    app.connect("missing-reference", _name_absent_target)
    app.connect("html-page-context", _drop_thebe)
    return {"parallel_read_safe": True}
