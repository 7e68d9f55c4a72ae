"""The cells as the page arranges them, and the form that every chapter's folds must have."""

import re
from pathlib import Path

import pytest

from ventcel_core.book.notebooks import read_notebook
from ventcel_core.book.prose.myst import to_myst
from ventcel_core.book.sphinx.cells import folded, joined, with_values_used

ROOT = Path(__file__).parents[2]
BOOK = {path.stem: read_notebook(path).cells for path in sorted(ROOT.glob("notebooks/*.ipynb"))}
EXERCISE = re.compile(r"^:::\{exercise\} (pencil|computer): ", re.MULTILINE)


def prose(source, *tags):
    return {"cell_type": "markdown", "source": source, "metadata": {"tags": list(tags)}}


def code(source, *tags, outputs=()):
    return prose(source, *tags) | {"cell_type": "code", "outputs": list(outputs)}


def sources(cells):
    return [cell["source"] for cell in cells]


def test_the_values_used_replace_the_defaults_and_comments_stay():
    defaults = 'name = "Γ"; β = 1  # on Γ\nsizes = [\n    0.4,\n]  # coarse\nkept = 2'
    given = '# Parameters\nsizes = [0.2, 0.1]\nβ = 0.5\nmore = "é"'
    cells = with_values_used([code(defaults, "parameters"), code(given, "injected-parameters")])
    assert sources(cells) == [
        'name = "Γ"; β = 0.5  # on Γ\nsizes = [0.2, 0.1]  # coarse\nkept = 2\nmore = "é"'
    ]


def test_parameters_that_are_not_python_keep_both_cells():
    cells = [code("%time n = 1", "parameters"), code("n = 2", "injected-parameters")]
    assert sources(with_values_used(cells)) == ["%time n = 1", "n = 2"]


def test_only_hidden_code_that_shows_nothing_is_joined():
    cells = [
        code("a", "hide-input"),
        code("b", "hide-input", outputs=["shown"]),
        code("c", "hide-input"),
        code("d", "hide-input", "evidence"),
        code("e"),
    ]
    assert sources(joined(cells)) == ["a\n\nb", "c", "d", "e"]
    assert joined(cells)[0]["outputs"] == ["shown"]


def test_a_title_begins_a_fold_and_every_fold_is_closed():
    cells = [
        prose("**Evidence: one**\n\nText.", "evidence"),
        prose("**Bold**", "evidence"),
        prose("**Evidence: two**", "evidence"),
        prose(":::{exercise} pencil: a\n:label: ex-a\n\nDo.\n:::"),
        code("1", "solution"),
    ]
    page = "\n".join(sources(folded(cells)))
    assert re.findall(r"<summary>\s*(.*)", page) == ["Evidence: one", "Evidence: two"]
    assert page.count("</details>") == 2 and "Text.\n**Bold**\n</details>" in page
    assert page.endswith("{solution-start} ex-a\n:class: dropdown\n:::\n1\n:::{solution-end}\n:::")


@pytest.mark.parametrize("name", BOOK)
def test_each_exercise_is_marked_and_solved_and_a_computed_solution_asserts(name):
    cells = [cell | {"source": to_myst(cell.source)} for cell in BOOK[name]]
    page = "\n".join(sources(folded(cells)))
    for exercise in re.split(r"(?=:::\{exercise\})", page)[1:]:
        kind = EXERCISE.match(exercise)[1]
        (solution,) = re.findall(r"(?s)\{solution-start\}.*?\{solution-end\}", exercise)
        assert kind == "pencil" or re.search(r"\bassert |assert_|finding\(", solution)


@pytest.mark.parametrize("name", BOOK)
def test_no_fold_holds_a_heading(name):
    tagged = (c for c in BOOK[name] if {"solution", "evidence"} & set(c.metadata.get("tags", [])))
    texts = (cell.source for cell in tagged if cell.cell_type == "markdown")
    assert not [text for text in texts if re.search(r"^#+ ", text, re.MULTILINE)]


def test_there_are_exercises_of_both_kinds():
    kinds = [
        k for cells in BOOK.values() for c in cells for k in EXERCISE.findall(to_myst(c.source))
    ]
    assert min(kinds.count("pencil"), kinds.count("computer")) >= 15
