"""The manual's pages as plain Markdown, to read in JupyterLab without the built book."""

import re
import textwrap

from koilib.book import reference
from koilib.book.references import as_links
from koilib.datasets.shipped import SOURCES

_DIRECTIVE = re.compile(r"^```\{([\w-]+)\} *(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
_GENERATED = {
    "parameters": reference.parameter_list,
    "downloads": reference.download_table,
    "api": reference.api_entries,
}


def generate(markdown: str) -> str:
    """Fill in a page's tables that come from the code."""
    return re.sub(r"<!-- generated: (\w+) -->", lambda m: _GENERATED[m[1]](), markdown)


def glossary_anchor(term: str) -> str:
    """Return the anchor that JupyterLab gives a term's heading."""
    term = term.removeprefix("#term-")
    page = (SOURCES / "book" / "glossary.md").read_text(encoding="utf-8")
    spelt = re.search(rf"^{re.escape(term)}$", page, re.MULTILINE | re.IGNORECASE)
    return (spelt[0] if spelt else term).replace(" ", "-")


def plain_page(page: str) -> str:
    """Return a page such as ``book/glossary.md`` without MyST. Each term becomes a heading."""
    path = SOURCES / page

    def expanded(directive: re.Match[str]) -> str:
        kind, argument, body = directive.groups()
        if kind == "include":
            return (path.parent / argument).read_text(encoding="utf-8")
        if kind == "glossary":
            entries = re.findall(r"^(\w.*)\n((?: +.*\n)+)", body, re.MULTILINE)
            return "\n".join(f"### {term}\n\n{textwrap.dedent(text)}" for term, text in entries)
        return "*This part is only in the built book, which `koilib build` makes.*"

    text = _DIRECTIVE.sub(expanded, generate(path.read_text(encoding="utf-8")))
    return as_links(text, page.removesuffix(".md"))
