import io
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from math import pi

import pytest

import ventcel_core
from ventcel_core import Disk, Lift, SolveError, Study, Ventcel, sweep
from ventcel_core.book import paper
from ventcel_core.cli import build_parser, commands
from ventcel_core.cli.parser import parse_arguments
from ventcel_core.study import levels, task

STUDY = "study --domain disk --solution y*exp(x) -r 2 -k 2"
COMMAND = [sys.executable, "-m", "ventcel_core"]


def test_help_imports_nothing_numerical():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "ventcel_core" in imported and "reproduce" in result.stdout
    assert not imported & {"numpy", "scipy", "sympy", "gmsh", "matplotlib", "modepy", "pyamg"}


def test_version(ventcel):
    assert ventcel("--version") == (0, f"ventcel {ventcel_core.__version__}\n", "")


def test_the_examples_in_the_help_parse():
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        example = parser.format_help().splitlines()[-1]
        assert parse_arguments(shlex.split(example)[1:]).command == name


def test_a_formula_may_start_with_a_minus_sign():
    line = "study --domain -1+x^2+y^2 --solution -x -f -y*exp(x) -g '-1 - x' --beta -1e-3 -r 1 -r 2"
    given = parse_arguments(shlex.split(line))
    assert (given.domain, given.solution) == ("-1+x^2+y^2", "-x")
    assert (given.f, given.g, given.beta, given.r) == ("-y*exp(x)", "-1 - x", -1e-3, [1, 2])


def test_study_writes_what_python_computes(ventcel, tmp_path):
    options = "--alpha 2 --beta 3 --kappa 4 --placement paper --lift hybrid --lift-exponent 5"
    files = "--json s.json --csv s.csv --table s.tex --plot s.svg"
    status, output, progress = ventcel(f"{STUDY} --sizes 0.4 0.2 {options} {files}")
    problem = Ventcel.from_solution(Disk(), "y*exp(x)", 2, 3, 4)
    expected = sweep(problem, 2, 2, [0.4, 0.2], placement="paper", lift=Lift("hybrid", 5))
    assert status == 0 and repr(expected) in output and progress.endswith("2/2 cases\n")

    document = json.loads((tmp_path / "s.json").read_text())
    assert document["format"] == 1 and set(document["provenance"]) == {"inputs", "versions"}
    assert [run["errors"] for run in document["runs"]] == [run.errors for run in expected.runs]
    assert set(document["runs"][0]) >= {"r", "k", "h", "cells", "dofs", "errors", "seconds"}
    assert set(document["rates"][0]) >= {"r", "k", "norm", "rate"}
    assert (tmp_path / "s.csv").read_text().startswith("r,k,h,")
    assert (tmp_path / "s.tex").read_text() == expected.table().to_latex()
    assert b"<svg" in (tmp_path / "s.svg").read_bytes()


def test_study_estimates_rates_from_data_alone(ventcel):
    line = "study --domain disk -f 1 -g -x^2 -r 1 -k 1 --sizes 0.3 --refine 2 --json s.json"
    assert ventcel(line)[0] == 0
    assert Study.load("s.json").rate(1, 1, "l2_bulk") == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("radius", [1e-3, 1e3])
def test_default_sizes_follow_the_domain(ventcel, radius):
    line = f"study --domain disk:radius={radius} --solution x^2 -r 1 -k 1 --json s.json"
    assert ventcel(line)[0] == 0
    cells = [run.cells for run in Study.load("s.json").runs]
    assert cells == pytest.approx([312, 1250, 5000], rel=0.2)


def test_solve_prints_the_norms_and_saves_the_solution(ventcel, tmp_path):
    status, output, _ = ventcel("solve --domain disk -f 0 -g -3x --size 0.2 --out u.vtu")
    assert status == 0 and b"<VTKFile" in (tmp_path / "u.vtu").read_bytes()
    assert float(output.splitlines()[2].split()[-1]) == pytest.approx(0.8862269, rel=1e-4)  # √π/2


