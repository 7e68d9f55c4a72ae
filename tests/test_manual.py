"""The manual stays true: its examples run, and its names and numbers are the code's."""

import ast
import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
from functools import reduce
from importlib import import_module
from math import pi
from pathlib import Path

import pytest

import ventcel_core
from ventcel_core import Disk, InputError, Ventcel, assemble, eigenpairs, parse_domain, solve, sweep
from ventcel_core.cli import build_parser, main
from ventcel_core.cli.parser import parse_arguments
from ventcel_core.formulas import Formula, parse
from ventcel_core.formulas.tokens import FUNCTIONS
from ventcel_core.geometry.names import SHAPES
from ventcel_core.mesh.gmsh.session import DISTRIBUTION_PACKAGES

ROOT = Path(__file__).parents[1]
PAGES = {path.stem: path.read_text("utf-8") for path in sorted(ROOT.glob("book/manual/*.md"))}


def blocks(page, fence):
    """Plain `python` blocks are examples that run; `{code-block} python` ones cannot."""
    return re.findall(rf"^```{re.escape(fence)}\n(.*?)^```", PAGES[page], re.M | re.S)


def code_in(text):
    return re.findall(r"`([^`\n]+)`", text)


def table(page, heading):
    """The cells of the tables whose first heading is this."""
    bodies = re.findall(rf"^\| {re.escape(heading)} \|.*\n.*\n((?:\|.*\n)+)", PAGES[page], re.M)
    assert bodies
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in "".join(bodies).splitlines()]


def value_of(constant):
    module, _, name = constant.rpartition(".")
    return getattr(import_module(f"ventcel_core.{module}"), name)


COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for page in PAGES
    for line in "".join(blocks(page, "shell")).replace("\\\n", "").splitlines()
    if line.startswith("ventcel ")
]


