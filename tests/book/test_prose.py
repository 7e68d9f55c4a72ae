"""The plain form of the notebooks' prose, and the way back to MyST."""

import copy
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.colon_fence import colon_fence_plugin

from ventcel_core import InputError
from ventcel_core.book import say, show
from ventcel_core.book.build import render
from ventcel_core.book.execute import run_notebooks
from ventcel_core.book.notebooks import read_notebook, write_notebook
from ventcel_core.book.prose import running
from ventcel_core.book.prose.contents import contents
from ventcel_core.book.prose.myst import to_myst
from ventcel_core.book.prose.plain import Book, PlainWriter
from ventcel_core.book.prose.stored import make_plain
from ventcel_core.report.markup import to_markdown
from ventcel_core.report.tables import Table

ONE = """\
(sec-one-start)=
## Start

- An item

  $$
  a = b
  $$ (eq-one-first)

:::{admonition} A theorem
It holds that

$$ c = d $$ (eq-one-second)
:::

:::{prf:lemma} for $f(x)$
:label: lem-one-first

It holds (always).
:::

:::{prf:proof}
By {numref}`ex-one-first` and {prf:ref}`thm-two-main`.

That is all. ∎
:::

:::{exercise} pencil: a title
:label: ex-one-first

Prove {prf:ref}`lem-one-first`.
:::

```{table} Some choices.
:name: tab-one-choices

| a | b |
|---|---|
| {eq}`eq-two-only` | $[0, 1)$ |
```

`term`
: Its meaning, from {cite:t}`elliott-ranner`.

See {eq}`eq-one-second`, {numref}`tab-one-rates`, {numref}`sec-two-end`, [](#sec-two-end) and
[the end, at
$x$](#sec-two-end) {cite}`ngsolve`."""
TWO = "$$\ny\n$$ (eq-two-only)\n\n(sec-two-end)=\n## The end\n\n## Tab completion"
TWO += "\n\n:::{prf:theorem}\n:label: thm-two-main\n\nSo.\n:::"
SHOW = """\
from ventcel_core.book import open_chapter, say, show
from ventcel_core.report.tables import Table
open_chapter("one", globals(), n=int)
show(Table(["a"], [[n]]), name="tab-one-rates", caption="By {eq}`eq-two-only`.")
say("As in {numref}`tab-one-rates`.")"""
PATH = Path("notebooks/one.ipynb")


def anchor(name):
    return f'<a id="{name}" name="{name}"></a>'


@pytest.fixture
def book(tiny_book, monkeypatch):
    """A notebook, with a table as if it had run, and a Markdown page."""
    monkeypatch.setattr(running, "_writer", None)
    tiny_book("one", ONE, "n = 1", SHOW, default={"n": 1})
    tiny_book("two", TWO)
    notebook = read_notebook(PATH)
    caption = {"text/markdown": anchor("tab-one-rates") + "**Table 1.** Rates."}
    notebook.cells[-1].outputs = [
        nbformat.v4.new_output(
            "display_data", data, metadata={"ventcel": {"kind": kind, "name": "tab-one-rates"}}
        )
        for kind, data in [("caption", caption), ("table", {"text/plain": "a"})]
    ]
    write_notebook(PATH, notebook)
    return Book(Path.cwd())


@pytest.fixture
def write(book):
    return PlainWriter(book, "one").write


def test_the_plain_form_loses_nothing_and_is_stable(write):
    plain = write(ONE)
    assert not re.search(r"\{[a-z:]+\}[` ]|:::|\)=|\$\$ \(|\n: ", plain)
    assert to_myst(plain) == to_myst(ONE) == ONE
    assert write(plain) == plain
    assert f"{anchor('eq-one-second')}\n\n$$ c = d \\tag{{2}} $$" in plain


@pytest.mark.parametrize("caption", ["Words.", "For `lenoir` nodes.", "By [(1)](#eq-one-first)."])
def test_a_table_stays_one_block_whatever_its_caption(write, caption):
    myst = to_myst(f"{anchor('tab-one-choices')}**Table 1.** {caption}\n\n| a |\n|---|\n| b |")
    [block] = MarkdownIt().use(colon_fence_plugin).parse(myst)
    assert block.info.startswith("{table} ")
    assert write(myst).startswith(f"{anchor('tab-one-choices')}**Table 1.** {caption}\n\n| a |")


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("{eq}`eq-one-second`", "[(2)](#eq-one-second)"),
        ("[(7) of\n*Old*](old.ipynb#eq-one-second)", "[(2)](#eq-one-second)"),
        ("[(?)](#eq-two-only)", "[(1) of *two*](../book/two.md#eq-two-only)"),
        ("{numref}`tab-one-rates`", "[Table 2](#tab-one-rates)"),
        ("{numref}`sec-one-start`", "[Section “Start”](#sec-one-start)"),
        ("[](#sec-two-end)", "[*The end*](../book/two.md#sec-two-end)"),
        ("[there](#sec-two-end)", "[there](../book/two.md#sec-two-end)"),
        ("{prf:ref}`lem-one-first`", "[Lemma 1](#lem-one-first)"),
        ("[Theorem ?](#thm-two-main)", "[Theorem 1 of *two*](../book/two.md#thm-two-main)"),
        ("{numref}`ex-one-first`", "[Exercise 1](#ex-one-first)"),
        ("{cite}`lenoir`", "[(Lenoir, 1986)](#cite-lenoir-in-one)"),
        ("{cite:t}`zavalani`", "[Zavalani et al. (2024)](#cite-zavalani-in-one)"),
    ],
)
def test_references_are_renewed(write, typed, plain):
    assert write(typed) == plain