def test_solve_on_a_surface(ventcel, tmp_path):
    status, output, _ = ventcel(
        "solve --domain ball --surface -g 3z --size .4 --out u.vtu --plot u.png"
    )
    assert status == 0 and (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")
    assert float(output.splitlines()[2].split()[-1]) == pytest.approx(2.046653, rel=1e-3)  # √(4π/3)


def test_solve_writes_its_figures_as_json(ventcel, tmp_path):
    """u = 2 + x has the mean 2, and (β + 1 + α) x on the circle."""
    line = "solve --domain disk -f 0 -g '4/3 + 8x/3' --alpha 2/3 --size 1/5 --json s.json"
    assert ventcel(line)[0] == 0 and [path.name for path in tmp_path.iterdir()] == ["s.json"]
    document = json.loads((tmp_path / "s.json").read_text())
    assert (document["format"], document["errors"], document["notes"]) == (1, None, [])
    assert document["measures"] == pytest.approx({"bulk": pi, "surface": 2 * pi}, rel=1e-10)
    assert document["integrals"] == pytest.approx({"bulk": 2 * pi, "surface": 4 * pi}, rel=1e-5)
    assert document["range"] == pytest.approx([1, 3], abs=1e-3)
    assert document["norms"]["grad_bulk"] == pytest.approx(pi**0.5, rel=1e-5)
    assert document["provenance"]["inputs"]["size"] == 0.2


@pytest.mark.parametrize(
    ("options", "recorded"),
    [
        ("-f 0 -g 5x --sigma 3", {"sigma": 3}),
        ("-f -2x -g 4x --sigma 1+r^2", {"sigma": "x**2 + y**2 + 1"}),
        ("-f x^3 -g 'x (3 + y)' --kappa x^2 --alpha 1+ny", {"kappa": "x**2", "alpha": "ny + 1"}),
        ("-f 0 -g '4x + 2xy' --beta 2+y", {"beta": "y + 2"}),
        ("--surface -g '5x + 2xy' --alpha 3 --beta 2+y", {"alpha": 3, "beta": "y + 2"}),
        ("-f 0 -g 2x --zero-mean", {"alpha": 0, "zero_mean": True}),
        ("--surface -g x --zero-mean", {"alpha": 0, "zero_mean": True}),
    ],
)
def test_coefficients_are_used_shown_and_recorded(ventcel, tmp_path, options, recorded):
    """The data are those of u = x, worked out by hand."""
    line = f"solve --domain disk --solution x {options} --size 0.3 --json s.json"
    status, _, messages = ventcel(line)
    document = json.loads((tmp_path / "s.json").read_text())
    assert status == 0 and document["errors"]["l2_surface"] < 1e-4
    assert recorded.items() <= document["provenance"]["inputs"].items()
    for name, value in recorded.items():
        assert ("zero mean" if name == "zero_mean" else f"{name} = {value}") in messages


def test_zero_mean_needs_data_that_cancel(ventcel, tmp_path):
    """u = 1/8 − r²/4."""
    line = "solve --domain disk -f 1 --zero-mean --size 0.3 --json s.json"
    assert ventcel(f"{line} -g -1/2")[0] == 0
    document = json.loads((tmp_path / "s.json").read_text())
    assert document["integrals"] == pytest.approx({"bulk": 0, "surface": -pi / 4}, abs=1e-4)
    status, _, message = ventcel(f"{line} -g 0")
    assert status == 2 and "not compatible" in message and "3.14159" in message


def test_study_keeps_its_rates_with_a_varying_sigma_and_zero_mean(ventcel):
    assert ventcel(f"{STUDY} --sigma 2+x --zero-mean --size 0.3 --refine 2 --json s.json")[0] == 0
    study = Study.load("s.json")
    assert study.rate(2, 2, "l2_surface") == pytest.approx(3, abs=0.1)
    assert study.provenance["inputs"]["sigma"] == "x + 2"


def test_notes_stand_under_the_table_and_in_the_json(ventcel, tmp_path):
    status, output, messages = ventcel("solve --domain disk --solution r^1.5 --size .4 --json s")
    document = json.loads((tmp_path / "s").read_text())
    (note,) = document["notes"]
    assert status == 0 and "not smooth at (0, 0)" in note and note in output
    assert "warning" not in messages and 0 < document["errors"]["l2_bulk"] < 1e-2


def test_a_gradient_lost_in_round_off_shows_as_a_bound(ventcel):
    output = ventcel("solve --domain disk -f 0 -g 1 --alpha 1e-15 --size 0.3 -r 6 --json s")[1]
    assert float(output.splitlines()[2].split()[-1]) == pytest.approx(1e15 * pi**0.5, rel=1e-7)
    assert "<" in output.splitlines()[3]


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("solve -f 'x[0] x[1]' -g 2nx --json s --domain r=2", ["r = 2", "f = x*y", "g = 2*nx"]),
        ("study --solution xy^2 -r 1 -k 1 --domain x^2+y^2-1", ["solution = x*y**2", "x**2"]),
        ("eigen --count 1 --beta 1/8 --domain ellipse", ["a=1.5,b=1", "beta = 0.125"]),
    ],
)
def test_every_command_shows_how_it_read_its_input(ventcel, line, shown):
    status, _, messages = ventcel(f"{line} --size 0.5")
    assert status == 0 and all(text in messages for text in shown)


