"""The reading order outside the site: a table of contents, and links from chapter to chapter."""

from itertools import count, pairwise
from typing import Any

from ventcel_core.book.prose.labels import Page
from ventcel_core.book.prose.plain import Book, address
from ventcel_core.book.sources import read_yaml
from ventcel_core.exceptions import InputError

CONTENTS = "README.md"  # in the notebooks' folder, where GitHub shows it

_OPENING = """\
<!-- Written from _toc.yml by scripts/notebooks.py. -->

# {title}

The chapters in reading order, after the [front page]({front}). Each notebook holds its
results, so you can read it without running it. To experiment, change its parameters cell and run
all cells. The pages that are not notebooks read best on the book's site.
"""


def contents(book: Book) -> str:
    toc = read_yaml(book.root / "_toc.yml")
    title = read_yaml(book.root / "_config.yml")["title"]
    lines = [_OPENING.format(title=title, front=address(_page(book, toc["root"])))]
    numbers = count(1)  # through all parts, as on the site
    for part in toc.get("parts", [toc]):
        lines += [f"## {part.get('caption', 'Chapters')}", ""]
        for page in _chapters(book, part):
            bullet = f"{next(numbers)}." if part.get("numbered") else "-"
            file = f" · `{address(page)}`" if page.path.endswith(".ipynb") else ""
            lines.append(f"{bullet} [{page.title}]({address(page)}){file}")
        lines.append("")
    return "\n".join(lines)


def navigation(book: Book, path: str) -> str:
    """A line of links from the page at `path`: to the one before, the contents, and the next."""
    toc = read_yaml(book.root / "_toc.yml")
    order = [page for part in toc.get("parts", [toc]) for page in _chapters(book, part)]
    links = [f"[Contents]({CONTENTS})"]
    for before, after in pairwise(order):
        if after.path == path:
            links.insert(0, f"Previous: [{before.title}]({address(before)})")
        if before.path == path:
            links.append(f"Next: [{after.title}]({address(after)})")
    return " · ".join(links)


def _chapters(book: Book, part: dict[str, Any]) -> list[Page]:
    return [_page(book, chapter["file"]) for chapter in part["chapters"] if "file" in chapter]


def _page(book: Book, file: str) -> Page:
    for suffix in ("", ".ipynb", ".md"):
        if file + suffix in book.pages:
            return book.pages[file + suffix]
    raise InputError(f"_toc.yml lists {file}, which is missing or cannot be read. Restore it.")
