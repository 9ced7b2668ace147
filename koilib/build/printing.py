"""``koilib build --pdf``: the built pages, joined into one and printed by Chromium."""

import contextlib
import importlib.util
import io
import json
import posixpath
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlsplit

import yaml

from koilib import __version__
from koilib.book.chapters import documents
from koilib.core.errors import KoilibError
from koilib.datasets.shipped import SOURCES

if TYPE_CHECKING:  # a build without a PDF imports none of these
    from bs4 import Tag
    from playwright.sync_api import Browser

#: The first Chromium that can print in a page's margins.
_OLDEST = 131
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
#: What paper has no use for: folded code, the theme's scripts, and links to click.
_SCREEN_ONLY = (
    "details.hide, a.headerlink, article > script, .toctree-wrapper, summary a, p:has(>a[download])"
)
#: Waits for the mathematics, then shrinks what is too wide and fills in page numbers.
_PREPARE = """async (numbers) => {
  await MathJax.startup.promise;
  await document.fonts.ready;
  for (const wide of document.querySelectorAll("table, div.math mjx-math")) {
    const room = wide.parentElement.clientWidth;
    if (wide.offsetWidth > room) wide.style.zoom ||= 0.98 * room / wide.offsetWidth;
  }
  for (const link of document.querySelectorAll("a[data-page]")) {
    link.dataset.page = numbers[link.hash.slice(1)] ?? 99;
  }
}"""


def _candidates() -> list[dict[str, Any]]:
    """Return how to start each browser that may be installed, in the order in which to try them."""
    on_path = [{"executable_path": path} for path in map(shutil.which, _PROGRAMS) if path]
    return [*on_path, {}, {"channel": "chrome"}, {"channel": "msedge"}]


def _fault(browser: "Browser", folder: Path) -> str:
    """Return why a browser cannot print a page that is in a folder, or "" if it can."""
    if int(browser.version.partition(".")[0]) < _OLDEST:
        return f"is version {browser.version}"
    trial = folder / "trial.html"
    trial.write_text("<p>A trial page.</p>", encoding="utf-8")
    tab = browser.new_page(offline=True)
    tab.goto(trial.as_uri())
    tab.pdf()
    tab.close()
    return ""


@contextlib.contextmanager
def _browser(beside: Path) -> Iterator[tuple["Browser", Path]]:
    """Yield the first browser that can print from a new folder in `beside`, and that folder.

    The system's temporary folder would not do: Ubuntu's Chromium is a snap, and cannot see it.
    """
    if not all(map(importlib.util.find_spec, ("playwright", "pypdf"))):
        raise KoilibError(
            '--pdf needs playwright and pypdf. In a clone: `pip install ".[pdf]"`, or `make pdf`.'
        )
    from playwright.sync_api import Error, sync_playwright

    faults = []
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory(prefix="printing-", dir=beside) as scratch,
    ):
        folder = Path(scratch).resolve()
        for options in _candidates():
            try:
                browser = playwright.chromium.launch(**options)
            except Error:  # it is not installed
                continue
            try:
                fault = _fault(browser, folder)
            except Error:
                fault = f"could not print a page in {folder.parent}"
            if fault:
                faults.append(f" {next(iter(options.values()), 'Chromium')} {fault}.")
                browser.close()
                continue
            try:
                yield browser, folder
            except Error as error:
                raise KoilibError(f"Chromium could not print the book: {error}") from None
            return
    raise KoilibError(
        f"--pdf needs Chromium, Chrome or Edge, version {_OLDEST} or later."
        f"{''.join(faults) or ' None would start.'} Install one, or run "
        "`python -m playwright install chromium`. A snap sees only folders in your home."
    )


def check_printer(out: Path) -> None:
    """Raise a `KoilibError` that says what to install, unless a book in `out` can be printed."""
    existing = next(folder for folder in (out, *out.resolve().parents) if folder.is_dir())
    with _browser(existing):
        pass


def _anchor(page: str, fragment: str = "") -> str:
    return f"{page}/{fragment}".rstrip("/").replace("/", "--")


