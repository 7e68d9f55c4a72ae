"""From a built site to PDF files, by Chromium."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pypdf import PdfReader, PdfWriter
from pypdf.errors import PyPdfError

from ventcel_core import __version__
from ventcel_core.book.pdf import document
from ventcel_core.book.pdf.articles import Article, read_article
from ventcel_core.book.sources import read_yaml
from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.files import check_writable

BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
CREATOR = "ventcel book"
SUMMARY = "notebooks/summary"  # is also printed alone
PRINTINGS = 4  # the second has the page numbers, and should be the last
SECONDS = 900


def find_browser() -> str:
    named = os.getenv("VENTCEL_BROWSER")
    if program := next(filter(None, map(shutil.which, [named] if named else BROWSERS)), None):
        return program
    cause = f"VENTCEL_BROWSER is {named!r}, which is no program" if named else "none was found"
    raise InputError(
        f"The PDF needs Chromium or Chrome, and {cause}. Install one (on Debian: "
        "apt-get install chromium), or give its path in VENTCEL_BROWSER."
    )


def claim(path: Path) -> None:
    """Make sure, before the long work, that `path` can be written and is not another document."""
    check_writable(path)
    if not path.exists():
        return
    with suppress(PyPdfError, OSError):
        if getattr(PdfReader(path, strict=True).metadata, "creator", None) == CREATOR:
            return
    raise InputError(f"{path} is not this book. Move it, or choose another output folder.")


def print_site(root: Path, site: Path, profile: str) -> None:
    """Write `book.pdf` into the `site` built from `root`, and `summary.pdf` if it has that page."""
    toc, config = read_yaml(root / "_toc.yml"), read_yaml(root / "_config.yml")
    listed = [(toc["root"], "")] + [
        (chapter["file"], part.get("caption", "Chapters"))
        for part in toc.get("parts", [toc])
        for chapter in part["chapters"]
        if "file" in chapter
    ]
    articles = [read_article(site, Path(f).with_suffix("").as_posix(), part) for f, part in listed]
    title, author = (str(config.get(key, "")) for key in ("title", "author"))
    for article in articles:
        if article.page == SUMMARY:
            alone = [document.with_references(article, articles)]
            _write(site / "summary.pdf", f"{title}: {article.title}", author, "", alone)
    articles = document.with_folds_at_the_back(articles)
    made = f"Version {__version__}, computed on {datetime.now(UTC):%Y-%m-%d}"
    lines = [author[:1].upper() + author[1:], f"{made} with the {profile} set of parameters"]
    front = document.front_matter(title, lines, articles)
    _write(site / "book.pdf", title or "A book", author, front, articles)


def _write(path: Path, title: str, author: str, front: str, articles: Sequence[Article]) -> None:
    """Print until each anchor is on the page that the text gives for it, and add the bookmarks."""
    pages: dict[str, int] = {}
    for _ in range(PRINTINGS):
        printed = _print(document.document(path.parent, title, front, articles, pages))
        if getattr(printed.metadata, "title", None) != " ".join(title.split()):
            raise SolveError(
                "The browser printed before the formulas were typeset. Try a newer one."
            )
        stated, pages = pages, _pages(printed)
        if stated == pages or not front:
            break
    else:
        raise SolveError(f"The page numbers of {path.name} changed in {PRINTINGS} printings.")
    writer = PdfWriter(printed, incremental=True)
    marks = [document.Bookmark(0, "Contents", "contents"), *document.bookmarks(articles)]
    parents: list = [None]
    for depth, text, anchor in (mark for mark in marks if mark.anchor in pages):
        item = writer.add_outline_item(
            title=text, page_number=pages[anchor] - 1, parent=parents[depth], is_open=depth == 0
        )
        parents[depth + 1 :] = [item]
    writer.add_metadata({"/Title": title, "/Author": author, "/Creator": CREATOR})
    writer.page_mode = "/UseOutlines"
    writer.write(path)


def _pages(printed: PdfReader) -> dict[str, int]:
    """The page of each anchor, from 1."""
    return {
        name.removeprefix("/"): (printed.get_destination_page_number(place) or 0) + 1
        for name, place in printed.named_destinations.items()
    }


def _print(html: str) -> PdfReader:
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source, target = Path(scratch, "book.html"), Path(scratch, "book.pdf")
        source.write_text(html, encoding="utf-8")
        command = [
            find_browser(),
            "--headless",
            *["--no-sandbox"] * is_root,  # or Chromium does not start
            "--disable-background-networking",
            "--disable-dev-shm-usage",
            "--disable-pdf-tagging",
            "--no-pdf-header-footer",
            "--virtual-time-budget=600000",  # wait until the page has nothing left to do
            f"--user-data-dir={Path(scratch, 'profile')}",
            f"--print-to-pdf={target}",
            source.as_uri(),
        ]
        try:
            done = subprocess.run(command, capture_output=True, timeout=SECONDS)
        except (OSError, subprocess.TimeoutExpired) as error:
            cause = getattr(error, "strerror", f"it took over {SECONDS} s")
            raise SolveError(f"{command[0]} printed no PDF: {cause}.") from error
        if not target.exists():
            last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise SolveError(f"{command[0]} printed no PDF (exit {done.returncode}). {last}")
        return PdfReader(target)
