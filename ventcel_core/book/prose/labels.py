"""Every label of the book: on which page it is, and what it is called there."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ventcel_core.book.prose.markup import EQUATION, STATEMENT, TABLE, TARGET, find
from ventcel_core.book.prose.myst import to_myst

_FIGURE = r"^```\{figure\}.*\n(?::.*\n)*?:name: (?P<figure>[\w-]+)$[\s\S]*?^```$"
_HEADING = r"^#+ (?P<heading>.+)"
_LABELLED = "|".join([rf"{TARGET}(?=#+ (?P<section>.+)|)", EQUATION, TABLE, _FIGURE, STATEMENT])


@dataclass(frozen=True)
class Label:
    """`kind` is Section, Equation, Figure, Table, Lemma, …. Each is counted within its page."""

    kind: str
    number: int
    heading: str = ""


@dataclass(frozen=True)
class Page:
    path: str  # from the book's root, as "notebooks/disk.ipynb"
    title: str
    labels: dict[str, Label]


def read_pages(root: Path) -> dict[str, Page]:
    """By path, all pages in `root` that can be read, be they in the table of contents or not."""
    pages = {}
    for file in sorted([*root.glob("book/**/*.md"), *root.glob("notebooks/*.ipynb")]):
        path = file.relative_to(root).as_posix()
        if "/." not in path:  # JupyterLab's checkpoints
            with suppress(OSError, ValueError, LookupError, TypeError):
                pages[path] = _page(path, file.read_text(encoding="utf-8-sig"))
    return pages


def output_kind(kind: str) -> str:
    """What an output of this kind is numbered as."""
    return "Table" if kind == "table" else "Figure"


def _page(path: str, content: str) -> Page:
    notebook: dict[str, Any] = {"cells": [{"cell_type": "markdown", "source": content}]}
    if path.endswith(".ipynb"):
        notebook = json.loads(content)
    cells = notebook["cells"]
    counts: Counter[str] = Counter()
    labels = {}
    for cell in cells:
        for name, kind, heading in _labels(cell):
            counts[kind] += 1
            labels[name] = Label(kind, counts[kind], heading)
    if not any(cell.get("outputs") for cell in cells):  # cleared, as papermill does while it runs
        recorded = notebook.get("metadata", {}).get("ventcel", {}).get("numbered", {})
        for kind, names in recorded.items():
            labels |= {name: Label(kind, number) for number, name in enumerate(names, 1)}
    titles = (match["heading"] for cell in cells for match in find(_HEADING, _prose(cell)))
    return Page(path, next(titles, Path(path).stem), labels)


def _prose(cell: dict[str, Any]) -> str:
    return to_myst("".join(cell["source"])) if cell["cell_type"] == "markdown" else ""


def _labels(cell: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for match in find(_LABELLED, _prose(cell)):
        if match["target"]:
            yield match["target"], "Section", match["section"] or match["target"]
        if match["statement"]:
            yield match["statement"], match["kind"].title(), ""
        for kind in ("equation", "table", "figure"):
            if match[kind]:
                yield match[kind], kind.title(), ""
    for output in cell.get("outputs", []):
        facts = output.get("metadata", {}).get("ventcel", {})
        if facts.get("name") and facts["kind"] != "caption":
            yield facts["name"], output_kind(facts["kind"]), ""
