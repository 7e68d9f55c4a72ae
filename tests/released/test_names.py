"""Every name of release 0.1.0 is still where a program written for it looks.

A line of `names.txt` is a module of that release, then the public names that it defined and any
others that the release's own notebooks, manual or tests took from it. The file never shrinks.
"""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from ventcel_core.released.moved import MOVED

LINES = Path(__file__).with_name("names.txt").read_text("utf-8").splitlines()
NAMES = {module: names for module, *names in map(str.split, LINES)}


@pytest.mark.parametrize("path", NAMES)
def test_a_module_has_its_names(path):
    module = import_module(path)
    assert [name for name in NAMES[path] if not hasattr(module, name)] == []


@pytest.mark.parametrize("path", [f"ventcel_core.{name}" for name in MOVED])
def test_a_moved_module_lists_its_names_and_invents_none(path):
    public, starred = {name for name in NAMES[path] if not name.startswith("_")}, {}
    exec(f"from {path} import *", starred)
    assert public <= set(starred)
    assert public <= set(dir(import_module(path)))
    assert not hasattr(import_module(path), "no_such_name")


def test_a_limit_set_by_its_released_path_holds(monkeypatch):
    from ventcel_core.fem import linear as released
    from ventcel_core.fem.solvers import linear

    monkeypatch.setattr(released, "MAX_ITERATIONS", 3)
    assert linear.MAX_ITERATIONS == 3


@pytest.mark.parametrize("file", ["figures.py", "figures/law.py"])
def test_the_users_own_figures_hide_nothing(file, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("MINE = True")
    mine = file.removesuffix(".py").replace("/", ".")
    program = f"import {mine}\nfrom ventcel_core.report.law import plot_law\nassert {mine}.MINE"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
