"""Released copies of "law" and "ball" run unchanged, and the chapters take their parameters."""

import ast
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
FIRST, SECOND = "7eb388d", "bbd44f3"  # only the second has figure modules
SMALL = {
    "law": {
        "settings": [["ellipse", 1, 0, 0], ["ball", 1, 1, 0]],
        "solution": "y*exp(x) + z",
        "orders": [1, 4],
        "degrees": [1, 4],
        "coarsest_size_2d": 0.4,
        "splits_2d": 1,
        "orders_3d": [1],
        "degrees_3d": [2],
        "coarsest_size_3d": 0.8,
        "splits_3d": 1,
    },
    "ball": {
        "orders": [1],
        "degrees": [2],
        "coarsest_size_3d": 0.8,
        "splits_3d": 1,
        "independent_sizes_3d": [0.8, 0.6],
        "solution": "sin(4*x)",
        "alpha": 2,
        "beta": 0.5,
        "kappa": 1,
    },
}


def released(commit, name):
    try:
        command = ["git", "show", f"{commit}:notebooks/{name}"]
        return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"Git cannot show commit {commit} here")


def run(notebook, name, folder):
    """What the notebook prints with small parameters, in a process of its own."""
    lines = []
    for cell in nbformat.reads(notebook, 4).cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "code" and "colab" not in tags:
            lines.append(cell.source)
        if "parameters" in tags:
            lines += [f"{key} = {value!r}" for key, value in SMALL[name].items()]
    (folder / "copy_of_chapter.py").write_text("\n".join(lines), "utf-8")
    command = [sys.executable, "-X", "utf8", "copy_of_chapter.py"]
    coarse = os.environ | {"VENTCEL_FIGURE_DPI": "40"}  # nobody sees the pictures
    return subprocess.check_output(command, cwd=folder, env=coarse, encoding="utf-8")


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(("commit", "own_figures"), [(FIRST, 0), (SECOND, 0), (SECOND, 1)])
def test_a_released_copy_runs(name, commit, own_figures, tmp_path):
    if own_figures:
        (tmp_path / "figures").mkdir()
        module = f"figures/{name}.py"
        (tmp_path / module).write_text(released(commit, module), "utf-8")
    assert "Alone  Cause" in run(released(commit, f"{name}.ipynb"), name, tmp_path)


@pytest.mark.parametrize("name", SMALL)
def test_the_chapter_takes_every_released_parameter(name, tmp_path):
    printed = run((ROOT / "notebooks" / f"{name}.ipynb").read_text("utf-8"), name, tmp_path)
    assert "With these parameters" in printed
    assert "**Finding.**" not in printed


@pytest.mark.parametrize("name", SMALL)
def test_the_figure_module_has_its_released_names(name):
    lines = ast.parse(released(SECOND, f"figures/{name}.py")).body
    names = [line.name for line in lines if isinstance(line, ast.FunctionDef | ast.ClassDef)]
    names += [t.id for line in lines for t in getattr(line, "targets", [])]
    module = import_module(f"figures.{name}")
    assert [name for name in names if not hasattr(module, name)] == []
