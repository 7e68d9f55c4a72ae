"""The works of the bibliography, as a notebook cites and lists them."""

from pathlib import Path
from typing import Any, NamedTuple

_PLACES = ("journal", "howpublished", "publisher", "institution", "year")
_ADDRESSES = {"doi": "https://doi.org/", "eprint": "https://arxiv.org/abs/"}


class Work(NamedTuple):
    authors: str  # as in a sentence: "Elliott and Ranner"
    year: str
    entry: str  # in Markdown, for a list of references


def read_works(root: Path) -> dict[str, Work]:
    """By key, the works of the book in `root`."""
    from pybtex.database import parse_file

    entries = parse_file(root / "book" / "references.bib", encoding="utf-8").entries
    return {key: _work(entry) for key, entry in entries.items()}


def _work(entry: Any) -> Work:
    fields = {key.lower(): _text(value) for key, value in entry.fields.items()}
    people = entry.persons.get("author") or entry.persons.get("editor", [])
    surnames = [_text(" ".join(person.prelast_names + person.last_names)) for person in people]
    names = [
        " ".join([*map(_text, person.bibtex_first_names), surname])
        for person, surname in zip(people, surnames, strict=True)
    ]
    title = fields.get("title", entry.key)
    for key, address in _ADDRESSES.items():
        if key in fields:
            title = f"[{title}](<{address}{fields[key]}>)"
            break
    place = ", ".join(fields[key] for key in _PLACES if key in fields)
    parts = [", ".join(names), title, place, fields.get("note")]
    return Work(
        f"{surnames[0]} et al." if len(surnames) > 2 else " and ".join(surnames) or entry.key,
        fields.get("year", "n.d."),
        " ".join(f"{part}." for part in parts if part),
    )


def _text(latex: str) -> str:
    return latex.replace("{", "").replace("}", "").replace("--", "–")