def test_eigen_shows_significant_digits(ventcel):
    output = ventcel("eigen --domain disk:radius=1e9 --alpha 0 --beta 0 --size 2e8 --count 2")[1]
    assert re.match(r"2 +1\.0000+e-09 ", output.splitlines()[3])


def test_eigen_shows_its_convergence(ventcel, tmp_path):
    """With r = k = 2 on the disk, an eigenvalue's error falls as h⁴."""
    output = ventcel("eigen --domain disk --size .5 --refine 3 -r 2 -k 2 --count 2 --json e")[1]
    rows = [line.split() for line in output.splitlines()[6:10]]
    assert [row[-1][-1] == "?" for row in rows] == [False, False, True, False]
    assert float(rows[-1][-1]) == pytest.approx(4, abs=0.2)
    document = json.loads((tmp_path / "e").read_text())
    assert len(document["levels"]) == 4 and document["notes"] == []
    for level in [*document["levels"], document]:
        assert level["estimates"][1] / 5 < abs(level["eigenvalues"][1] - 3) < level["estimates"][1]


def test_eigen_gives_the_disks_closed_form(ventcel, tmp_path):
    line = "eigen --domain disk --count 5 --alpha 0 --beta 2 --size 0.2 --json e.json --plot e.pdf"
    assert ventcel(line)[0] == 0
    document = json.loads((tmp_path / "e.json").read_text())
    assert document["format"] == 1 and (tmp_path / "e.pdf").read_bytes().startswith(b"%PDF")
    assert document["eigenvalues"] == pytest.approx([0, 3, 3, 10, 10], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("disk --alpha 0 --beta 0 --sigma 1+1", [0, 2, 2, 4]),
        ("ball --surface", [0, 2, 2, 2]),
        ("disk:radius=2 --surface --alpha 1 --beta 4 --refine 1 --plot e.png", [1, 2, 2, 5]),
        ("annulus --surface --kappa 0/1", [0, 0, 1, 1]),
    ],
)
def test_eigen_with_sigma_or_on_a_surface(ventcel, tmp_path, options, expected):
    assert ventcel(f"eigen --domain {options} --count 4 --size 0.3 --json e.json")[0] == 0
    document = json.loads((tmp_path / "e.json").read_text())
    assert document["eigenvalues"] == pytest.approx(expected, rel=1e-4)
    assert document["provenance"]["inputs"].get("surface", False) == ("--surface" in options)


def test_reproduce_meets_all_72_published_rates(ventcel, tmp_path):
    status, output, _ = ventcel("reproduce --json r.json --csv r.csv --table r.md")
    assert status == 0 and "72 of 72" in output
    document = json.loads((tmp_path / "r.json").read_text())
    rates = document["sphere"]["rates"] + document["disk"]["rates"]
    assert len(rates) == 72 and all(abs(e["rate"] - e["paper"]) <= 0.2 for e in rates)
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 73
    assert Study.load("r.json", "disk").orders == [1, 2, 3]


def test_reproduce_fails_when_rates_disagree(ventcel, monkeypatch):
    monkeypatch.setattr(paper, "SIZES", {"disk": (1.0, 0.7)})
    status, output, message = ventcel("reproduce")
    assert status == 1 and "!" in output and "disagree" in message


