"""The numbers and links in what the running chapter shows. Outside a chapter there are none."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ventcel_core.book.prose.plain import Book, PlainWriter
from ventcel_core.book.sources import packaged_sources

_writer: PlainWriter | None = None
_numbered: dict[str, list[str]] = {}


def start(name: str, numbered: Mapping[str, Sequence[str]]) -> None:
    """`numbered` lists the names of each kind, Figure and Table, as the prose counts them."""
    global _writer, _numbered
    in_a_book = Path("..", "book", "references.bib").is_file() and Path.cwd().name == "notebooks"
    root = Path.cwd().parent if in_a_book else packaged_sources()
    _writer = PlainWriter(Book(root), name, strict=False)
    _numbered = {kind: list(names) for kind, names in numbered.items()}


def number(kind: str, name: str) -> int | None:
    """The number that the prose gives it, whichever cells have run. A new name gets the next."""
    if _writer is None:
        return None
    names = _numbered.setdefault(kind, [])
    if name not in names:
        names.append(name)
    return names.index(name) + 1


def plain(text: str) -> str:
    return _writer.write(text) if _writer else text
