"""A notebook and its figure module need only the package, and leave a reader's text as text."""

import ast
import json
import re
from importlib import import_module
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from ventcel_core.book import book_file
from ventcel_core.book.notebooks import read_notebook
from ventcel_core.book.parameters import defaults

ROOT = Path(__file__).parents[2]
BOOK = {path.stem: read_notebook(path) for path in sorted(ROOT.glob("notebooks/*.ipynb"))}
FIGURES = {path.stem: path.read_text("utf-8") for path in ROOT.glob("notebooks/figures/*.py")}
NEIGHBOUR = re.compile(r"\.\./|://|__file__")
READERS_TEXT = re.compile("domain|solution|integrand")


def code(name):
    cells = (cell for cell in BOOK[name].cells if cell.cell_type == "code")
    return [cell.source for cell in cells if "colab" not in cell.metadata.get("tags", [])]


def run(name, **values):
    namespace, (parameters, *rest) = {}, code(name)
    exec(parameters, namespace)
    namespace.update(values)
    exec("\n".join(rest), namespace)
    return namespace


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    (tmp_path / "content").mkdir()
    monkeypatch.chdir(tmp_path / "content")


@pytest.mark.parametrize("name", BOOK)
def test_no_code_names_a_neighbouring_file_or_an_address(name):
    assert not NEIGHBOUR.findall("\n".join(code(name)))


def test_no_figure_module_names_a_neighbouring_file_or_an_address():
    assert [name for name, text in FIGURES.items() if NEIGHBOUR.search(text)] == []


@pytest.mark.parametrize("name", BOOK)
def test_a_chapter_imports_only_supported_names_and_its_own_figures(name):
    tree = ast.parse("\n".join([*code(name), FIGURES.get(name, "")]))
    for line in ast.walk(tree):
        if isinstance(line, ast.Import):
            assert not any(a.name.startswith(("ventcel_core.", "figures")) for a in line.names)
        elif isinstance(line, ast.ImportFrom):
            names = {alias.name for alias in line.names}
            if line.module.startswith("ventcel_core"):
                assert names <= set(getattr(import_module(line.module), "__all__", []))
            elif line.module.startswith("figures"):
                assert line.module == f"figures.{name}" or names == {name}


@pytest.mark.parametrize("name", BOOK)
def test_every_cell_fits_half_a_screen(name):
    assert max(len(source.splitlines()) for source in code(name)) <= 24


def test_the_benchmark_is_found_from_an_empty_folder():
    stored = json.loads((ROOT / "book" / "data" / "benchmark.json").read_text())
    assert run("performance")["benchmark"] == stored
    with pytest.raises(FileNotFoundError):
        run("performance", benchmark_file="mine.json")


def test_a_copy_of_the_book_has_its_own_benchmark_whose_text_stays_text(capsys):
    benchmark = json.loads(book_file("data/benchmark.json").read_text())
    Path("../book/data").mkdir(parents=True)
    Path("../book/data/benchmark.json").write_text(json.dumps(benchmark | {"hardware": "2*8*4"}))
    exec("\n".join(code("performance")[:3]), {})
    assert MarkdownIt().render(capsys.readouterr().out).startswith("<p>Measured on 2*8*4, ")


def raw_fields(tree, texts, functions):
    """The fields of f-strings that hold one of the `texts` as it is.

    Follows them through `first = domains[0]` and into calls of the `functions`, but no further.
    """
    nodes, texts = list(ast.walk(tree)), set(texts)

    def is_text(node):
        return ast.unparse(node).partition("[")[0] in texts

    for line in (node for node in nodes if isinstance(node, ast.Assign)):
        sides = (getattr(side, "elts", [side]) for side in (line.targets[0], line.value))
        texts |= {ast.unparse(to) for to, value in zip(*sides, strict=False) if is_text(value)}
    fields = [node.value for node in nodes if isinstance(node, ast.FormattedValue)]
    raw = [ast.unparse(field) for field in fields if is_text(field)]
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        others = dict(functions)
        if function := others.pop(ast.unparse(call.func).removeprefix("figures."), None):
            given = [*zip((arg.arg for arg in function.args.args), call.args, strict=False)]
            given += [(keyword.arg, keyword.value) for keyword in call.keywords]
            raw += raw_fields(function, {name for name, value in given if is_text(value)}, others)
    return raw


def functions_in(source):
    return {node.name: node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)}


@pytest.mark.parametrize("name", BOOK)
def test_no_domain_or_formula_goes_into_markdown_as_it_is(name):
    texts = filter(READERS_TEXT.search, defaults(BOOK[name]))
    notebook = ast.parse("\n".join(code(name)))
    assert raw_fields(notebook, texts, functions_in(FIGURES.get(name, ""))) == []


@pytest.mark.parametrize("call", ["figures.plot(1, first)", "figures.plot(1, shape=domains[0])"])
def test_a_readers_text_is_followed_into_the_figure_module(call):
    module = """
def plot(r, shape):
    show(f"{r} {to_markdown(shape)}", caption(shape))
def caption(name):
    return f"On the {name}."
"""
    notebook = ast.parse(f"first = domains[0]\n{call}")
    assert raw_fields(notebook, {"domains"}, functions_in(module)) == ["name"]