def test_book_and_init_pass_their_arguments_on(ventcel, monkeypatch):
    calls = []
    monkeypatch.setattr("ventcel_core.book.build_book", lambda *a, **o: calls.append((a, o)))
    monkeypatch.setattr("ventcel_core.book.init_project", lambda folder: [folder])
    assert ventcel("book --quick --chapters disk law --parameters p.yml --jobs 2")[0] == 0
    assert ventcel("book --quick --chapters disk law --parameters p.yml --jobs 2 --pdf")[0] == 0
    options = {"quick": True, "chapters": ["disk", "law"], "parameters": "p.yml", "jobs": 2}
    assert calls == [(("_build",), options | {"pdf": pdf}) for pdf in (False, True)]
    assert "1 files in copy" in ventcel("init copy")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("study --solution x", "--domain"),
        ("study --domain disk", "--solution"),
        ("study --domain disk -f 1", "-g"),
        ("study --domain disc --solution x", "disk"),
        ("study --domain disk --solution w", "w"),
        ("study --domain ball --surface --solution x --beta 0", "beta is 0"),
        ("study --domain ball --surface --solution x --sigma 2", "no kappa or sigma"),
        ("eigen --domain disk --surface --kappa x", "no kappa or sigma"),
        ("eigen --domain disk --surface --out u.vtu", "See ventcel eigen --help"),
        (f"{STUDY} -r 9", "order"),
        (f"{STUDY} --sizes -0.1", "size"),
        (f"{STUDY} --sizes nan", "size"),
        (f"{STUDY} --sizes 0.1 --mesh a.msh", "not allowed"),
        (f"{STUDY} --mesh a.msh", "a.msh"),
        (f"{STUDY} --alpha 0", "well posed"),
        (f"{STUDY} --beta -inf", "beta"),
        (f"{STUDY} --jobs 0", "whole number"),
        (f"{STUDY} --max-memory 0.001 --sizes 0.05", "--max-memory"),
        (f"{STUDY} --json absent/s.json", "folder"),
        (f"{STUDY} --json ''", "folder"),
        (f"{STUDY} --plot s.gif", ".png"),
        (f"{STUDY} --json s --csv ./s", "both name"),
        (f"{STUDY} --mesh a.msh --json a.msh", "both name"),
        ("solve --domain disk -f 1 -g 1 --out u.txt", ".vtu"),
        ("solve --domain disk -f 1 -g 1", "--json"),
        (f"{STUDY} --alpha x", "alpha is -1 at (-1, 0)"),
        (f"{STUDY} --sigma 0", "sigma is 0"),
        (f"{STUDY} --sigma 1-r^2", "sigma is 0 at"),
        (f"{STUDY} --sigma 2+nx", "only on the boundary"),
        (f"{STUDY} --sigma 2+sign(x)", "jumps"),
        (f"{STUDY} --zero-mean --alpha 1", "fixes it already"),
        (f"{STUDY} --zero-mean --kappa 1", "fixes it already"),
        ("solve --domain disk -f 1 -g 1 --out u.vtu -k 7", "degree"),
        ("solve --domain ball -f 1 -g 1 --out u.vtu --size 1e-4", "GB"),
        ("eigen --domain disk --kappa -1", "kappa"),
        ("eigen --domain disk --placement best", "lenoir"),
        ("reproduce --json .", "folder"),
    ],
)
def test_bad_input_exits_2_before_any_meshing(ventcel, monkeypatch, tmp_path, line, cause):
    monkeypatch.setattr(levels, "generate", lambda *_, **__: pytest.fail("meshed"))
    before = dict(os.environ)
    status, output, message = ventcel(line)
    assert (status, output) == (2, "") and cause in message
    assert not list(tmp_path.iterdir()) and os.environ == before


def test_a_failed_case_exits_1_and_the_others_are_saved(ventcel, monkeypatch):
    solve = task.solve

    def flaky(problem, mesh, degree, **options):
        if degree == 2:
            raise SolveError("It diverged.")
        return solve(problem, mesh, degree, **options)

    monkeypatch.setattr(task, "solve", flaky)
    status, _, message = ventcel(f"{STUDY} -k 1 --sizes 0.5 --json s.json")
    assert status == 1 and "1 of 2 cases failed" in message and "It diverged" in message
    assert Study.load("s.json").degrees == [1]


