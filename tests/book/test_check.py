"""Each notebook's parameters, as papermill delivers them, up to the cell that checks them."""

import json
from copy import deepcopy
from pathlib import Path

import papermill
import pytest
from papermill.cli import _resolve_type
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from ventcel_core import InputError
from ventcel_core.book import check_parameters
from ventcel_core.book.notebooks import write_notebook
from ventcel_core.book.parameters import declared_kinds, defaults, overrides

FOLDER = Path(__file__).parents[2] / "notebooks"
BOOK = {path.stem: load_notebook_node(str(path)) for path in sorted(FOLDER.glob("*.ipynb"))}


def opening(name):
    notebook = deepcopy(BOOK[name])
    start = next(i for i, cell in enumerate(notebook.cells) if "parameters" in cell.metadata.tags)
    notebook.cells = notebook.cells[start : start + 2]
    return notebook


def run(*sources):
    namespace = {"_ih": [""]}
    for source in sources:
        namespace["_ih"].append(source)
        exec(source, namespace)
    return namespace


def with_p(name, **typed):
    values = {key: _resolve_type(text) for key, text in typed.items()}
    return run(*(cell.source for cell in parameterize_notebook(opening(name), values).cells))


@pytest.mark.parametrize("name", BOOK)
def test_the_books_own_values_pass_unchanged_and_in_silence(name, capsys):
    values = defaults(BOOK[name])
    assert set(declared_kinds(BOOK[name])) == set(values)
    namespace = with_p(name)
    assert repr({key: namespace[key] for key in values}) == repr(values)
    assert not capsys.readouterr().out
    for profile in ("quick", "full"):
        assert overrides(BOOK, profile, {}, [name]) == {
            name: BOOK[name].metadata.ventcel.get(profile, {})
        }


@pytest.mark.parametrize("name", BOOK)
def test_every_parameter_can_be_typed_as_text(name):
    values = defaults(BOOK[name])
    typed = {key: v if isinstance(v, str) else json.dumps(v) for key, v in values.items()}
    namespace = with_p(name, **typed)
    assert {key: namespace[key] for key in values} == values
    assert overrides(BOOK, "full", {name: typed}, [name]) == {name: values}


@pytest.mark.parametrize("name", BOOK)
def test_a_misspelt_name_is_refused(name):
    right = next(iter(defaults(BOOK[name])))
    with pytest.raises(InputError, match=f"Did you mean '{right}'"):
        with_p(name, **{f"{right}e": "1"})


def test_the_reading_is_shown_and_is_that_of_the_book(capsys):
    typed = {"degrees": "2", "orders": "1,2", "alpha": "2/3", "surface": "false", "sizes": "1/8"}
    meant = {"degrees": [2], "orders": [1, 2], "alpha": "2/3", "surface": False, "sizes": [0.125]}
    assert with_p("disk", alpha="2/3")["alpha"] == 2 / 3
    assert with_p("own_problem", **typed).items() >= meant.items()
    assert "Read '1,2' as orders = [1, 2]" in capsys.readouterr().out
    assert overrides(BOOK, "quick", typed, ["own_problem"]) == {"own_problem": meant}


def test_the_book_holds_only_chosen_chapters_to_their_kinds():
    assert overrides(BOOK, "quick", {"sizes": []}, ["disk"])["disk"]["sizes"] == []
    with pytest.raises(InputError, match="sizes of sphere"):
        overrides(BOOK, "quick", {"sizes": []}, ["sphere"])


def test_a_cell_edited_by_hand():
    check = "from ventcel_core.book import *\ncheck_parameters(globals(), f=str, sizes=list[float])"
    mistyped, edited = "f = 1\nsizes = []\nsize = 2", "h = 0.5\nsizes = h, h / 2\ndef f(x, y): ..."
    with pytest.raises(InputError, match="'size'. Did you mean 'sizes'"):
        run(mistyped, check)
    assert run(mistyped, edited, check, "other = 1", check)["sizes"] == [0.5, 0.25]
    with pytest.raises(InputError, match="sizes is not set"):
        check_parameters({"size": 1}, sizes=list[float])


def test_a_misspelt_name_is_found_in_a_real_kernel(tmp_path):
    write_notebook(tmp_path / "in.ipynb", opening("own_problem"))
    values = {"PAPERMILL_INPUT_PATH": "in.ipynb", "surfce": True}
    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'surface'"):
        papermill.execute_notebook(tmp_path / "in.ipynb", None, values, start_timeout=300)