BLOCK = f"""
import sys
sys.path.append({DISTRIBUTION_PACKAGES!r})
import gmsh
gmsh.initialize([], False)
gmsh.model.occ.addBox(0, 0, 0, 2, 1, 1)
gmsh.model.occ.synchronize()
gmsh.write("part.step")
"""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The files that the examples speak of."""
    path, mesh = tmp_path_factory.mktemp("inputs"), Disk().mesh(0.4)
    mesh.curved(1).save(path / "disk.msh")
    mesh.curved(3, "gmsh").save(path / "cubic.msh")
    (path / "plate.csv").write_text("x,y\n0,0\n2,0\n2,1\n1,1\n1,2\n0,2\n")
    faces = [f"3 {a} {b} {c}" for a in (0, 1) for b in (2, 3) for c in (4, 5)]
    tips = ["1 0 0", "-1 0 0", "0 1 0", "0 -1 0", "0 0 1", "0 0 -1"]
    (path / "gem.off").write_text("\n".join(["OFF", "6 8 0", *tips, *faces, ""]))
    subprocess.run([sys.executable, "-c", BLOCK], cwd=path, check=True, capture_output=True)
    return path


@pytest.fixture
def folder(inputs, tmp_path, monkeypatch):
    """A working folder with only those files."""
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path, dirs_exist_ok=True))
    monkeypatch.delenv("VENTCEL_CACHE", raising=False)
    return tmp_path


@pytest.fixture(scope="module")
def examples():
    """One object of each kind whose members the manual lists."""
    problem = Ventcel.from_solution(Disk(), "x")
    mesh = Disk().mesh(0.5).curved(2)
    space = ventcel_core.lagrange_space(mesh, 1)
    study = sweep(problem, 1, 1, [0.5, 0.3], cache=False)
    return {
        "Domain": Disk(),
        "Mesh": mesh.straight,
        "CurvedMesh": mesh,
        "Solution": solve(problem, mesh, 1),
        "Space": space,
        "Form": ventcel_core.mass(space),
        "Field": space.field(space.interpolate("x")),
        "System": assemble(problem, mesh, 1),
        "Eigenpairs": eigenpairs(mesh, 1),
        "Study": study,
        "Table": study.table(),
    }


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page, folder):
    exec("\n".join(blocks(page, "python")), {})


def test_the_readmes_examples_run(folder):
    names, readme = {}, (ROOT / "README.md").read_text("utf-8")
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", readme, re.M | re.S)), names)
    assert names["u"].flux("1 + x^2") == pytest.approx(-pi, rel=1e-3)


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: " ".join(words[:3]))
def test_commands_run(words, folder):
    """Those that are slow, or that need workers, are only parsed; other tests run their like."""
    arguments = parse_arguments(words)
    is_quick = words[0] in ("solve", "evolve", "study", "eigen", "mesh")
    if is_quick and not {"--jobs", "--scheduler"} & set(words):
        assert main(words) == 0
        files = [getattr(arguments, name, None) for name in ("out", "json", "table", "plot")]
        assert all(Path(file).stat().st_size for file in files if file)


def test_the_commands_and_options_are_those_of_the_parser():
    parser = build_parser()
    commands = parser._subparsers._group_actions[0].choices
    options = {name for p in [parser, *commands.values()] for name in p._option_string_actions}
    spans = " ".join(code_in(PAGES["cli"]))
    assert set(re.findall(r"(?<!\S)--?[a-z][-a-z]*", spans)) == options
    assert {row[0].split()[1].strip("`") for row in table("cli", "Command")} == set(commands)


def test_every_export_is_documented_with_its_signature():
    calls = [line for text in blocks("api", "{code-block} python") for line in text.split(")\n")]
    documented = set(code_in(PAGES["api"]))
    for call in filter(None, calls):
        name, _, parameters = call.partition("(")
        written = eval(f"lambda {' '.join(parameters.split())}: None")
        actual = inspect.signature(reduce(getattr, name.split("."), ventcel_core))
        bare = [p.replace(annotation=p.empty) for p in actual.parameters.values()]
        assert list(inspect.signature(written).parameters.values()) == bare, name
        documented.add(name)
    assert set(ventcel_core.__all__) <= documented


def test_every_folders_exports_are_listed():
    listed = {code_in(folder)[0]: set(code_in(names)) for folder, names in table("api", "From")}
    folders = (
        f"ventcel_core.{path.parent.name}" for path in ROOT.glob("ventcel_core/*/__init__.py")
    )
    exported = {name: set(getattr(import_module(name), "__all__", [])) for name in folders}
    assert listed == {name: names for name, names in exported.items() if names}


def test_the_listed_members_exist(examples):
    for kind, example in examples.items():
        for text in code_in(" ".join(row[0] for row in table("api", f"`{kind}`"))):
            member = getattr(example, text.partition("(")[0])
            if "(" in text:
                call = ast.parse(text, mode="eval").body
                names = [word.id for word in call.args] + [word.arg for word in call.keywords]
                inspect.signature(member).bind(**dict.fromkeys(names))


def test_formulas_are_read_or_refused_as_stated():
    for typed, meant in table("formats", "You may type"):
        assert {parse(text) for text in code_in(typed)} == {parse(*code_in(meant))}
    for refused, remedies in table("formats", "Refused"):
        with pytest.raises(InputError):
            parse(*code_in(refused))
        assert len({str(Formula(text)) for text in code_in(remedies)}) == 2
    listed = {text.partition("(")[0] for text in code_in(PAGES["formats"])}
    assert {name.replace("arc", "a") for name in FUNCTIONS} <= listed


def test_every_shape_is_listed_with_its_defaults():
    named = [code_in(row[0])[0] for row in table("formats", "Text")]
    assert all(parse_domain(text) == parse_domain(text.split(":")[0]) for text in named)
    assert {text.split(":")[0] for text in named} | {"curve"} == set(SHAPES)
    assert all(parse_domain(*code_in(row[0])).dim == 2 for row in table("formats", "For example"))


def test_the_fields_of_a_saved_study(examples):
    document = json.loads(json.dumps(examples["Study"].to_dict()))
    for heading, entry in (("Field", document), ("Field of a run", document["runs"][0])):
        assert {name for row in table("formats", heading) for name in code_in(row[0])} == set(entry)


@pytest.mark.parametrize(
    ("command", "data"),
    [
        ("solve", ["-f", "1", "-g", "x"]),
        ("eigen", []),
        ("evolve", ["--initial", "x", "--until", "1", "--steps", "4"]),
    ],
)
def test_the_fields_of_a_commands_json(tmp_path, command, data):
    path = tmp_path / "result.json"
    assert main([command, "--domain", "disk", "--size", "0.5", *data, "--json", str(path)]) == 0
    listed = {name for row in table("formats", f"Field of `{command}`") for name in code_in(row[0])}
    assert set(json.loads(path.read_text())) == {
        "format",
        "provenance",
        "h",
        "cells",
        "notes",
        *listed,
    }


@pytest.mark.parametrize(
    ("row", "constant"),
    [
        ("Highest order", "simplex.MAX_DEGREE"),
        ("Highest exponent", "fem.geometries.MAX_EXPONENT"),
        ("Iterations", "fem.solvers.linear.MAX_ITERATIONS"),
        ("Distance of an evaluation point", "fem.field.NEAR_ENOUGH"),
        ("Halvings", "fem.rough.subdivision.MAX_DEPTH"),
        ("Quadrature points", "fem.rough.subdivision.MAX_POINTS"),
        ("Characters", "formulas.limits.MAX_LENGTH"),
        ("Brackets", "formulas.limits.MAX_DEPTH"),
        ("Size of an exponent", "formulas.limits.MAX_EXPONENT"),
        ("Order of a Bessel", "formulas.limits.MAX_BESSEL_ORDER"),
        ("Operations", "formulas.limits.MAX_NODES"),
        ("Calls", "formulas.limits.MAX_STEPS"),
        ("Finest detail", "geometry.locate._FINEST"),
        ("Largest curvature", "mesh.gmsh.sizing._SHARPEST"),
        ("Turn", "mesh.gmsh.sizing.MAX_TURN"),
        ("Size, over", "mesh.gmsh.sizing.MAX_RATIO"),
        ("Ratio of an ellipsoid's", "mesh.gmsh.generate.MAX_ASPECT"),
        ("Distance of a file's", "mesh.checks.MAX_OFFSET"),
        ("Processor seconds", "mesh.gmsh.session.BASE_SECONDS"),
        ("Further seconds", "mesh.gmsh.session.SECONDS_PER_CELL"),
        ("Bytes", "memory.BYTES_PER_MATRIX_ENTRY"),
        ("Or, if no matrices are stored", "memory.BYTES_PER_NODE"),
        ("Further bytes", "memory.BYTES_PER_CELL"),
        ("Round-off", "study.rates.ROUND_OFF"),
        ("Share of that level", "study.rates.GEOMETRIC_SHARE"),
        ("Difference of the last", "study.rates.SETTLED"),
        ("Difference from the paper", "book.paper.TOLERANCE"),
    ],
)
def test_a_limit_has_the_value_of_its_constant(row, constant):
    (value,) = re.findall(rf"^\| {row}[^|]*\| (.*) \|$", PAGES["limits"], re.M)
    assert float(value.replace(",", "")) == value_of(constant)


@pytest.mark.parametrize(
    ("phrase", "constant"),
    [
        ("sought with {} sample", "mesh.checks._PROBES"),
        ("lies over {} times", "study.rates.FAR"),
        ("The cores, up to {}", "fem.threads._MOST_THREADS"),
        ("| {}; in `ventcel book`", "report.png.PIXELS_PER_INCH"),
    ],
)
def test_a_phrase_has_the_value_of_its_constant(phrase, constant):
    assert phrase.format(value_of(constant)) in PAGES["limits"]


def test_every_environment_variable_is_listed():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("ventcel_core/**/*.py"))
    listed = {code_in(row[0])[0] for row in table("limits", "Variable")}
    assert listed - {"OMP_NUM_THREADS"} == set(re.findall(r"VENTCEL_[A-Z_]+", source))


def test_the_contributors_paths_exist():
    paths = [text for text in code_in(PAGES["contributing"]) if re.fullmatch(r"\w+/[\w/.]*", text)]
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
