import re

import nbformat
import pytest
from support import ROOT

from koilib.book import show
from koilib.book.chapters import chapters
from koilib.book.references import as_links, as_roles, numbers

SOURCE = """See {numref}`fig-6-radius-function`, {eq}`eq-depth`, {term}`dwarfs <M dwarf>`, a
{term}`transit`, {cite:t}`morton2014` and {cite:p}`berger2018`, not $$x$$.

$$
\\delta = k^2
$$ (eq-depth)"""


def test_roles_become_links_and_come_back():
    links = as_links(SOURCE, "notebooks/primer")
    assert as_roles(links) == SOURCE
    for expected in (
        "[Figure 6](3_5_radius_function.ipynb#fig-6-radius-function)",
        "[(1)](#eq-depth)",
        "[dwarfs](../book/glossary.md#term-M%20dwarf)",
        "[Morton and Swift (2014)](https://arxiv.org/abs/1303.3013 ",
        "\\tag{1}",
    ):
        assert expected in links


@pytest.mark.parametrize("chapter", chapters(), ids=lambda chapter: chapter.name)
def test_a_notebook_shows_no_raw_label_and_every_link_leads_somewhere(chapter):
    for cell in nbformat.read(chapter.path, 4).cells:
        labels = re.findall(r"\{(?:numref|eq)\}+`([\w-]+)`", as_roles(cell.source))
        assert set(labels) <= set(numbers())
        if cell.cell_type == "markdown":
            tidy = as_links(as_roles(cell.source), chapter.document)
            assert cell.source == tidy, "run scripts/tidy_notebooks.py"
            assert not re.search(r"\{[\w:]+\}`|^:::|^: |^```\{", cell.source, re.MULTILINE)
            for file in re.findall(r"\]\((?!http)([\w./]+)", cell.source):
                assert (ROOT / chapter.document).parent.joinpath(file).is_file()


def test_computed_prose_has_roles_for_the_book_and_links_for_jupyter(monkeypatch):
    shown = []
    monkeypatch.setattr(show, "display", lambda bundle, **_: shown.append(bundle))
    show.text("**In {numref}`fig-6-radius-function`, $a_1 < b_1$.**")
    assert "{numref}" in shown[0]["text/markdown"]
    assert re.search(r"<strong>In <a .*>Figure 6</a>, .*\$a_1 &lt; b_1\$", shown[0]["text/html"])
