"""References that work both in the book and in plain Jupyter.

Authors write MyST's roles, which only the book understands. `as_links` turns them into ordinary
Markdown for the notebooks, and `as_roles` turns that back while the book is built.
"""

import json
import posixpath
import re
from functools import cache
from itertools import count
from typing import NamedTuple
from urllib.parse import quote, unquote

from koilib.book.chapters import chapters
from koilib.datasets.shipped import SOURCES

#: Labels such as ``fig-6-radius-function`` are the paper's, and keep its numbers.
PAPER_LABEL = re.compile(r"(fig|table)-(\d+)-")
_LABEL = re.compile(r'"((?:fig|table)-[\w-]+)"|\$\$ \((eq-[\w-]+)\)')
_ROLE = re.compile(r"\{(eq|numref|term|cite:[tp])\}`([^`]+)`")
_EQUATION = re.compile(r"\$\$\n((?:(?!\$\$).)*?)\n\$\$ \((eq-[\w-]+)\)", re.DOTALL)
_TAGGED = re.compile(r'<a id="(eq-[\w-]+)"></a>\n\n\$\$\n(.*?)\n\\tag\{[^}]*\}\n\$\$', re.DOTALL)
_NUMBERED = re.compile(r"\[[^\[\]]+\]\([\w./]*#((eq|fig|table)-[\w-]+)\)")
_TERM = re.compile(r"\[([^\[\]]+)\]\([\w./]*glossary\.md#term-([^)]+)\)")
_CITATION = re.compile(r'\[[^\[\]]+\]\(\S+ "(cite:[tp]) (\w+)"\)')


class Target(NamedTuple):
    """A numbered figure, table or equation."""

    document: str
    number: str


@cache
def numbers() -> dict[str, Target]:
    """Return every label in the notebooks. Figures and tables that are not the paper's get an S."""
    found: dict[str, Target] = {}
    counters = {kind: count(1) for kind in ("fig", "table", "eq")}
    for chapter in chapters():
        for cell in json.loads(chapter.path.read_text(encoding="utf-8"))["cells"]:
            for labels in _LABEL.findall(as_roles("".join(cell["source"]))):
                if (label := "".join(labels)) not in found:
                    kind, paper = label.partition("-")[0], PAPER_LABEL.match(label)
                    prefix = "" if kind == "eq" else "S"
                    number = paper[2] if paper else f"{prefix}{next(counters[kind])}"
                    found[label] = Target(chapter.document, number)
    return found


def title(label: str) -> str:
    """Return what a label is called, such as "Figure 6" or "(3)"."""
    number = numbers()[label].number if label in numbers() else "?"
    form = {"fig": "Figure {}", "table": "Table {}"}.get(label.partition("-")[0], "({})")
    return form.format(number)


@cache
def _citation(key: str) -> tuple[str, str, str]:
    """Return an entry's authors, year and address."""
    from pybtex.database import parse_file

    entry = parse_file(str(SOURCES / "book" / "references.bib")).entries[key]
    names = [" ".join(person.last_names).strip("{}") for person in entry.persons["author"]]
    few = len(names) <= 2 and "others" not in names
    doi = entry.fields.get("doi")
    address = entry.fields.get("url") or (f"https://doi.org/{doi}" if doi else "")
    return " and ".join(names) if few else f"{names[0]} et al.", entry.fields["year"], address


def as_links(markdown: str, document: str = "notebooks/") -> str:
    """Turn the roles and labelled equations in one of a document's cells into plain Markdown."""

    def path(to: str) -> str:
        return posixpath.relpath(to, posixpath.dirname(document) or ".")

    def link(role: re.Match[str]) -> str:
        kind, target = role[1], " ".join(role[2].split())
        if kind == "term":
            text, _, term = target.removesuffix(">").partition(" <")
            return f"[{text}]({path('book/glossary.md')}#term-{quote(term or text)})"
        if kind.startswith("cite"):
            authors, year, address = _citation(target)
            text = f"{authors} ({year})" if kind == "cite:t" else f"({authors} {year})"
            return f'[{text}]({address or path("book/references.bib")} "{kind} {target}")'
        home = numbers()[target].document if target in numbers() else document
        return f"[{title(target)}]({'' if home == document else path(f'{home}.ipynb')}#{target})"

    def tagged(match: re.Match[str]) -> str:
        number = title(match[2]).strip("()")
        return f'<a id="{match[2]}"></a>\n\n$$\n{match[1]}\n\\tag{{{number}}}\n$$'

    return _ROLE.sub(link, _EQUATION.sub(tagged, markdown))


def as_roles(markdown: str) -> str:
    """Undo `as_links`."""

    def term(link: re.Match[str]) -> str:
        text, target = link[1], unquote(link[2])
        return f"{{term}}`{text}`" if text == target else f"{{term}}`{text} <{target}>`"

    markdown = _TAGGED.sub(lambda m: f"$$\n{m[2]}\n$$ ({m[1]})", markdown)
    markdown = _NUMBERED.sub(
        lambda m: f"{{{'eq' if m[2] == 'eq' else 'numref'}}}`{m[1]}`", markdown
    )
    return _CITATION.sub(r"{\1}`\2`", _TERM.sub(term, markdown))