@pytest.mark.parametrize(
    "text",
    [
        "`` {eq}`eq-none` `` and `[(1)](#eq-none)`",
        "```text\n(sec-none)=\n{eq}`eq-none`\n\n[(1)](#eq-none)\n```",
        "````\n```{table} A.\n:name: tab-none\n\n| a |\n```\n````",
        "~~~\n$$ x $$ (eq-none)\n~~~",
        "$[a](#eq-none)$ and\n\n$$\n[b](#eq-none)\n$$",
        "> **Note**\n>\n> [Mine](#my-heading), [theirs](https://example.org/a.md#sec-none).",
        to_markdown("{eq}`eq-none` [(1)](#eq-none) " + anchor("x")),
    ],
)
def test_code_formulas_and_other_text_are_left_alone(write, text):
    assert write(text) == to_myst(text) == text


@pytest.mark.parametrize(
    "text", ["{eq}`eq-none`", "[a](#sec-none)", "[a](two.md#sec-none)", "{cite}`none`"]
)
def test_an_unknown_label_is_named(write, text):
    with pytest.raises(InputError, match="notebooks/one.ipynb .*none'"):
        write(text)


def test_a_notebook_gets_its_numbers_references_and_neighbours_once(book):
    notebook = read_notebook(PATH)
    make_plain(notebook, "one", book)
    assert notebook.cells[-2].outputs[0].data["text/markdown"].endswith("**Table 2.** Rates.")
    last = notebook.cells[-1].source
    assert anchor("cite-ngsolve-in-one") + "J. Schöberl." in last
    assert last.endswith("[Contents](README.md) · Next: [two](../book/two.md)")
    write_notebook(PATH, notebook)
    again = copy.deepcopy(notebook)
    make_plain(again, "one", Book(book.root))
    again.cells[-1].id = notebook.cells[-1].id
    assert again == notebook
    assert "- [one](one.ipynb) · `one.ipynb`\n- [two](../book/two.md)" in contents(book)


def test_a_chapter_alone_numbers_its_outputs_as_its_prose_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "_writer", None)
    show(Table(["a"], [[1]]), name="tab-b", caption="Outside a chapter.")
    assert capsys.readouterr().out.endswith("\nOutside a chapter.\n")
    running.start("mine", {"Table": ["tab-a", "tab-b"]})
    for name in ("tab-b", "tab-new", "tab-b"):
        show(Table(["a"], [[1]]), name=name, caption="A.")
    say("{eq}`eq-problem-ventcel`, {numref}`fig-none`")
    shown = capsys.readouterr().out
    assert re.findall(r"\*\*Table (\d)", shown) == ["2", "3", "2"]
    assert shown.endswith("(../book/problem.md#eq-problem-ventcel), [Figure ?](#fig-none)\n")


def test_both_forms_give_the_same_page(book, tiny_book):
    tiny_book("bibliography", "```{bibliography}\n```")
    tiny_book("mine", ":::{note}\n[A heading](../book/two.md#tab-completion)\n:::", "n = 1")
    Path("notebooks/damaged.ipynb").write_text("{")
    toc = Path("_toc.yml")
    toc.write_text(toc.read_text().replace("- chapters:", "- numbered: true\n  chapters:"))
    notebook = read_notebook(PATH)
    typed = notebook.cells[0].source
    make_plain(notebook, "one", book)
    write_notebook(PATH, notebook)
    run_notebooks({PATH.resolve(): {}}, 1, {})
    notebook = read_notebook(PATH)
    assert (
        notebook.cells[-2].outputs[-1].data["text/markdown"].endswith("[Table 2](#tab-one-rates).")
    )

    def article():
        page = (render(book.root, partial=False) / "notebooks" / "one.html").read_text("utf-8")
        shutil.rmtree("_build")
        return re.search(r"(?s)<article.*</article>", page)[0]

    from_plain = article()
    assert from_plain.count('href="../book/two.html#equation-eq-two-only"') == 2
    assert re.search(
        r'As in <a [^>]*href="#tab-one-rates"><span class="std std-numref"', from_plain
    )
    notebook.cells[0].source = typed
    notebook.cells.pop()
    write_notebook(PATH, notebook)
    assert article() == from_plain
