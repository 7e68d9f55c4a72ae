"""The stored notebooks keep their form, and nbval is a check that can fail."""

import copy
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ventcel_core.book.notebooks import read_notebook, tidy, write_notebook
from ventcel_core.book.parameters import defaults, overrides
from ventcel_core.book.prose.contents import CONTENTS, contents
from ventcel_core.book.prose.markup import find
from ventcel_core.book.prose.plain import Book
from ventcel_core.book.prose.stored import make_plain
from ventcel_core.book.sources import notebook_paths
from ventcel_core.study.provenance import versions

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
BOOK = Book(ROOT)
MYST = r"\{[\w:-]+\}`|^ *(:::|```\{|: |% |\(\S+\)=)|\[\]\(|\$\$[^$]+\$\$ *\("
MACHINE_PATH = re.compile(r"(?<![\w./+])/(home|root|Users|tmp|work|var|opt)/|site-packages|C:\\\\")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_form(path):
    notebook = read_notebook(path)
    assert path in notebook_paths(ROOT).values(), "add it to _toc.yml"
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells) == 1
    assert defaults(notebook)
    for profile in ("quick", "full"):
        overrides({path.stem: notebook}, profile, {})  # raises on an unknown parameter
    assert not MACHINE_PATH.search(path.read_text("utf-8"))
    assert path.stat().st_size < 700_000

    remedy = f"run scripts/notebooks.py {path.stem}"
    tidied = copy.deepcopy(notebook)
    make_plain(tidied, path.stem, BOOK)
    tidy(tidied, ROOT)
    assert json.dumps(tidied, sort_keys=True) == json.dumps(notebook, sort_keys=True), remedy
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code[1:]), remedy  # nbval skips an unrun cell


def markdown(path):
    """Each piece of Markdown that a stored notebook shows."""
    for cell in read_notebook(path).cells:
        if cell.cell_type == "markdown":
            yield cell.source
        for output in cell.get("outputs", []):
            yield output.get("data", {}).get("text/markdown", "")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_prose_is_plain_and_its_links_lead_somewhere(path):
    texts = list(markdown(path))
    assert [match[0] for text in texts for match in find(MYST, text)] == []
    for text in texts:
        for link in find(r"\]\((?P<file>[\w./-]*)(#(?P<label>[\w-]+))?\)", text):
            target = path.parent / (link["file"] or path.name)
            assert target.is_file()
            if link["label"] and target.suffix == ".ipynb":
                shown = texts if target == path else markdown(target)
                assert f'<a id="{link["label"]}"' in "".join(shown), "does it call open_chapter?"


def test_the_table_of_contents_is_current():
    stored = (ROOT / "notebooks" / CONTENTS).read_text("utf-8")
    assert stored == contents(BOOK), "run scripts/notebooks.py --no-run"


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("rate 2.99", "rate 3.00", True),
        ("rate 2.99", "rate 3.01", False),
        ("9.99e-05", "1.00e-04", True),
        ("1.23e-08", "1.53e-08", False),
        ("gap  2.2e-16", "gap -4.4e-15", True),
        ("gap 2.2e-16", "gap 2.2e-07", False),
        ("gap 0.0", "gap 1.1e-16", True),
        ("3.141592653589793", "3.141592653589791", True),
        ("757 cells", "758 cells", False),
        ("took 0.31 s", "took 12 s", True),
        ("2 sizes", "3 sizes", False),
        ("error 0.5", "error nan", False),
        ("0.5 0.5", "0.5", False),
    ],
)
def test_only_round_off_and_times_are_overlooked(stored, fresh, same):
    printed = runpy.run_path(str(ROOT / "notebooks" / "conftest.py"))["Printed"]
    assert (printed(stored) != printed(fresh)) is not same


# IPython runs this before the first cell: every stiffness matrix comes out 2% too large.
SABOTAGE = """
from ventcel_core.fem import terms
terms.stiffness_integral = lambda *given, right=terms.stiffness_integral: 1.02 * right(*given)
"""


@pytest.mark.parametrize("gmsh", [versions()["gmsh"], "another"])
def test_nbval_fails_when_the_numerics_are_broken(tmp_path, gmsh):
    notebook = read_notebook(ROOT / "notebooks" / "discrete_problem.ipynb")
    notebook.metadata.ventcel.gmsh = gmsh
    write_notebook(tmp_path / "broken.ipynb", notebook)
    shutil.copy(ROOT / "notebooks" / "conftest.py", tmp_path)
    startup = tmp_path / "ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "sabotage.py").write_text(SABOTAGE)
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-x", "broken.ipynb"],
        cwd=tmp_path,
        env=os.environ | {"IPYTHONDIR": str(tmp_path / "ipython")},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert re.search("Cell outputs differ|does not hold|AssertionError", result.stdout)
    assert ("Cell outputs differ" in result.stdout) <= (gmsh != "another")