@pytest.mark.parametrize(
    ("error", "status", "cause"),
    [(MemoryError, 1, "Memory"), (KeyboardInterrupt, 130, "Interrupted"), (KeyError, 1, "fault")],
)
def test_no_failure_gives_a_traceback(ventcel, monkeypatch, error, status, cause):
    def fail(arguments):
        raise error

    monkeypatch.setattr(commands, "study", fail)
    result = ventcel(STUDY)
    assert result[0] == status and cause in result[2]


def test_a_terminal_without_unicode_gets_names(ventcel, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    assert ventcel(f"{STUDY} --sizes 0.5")[0] == 0
    assert ventcel(f"{STUDY} --surface -f 1")[0] == 2
    assert b"L2(Omega)" in terminal.buffer.getvalue() and b"Gamma" in terminal.buffer.getvalue()


@pytest.mark.skipif(os.name != "posix", reason="needs pipes")
def test_a_closed_pipe_is_silent_and_loses_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, *STUDY.split(), "--sizes", "0.5", "--json", tmp_path / "s.json"]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert result.returncode == 141 and "Error" not in result.stderr
    assert len(Study.load(tmp_path / "s.json").runs) == 1


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_ctrl_c_stops_a_parallel_sweep_quietly_and_keeps_its_cases(tmp_path):
    launch = (
        "import signal, sys, ventcel_core.cli as cli, ventcel_core.study.progress as progress;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "progress.LOG_SECONDS = 0; sys.exit(cli.main())"
    )
    line = "study --domain disk --solution exp(x) --sizes 0.5 0.02 0.01 --jobs 2 --cache ."
    command = [sys.executable, "-c", launch, *line.split()]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True, "cwd": tmp_path}
    with subprocess.Popen(command, **options) as process:
        assert "1/36 cases\n" in process.stderr  # which reads up to that line
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        rest = [line for line in process.stderr if "/36 cases" not in line]
    assert (process.returncode, rest) == (130, ["ventcel: Interrupted.\n"])
    assert list(tmp_path.glob("*.json"))


def test_a_split_study_prints_and_saves_both_parts(ventcel, tmp_path):
    files = "--json s.json --csv s.csv --table s.md --plot s.svg"
    status, out, _ = ventcel(f"{STUDY} --size 0.4 --refine 2 --split --placement arclength {files}")
    assert status == 0
    for text in out, (tmp_path / "s.md").read_text("utf-8"):
        assert all(name in text for name in ("Whole", "Geometry", "Approximation"))
    assert "errors_geometry_l2_bulk" in (tmp_path / "s.csv").read_text()
    part = Study.load("s.json").part("geometry")
    assert part.predicted(2, 2, "grad_bulk") == 3.5
    assert part.rate(2, 2, "grad_bulk") == pytest.approx(3.5, abs=0.2)


@pytest.mark.parametrize(
    ("line", "error_in"),
    [
        ("solve --solution 1", lambda saved: saved["errors"]["l2_bulk"]),
        ("study --solution 1", lambda saved: saved["runs"][0]["errors"]["l2_bulk"]),
        ("eigen", lambda saved: abs(saved["eigenvalues"][1] - 3)),
        ("eigen --surface", lambda saved: abs(saved["eigenvalues"][1] - 1)),
    ],
)
def test_the_exact_geometry_removes_the_error_of_straight_cells(ventcel, tmp_path, line, error_in):
    for geometry in ("mesh", "exact"):
        method = f"--domain disk --size 0.3 -r 1 -k 4 --geometry {geometry}"
        assert ventcel(f"{line} {method} --json out.json")[0] == 0
        saved = json.loads((tmp_path / "out.json").read_text())
        assert saved["provenance"]["inputs"]["geometry"] == geometry
        assert error_in(saved) < 1e-7 if geometry == "exact" else error_in(saved) > 1e-3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--geometry curved", "invalid choice"),
        ("--geometry exact --split", "no geometric part"),
        ("--geometry exact --lift hybrid", "differs from b"),
    ],
)
def test_a_geometry_that_cannot_be_used_is_bad_input(ventcel, options, cause):
    status, out, error = ventcel(f"{STUDY} --size 0.4 {options}")
    assert (status, out) == (2, "") and cause in error
