"""The built book, in a real browser with the network off."""

import base64
import io
import re
from html.parser import HTMLParser
from urllib.parse import unquote, urlparse

import nbformat
import pytest
from support import read_json

from koilib.book.chapters import documents
from koilib.book.scorecard import tally
from koilib.build.printing import print_book
from koilib.course.exercises import WORKED
from koilib.datasets.record import paper_record

pytestmark = pytest.mark.slowest


def test_the_results_are_those_of_estimate_with_a_scorecard(book, bundled):
    results = read_json(book / "results.json")
    assert results.pop("paper_settings") is True
    rows = results.pop("scorecard")
    assert len(rows) >= 20 and {"claim", "paper", "ours", "verdict"} <= set(rows[0])
    assert results == bundled.to_dict()
    words = " ".join((book / "html/notebooks/3_5_radius_function.html").read_text().split())
    assert f"{results['npps']:.2f} ± {results['npps_band']:.2f}" in words


def test_the_papers_ten_figures_keep_their_numbers(book):
    text = "".join((book / f"html/{page}.html").read_text() for page in documents())
    numbers = re.findall(r'caption-number">Figure (\w+)', text)
    assert [n for n in numbers if n.isdigit()] == [str(n) for n in range(1, 11)]
    assert len(set(numbers)) == len(numbers)


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.targets, self.ids = set(), {""}
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.targets |= {value for name, value in attributes if name in ("href", "src") and value}
        self.ids |= {value for name, value in attributes if name == "id"}


def test_no_link_is_broken(book):
    pages = {
        path: Links(path) for path in book.glob("html/**/*.html") if "_static" not in path.parts
    }
    broken = []
    for path, page in pages.items():
        for url in (url for url in map(urlparse, page.targets) if not url.scheme):
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if not target.is_file() or (target in pages and url.fragment not in pages[target].ids):
                broken.append(f"{path.name}: {url.geturl()}")
    assert len(pages) > 30 and not broken


@pytest.mark.parametrize("name", documents())
def test_a_page_renders_on_a_phone(name, book, visit):
    page = visit(book / f"html/{name}.html")
    assert (
        page.locator("article .math").count() == page.locator("article .math mjx-container").count()
    )
    assert page.locator("mjx-merror").count() == 0
    images = "[...document.querySelectorAll('article img')]"
    assert page.evaluate(
        f"{images}.every(i => i.naturalWidth > 500 && i.alt.length > 20 && i.alt.length < 400)"
    )
    # A figure fills the screen's width, and no more, so that its legend is in sight.
    assert page.evaluate(
        f"{images}.every(i => Math.abs(i.width - 335) < 40 || !i.checkVisibility())"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    prose = " ".join(page.locator("article p").all_inner_texts())
    assert not re.search(r"\{(numref|eq|term|cite)|\bnan\b|undefined|\$", prose)
    assert "**" not in prose or name == "book/api"  # where it is Python, not stray markup
    if not name.startswith("book/"):
        banner = page.inner_text(".data-banner > p")
        assert "Data set: bundled" in banner or (banner and "Data set" not in banner)


def test_table_1_can_be_searched_sorted_and_downloaded(book, visit, bundled):
    page = visit(book / "html/notebooks/3_5_radius_function.html")
    rows, planets = page.locator("#table-1-planets tbody tr:visible"), bundled.survey.planets
    assert rows.count() == len(planets)
    page.get_by_role("button", name="Weight").press("Enter")
    page.get_by_role("button", name="Weight").press("Enter")
    assert rows.first.inner_text().split()[0] == planets.name[bundled.weights.argmax()]
    page.locator(".table-search input").fill("571.0")
    assert rows.count() == 5
    link = page.get_by_text("Download table1.csv").get_attribute("href")
    assert len(base64.b64decode(link.partition(",")[2]).splitlines()) == len(planets) + 1


def test_the_explorers_work_by_keyboard(book, visit):
    import koilib

    page = visit(book / "html/notebooks/explorer.html")
    first, second = page.locator(".explorer").all()
    first.get_by_label("The search").focus()
    curves = {first.locator(".curve").get_attribute("points")}
    for key in ("ArrowDown", "ArrowUp", "ArrowDown"):
        page.keyboard.press(key)
        curves.add(first.locator(".curve").get_attribute("points"))
        page.keyboard.press("Tab")
    expected = koilib.estimate(
        detection="threshold", max_period=100, weighting="individual"
    ).function
    assert len(curves) == 4
    assert (
        f"{expected.npps:.2f} ± {expected.npps_band:.2f}"
        in first.get_by_role("status").inner_text()
    )

    second.get_by_role("slider").focus()
    seen = set()
    for _ in range(25):
        page.keyboard.press("ArrowRight")
        seen.add(second.get_by_role("status").inner_text().rpartition(": ")[2])
    assert seen == {"a false turnover.", "it follows the rise."}
    assert page.url.endswith("explorer.html")


def test_the_offline_book_leads_with_the_papers_data(book, bundled):
    record = paper_record()
    words = " ".join((book / "html/index.html").read_text().split())
    recorded = words.index(f"{record['npps']:.2f} ± {record['npps_band']:.2f}")
    to_quote = words.index(f"{record['final']['answer']['rate']:.2f}^")
    assert recorded < words.index("(recorded)") < to_quote
    assert f"{bundled.function.npps:.2f} ±" not in words  # the page offers just those two totals
    agree = tally(record["scorecard"])["agrees"]
    scorecard = " ".join((book / "html/notebooks/scorecard.html").read_text().split())
    assert f"results, {agree} agree" in scorecard


@pytest.mark.parametrize("name", WORKED)
def test_the_course_is_downloaded_without_its_solutions(name, book, visit):
    page = visit(book / f"html/notebooks/{name}.html")
    link = page.locator(".btn-download-source-button").get_attribute("href")
    notebook = nbformat.read(book / "html/notebooks" / link, 4)
    nbformat.validate(notebook)
    tags = {tag for cell in notebook.cells for tag in cell.metadata.get("tags", ())}
    assert "answer" in tags and not tags & {"solution", "skip-execution"}
    assert not any(cell.get("outputs") for cell in notebook.cells)


def test_without_an_address_or_a_pdf_there_are_no_buttons(book):
    targets = " ".join(Links(book / "html/notebooks/lab.html").targets)
    assert not re.search(r"mybinder|colab|github|book\.pdf", targets)


def test_the_printed_pages_keep_their_captions_and_match_the_contents(book, browser):
    from concurrent.futures import ThreadPoolExecutor

    from pypdf import PdfReader

    names = ["index", "notebooks/3_5_radius_function", "notebooks/scorecard"]
    with ThreadPoolExecutor() as pool:  # a thread can run one playwright, and `browser` has this
        printed = PdfReader(io.BytesIO(pool.submit(print_book, book / "html", names).result()))
    pages = [" ".join(page.extract_text().split()) for page in printed.pages]
    for title in ("§3.5 The radius function", "Scorecard"):
        number = int(re.search(rf"{title} ?(\d+)", pages[1])[1])
        assert pages[number - 1].startswith(title) and not pages[number - 2].endswith(title)
    assert f"scorecard [p. {number}]" in " ".join(pages[2:5])
    assert all(re.search(rf"\b{n}\b", pages[n - 1]) for n in range(2, len(pages) + 1))
    words = " ".join(pages)
    for wanted in ("Figure 6 The radius function", "Table 1 ", "Solution to Exercise 2", "571.05"):
        assert wanted in words
    assert not re.search(r"\?\?|\\[a-z(\[]|Show the code", words)
