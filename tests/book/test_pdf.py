"""A tiny book, printed for real and read back."""

import re
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader

from ventcel_core import InputError, SolveError
from ventcel_core.book import build_book
from ventcel_core.book.notebooks import read_notebook, write_notebook
from ventcel_core.book.pdf import printing

EXERCISE = """\
{filler}

## A "section" <b>

$$ x^2 $$ (eq-one)

:::{{exercise}} pencil: squares
:label: ex-one

Use {{eq}}`eq-one`.
:::

:::{{solution}} ex-one
:class: dropdown

Forty-two.
:::
""".format(filler="A paragraph that takes a line.\n\n" * 60)
VIEW = """\
from ventcel_core import Ball
from ventcel_core.book import show
from ventcel_core.report.scenes import scene
from ventcel_core.report.tables import Table
show(scene(Ball().mesh(0.8, surface=True).curved(1)), name="fig-ball", caption="A ball.")
secret = "hidden code"
"""


@pytest.mark.browser
def test_the_printed_book(tiny_book, chromium):
    Path("book/index.md").write_text("# Front\n\n```{pdf-links}\n```\n")
    tiny_book("one", EXERCISE)
    table = "show(Table(['count'], [[n]]), name='tab-n', caption='Only evidence.')"
    tiny_book("summary", "See {eq}`eq-one` and {cite}`lenoir`.", "n = 7919", VIEW, table)
    tiny_book("bibliography", "{cite}`ngsolve`\n\n```{bibliography}\n```")
    notebook = read_notebook(path := Path("notebooks/summary.ipynb"))
    notebook.cells[2].metadata.tags = ["hide-input"]
    notebook.cells[3].metadata.tags = ["evidence"]
    write_notebook(path, notebook)

    site = build_book("my out", pdf=True).parent

    book = PdfReader("my out/book.pdf")
    texts = [" ".join(page.extract_text().split()) for page in book.pages]

    def page_of(words):
        return max(number for number, text in enumerate(texts, 1) if words in text)

    assert texts[0].startswith("The Ventcel problem on curved meshes")
    for number, text in enumerate(texts[1:], 2):  # the footer is drawn first or last
        assert re.search(rf"^{number}\D|\D{number}$", text)
    assert f"one 4 summary {page_of('A ball.')} " in texts[1]
    assert f"Solution, page {page_of('Forty-two')}" in texts[page_of("Use (") - 1]
    assert page_of("Only evidence") == page_of("7919") == len(texts)
    assert len(book.pages[page_of("A ball.") - 1].images) == 1
    assert not re.search(r"hidden code|Show the|Download|Click|\\|\^|000", " ".join(texts))

    def flat(items):
        for item in items:
            yield from flat(item) if isinstance(item, list) else [item]

    marks = {item.title: book.get_destination_page_number(item) + 1 for item in flat(book.outline)}
    assert marks["Contents"] == 2 and marks["one"] == 4 and marks["Evidence"] == len(texts)
    assert marks["A “section”"] == page_of("A “section”") > 4

    assert (site / "book.pdf").read_bytes() == Path("my out/book.pdf").read_bytes()
    front = (site / "book" / "index.html").read_text()
    assert front.count('href="../book.pdf"') == 2 and 'href="../summary.pdf"' in front
    alone = "".join(page.extract_text() for page in PdfReader(site / "summary.pdf").pages)
    assert "Lenoir" in alone and "NGSolve" not in alone and "Forty-two" not in alone
    printing.claim(Path("my out/book.pdf"))  # the next build may replace it


def test_a_missing_browser_is_named_before_any_work(tiny_book, monkeypatch):
    tiny_book("one", "", "n = 0", "1 / n")
    monkeypatch.setenv("VENTCEL_BROWSER", "no-such-program")
    with pytest.raises(InputError, match="needs Chromium.*no-such-program"):
        build_book("out", pdf=True)


@pytest.mark.parametrize("content", [b"", b"mine", b"%PDF-1.4\ncut short"])
def test_another_file_of_that_name_is_kept(tiny_book, monkeypatch, content):
    tiny_book("one", "", "n = 0", "1 / n")
    monkeypatch.setattr(printing, "find_browser", lambda: "a browser")
    Path("out").mkdir()
    Path("out/book.pdf").write_bytes(content)
    with pytest.raises(InputError, match="not this book"):
        build_book("out", pdf=True)
    assert Path("out/book.pdf").read_bytes() == content


def test_a_program_that_prints_nothing_is_an_error(monkeypatch):
    monkeypatch.setattr(printing, "find_browser", lambda: sys.executable)
    with pytest.raises(SolveError, match="printed no PDF"):
        printing._print("<p>")
