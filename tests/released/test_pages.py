"""Pages of release 0.1.0, taken from the history and run unchanged."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import meshio
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from ventcel_core import Disk
from ventcel_core.book.execute import kernel_environment
from ventcel_core.cli.parser import parse_arguments

RELEASE = "7eb388d"
ROOT = Path(__file__).parents[2]


def released(name):
    """A file of the release. A shallow clone or an archive has none, and skips the test."""
    try:
        subprocess.run(
            ["git", "cat-file", "-e", f"{RELEASE}^{{commit}}"],
            cwd=ROOT,
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"Git cannot show commit {RELEASE} here")
    return subprocess.check_output(["git", "show", f"{RELEASE}:{name}"], cwd=ROOT, encoding="utf-8")


def examples(name, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", released(name), re.M | re.S))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VENTCEL_CACHE", raising=False)


def test_the_how_to_page_runs():
    program, mesh = examples("book/manual/howto.md", "python"), Disk().mesh(0.4)
    points = np.pad(mesh.vertices, [(0, 0), (0, 1)])
    meshio.Mesh(points, [("triangle", mesh.cells)]).write("disk.msh", "gmsh22", binary=False)
    exec(program, {})


@pytest.mark.parametrize("page", ["cli", "howto", "rerun", "sweeps"])
def test_the_manuals_commands_are_understood(page):
    lines = examples(f"book/manual/{page}.md", "shell").replace("\\\n", "").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("ventcel ")]
    assert commands
    for _, *words in commands:
        assert parse_arguments(words).command == words[0]


@pytest.fixture
def execute(tmp_path, monkeypatch):
    for variable, value in kernel_environment(tmp_path).items():
        monkeypatch.setenv(variable, value)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    return lambda book: NotebookClient(book, kernel_name="python3", startup_timeout=300).execute()


def test_a_notebook_runs_and_its_claims_hold(execute):
    notebook = nbformat.reads(released("notebooks/discrete_problem.ipynb"), 4)
    stored = findings(notebook)
    assert findings(execute(notebook)) == stored > 0


def test_the_template_runs_with_data_too_rough_for_a_prediction(execute):
    notebook = nbformat.reads(released("notebooks/own_problem.ipynb"), 4)
    (parameters,) = (c for c in notebook.cells if "parameters" in c.metadata.get("tags", []))
    parameters.source += '\ndomain, f, g, sizes, degrees = "disk", 0, "sign(y)", [0.6], [2]'
    outputs = (output for cell in execute(notebook).cells for output in cell.get("outputs", []))
    texts = (output.get("data", {}).get("text/plain", "") for output in outputs)
    (table,) = (text for text in texts if "not smooth" in text and "L²" in text)
    assert not re.search(r"\d\??\s+\(\d", table)  # a rate, then a prediction in brackets


def findings(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return sum("**Finding.**" in o.get("data", {}).get("text/markdown", "") for o in outputs)