def _chapter(html: Path, page: str, pages: Sequence[str]) -> "Tag":
    """Return a page's article, with ids that are unique in the book and links that lead to them."""
    from bs4 import BeautifulSoup

    path = html / f"{page}.html"
    article = BeautifulSoup(path.read_bytes(), "html.parser").select("article.bd-article")[0]
    for element in article.select(_SCREEN_ONLY):
        element.extract()
    for fold in article.select("details"):
        fold["open"] = ""
    for element in article.select("[id]"):
        element["id"] = _anchor(page, str(element["id"]))
    for image in article.select("img:not([src^='data:'])"):
        image["src"] = (path.parent / unquote(str(image["src"]))).resolve().as_uri()
    for link in article.select("a[href]:not([href^='http'])"):
        url = urlsplit(str(link.attrs.pop("href")))
        target = posixpath.normpath(posixpath.join(page, "..", url.path)) if url.path else page
        if (target := target.removesuffix(".html")) in pages:
            link["href"] = f"#{_anchor(target, unquote(url.fragment))}"
            if not url.fragment and "§" not in link.get_text():  # nothing else says where it is
                link["data-page"] = ""
    article.attrs = {"id": _anchor(page), "style": f"page: page-{pages.index(page)}"}
    return article


def _joined(html: Path, pages: Sequence[str]) -> str:
    """Return one document: a title page, the contents, and each page under its running head."""
    config, toc = (
        yaml.safe_load((SOURCES / name).read_bytes()) for name in ("_config.yml", "_toc.yml")
    )
    parts = {part["chapters"][0]["file"]: part["caption"] for part in toc["parts"]}
    articles = [_chapter(html, page, pages) for page in pages]
    heads, contents = [], []
    for index, (page, article) in enumerate(zip(pages, articles, strict=True)):
        title = article.select("h1")[0].get_text()
        quoted = json.dumps(title, ensure_ascii=False)
        heads.append(f"@page page-{index} {{ @top-right {{ content: {quoted} }} }}")
        contents += [f"<b>{escape(parts[page])}</b>"] if page in parts else []
        contents.append(f'<a href="#{_anchor(page)}" data-page>{escape(title)}</a>')
    title, data = escape(config["title"]), articles[0].select(".data-banner > p")
    # The hashes, parameters and versions are printed once, at the end.
    record = "".join(map(str, articles[0].select(".data-banner details p")))
    for article in articles:
        for details in article.select(".data-banner details"):
            details.extract()
    return f"""<!DOCTYPE html><html lang="en" data-theme="light"><meta charset="utf-8">
<title>{title}</title>
<link rel="stylesheet" href="{(html / "_static/pygments.css").as_uri()}">
<style>{(SOURCES / "book/_static/print.css").read_text(encoding="utf-8")}</style>
<style>{"".join(heads)}</style>
<script>MathJax = {{options: {{processHtmlClass: "math", enableAssistiveMml: false}}}}</script>
<script defer src="{(html / "_static/mathjax/tex-chtml.js").as_uri()}"></script>
<body class="mathjax_ignore"><header><p class="title">{title}</p><p>{escape(config["author"])}</p>
<p>koilib {__version__}</p>{"".join(map(str, data))}</header>
<nav><h1>Contents</h1>{"".join(contents)}</nav>{"".join(map(str, articles))}
<article><h1>How this book was made</h1>{record}</article>"""


def print_book(html: Path, pages: Sequence[str] = ()) -> bytes:
    """Return the book in a folder of HTML, or just some `pages` of it, as a PDF on A4."""
    pages = pages or documents()
    with _browser(html.parent) as (browser, folder):
        from pypdf import PdfReader

        joined = folder / "book.html"
        joined.write_text(_joined(html.resolve(), pages), encoding="utf-8")
        tab = browser.new_page(offline=True)
        tab.goto(joined.as_uri(), timeout=600_000)
        # Chromium cannot count the pages to a link's target, so each printing numbers the next.
        numbers: dict[str, int] = {}
        for _ in range(5):
            tab.evaluate(_PREPARE, numbers)
            content = tab.pdf(
                prefer_css_page_size=True, print_background=True, outline=True, tagged=bool(numbers)
            )
            reader, before = PdfReader(io.BytesIO(content)), numbers
            targets = reader.named_destinations
            numbers = {
                name: (reader.get_destination_page_number(targets[f"/{name}"]) or 0) + 1
                for name in map(_anchor, pages)
            }
            if numbers == before:
                return content
    raise KoilibError("The PDF's page numbers changed with every printing.")
