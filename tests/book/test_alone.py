"""A notebook needs nothing but the package, and leaves its reader's text as text."""

import ast
import json
import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from ventcel_core.book import book_file
from ventcel_core.book.notebooks import read_notebook
from ventcel_core.book.parameters import defaults

ROOT = Path(__file__).parents[2]
BOOK = {path.stem: read_notebook(path) for path in sorted(ROOT.glob("notebooks/*.ipynb"))}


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
    import matplotlib

    (tmp_path / "content").mkdir()
    monkeypatch.chdir(tmp_path / "content")
    with matplotlib.rc_context():
        yield


@pytest.mark.parametrize("name", BOOK)
def test_no_code_names_a_neighbouring_file_or_an_address(name):
    assert not re.findall(r"\.\./|://|__file__", "\n".join(code(name)))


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


@pytest.mark.parametrize("name", BOOK)
def test_no_domain_or_formula_goes_into_markdown_as_it_is(name):
    """Follows the parameters through `first = domains[0]`, but no further."""
    texts = {key for key in defaults(BOOK[name]) if re.search("domain|solution|integrand", key)}
    nodes = list(ast.walk(ast.parse("\n".join(code(name)))))

    def is_text(node):
        return ast.unparse(node).partition("[")[0] in texts

    for line in (node for node in nodes if isinstance(node, ast.Assign)):
        sides = (getattr(side, "elts", [side]) for side in (line.targets[0], line.value))
        texts |= {ast.unparse(to) for to, value in zip(*sides, strict=False) if is_text(value)}
    fields = [node.value for node in nodes if isinstance(node, ast.FormattedValue)]
    assert [ast.unparse(field) for field in fields if is_text(field)] == []
