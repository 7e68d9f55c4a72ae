import itertools
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from ventcel_core import (
    Ball,
    Disk,
    InputError,
    Kite,
    SolveError,
    Study,
    SurfaceProblem,
    Torus,
    Ventcel,
    solve,
    sweep,
)
from ventcel_core.mesh.straight import Mesh
from ventcel_core.study import levels, plan, task
from ventcel_core.study.sweep import SweepWarning

SIZES = [0.4, 0.2]


def test_a_run_is_the_single_solve(problem, tmp_path):
    study = sweep(problem, np.array([2]), [3, 3], [0.2, 0.4, 0.2])
    solution = solve(problem, Disk().mesh(0.2).curved(2), 3)
    coarse, fine = study.runs
    assert (fine.errors, fine.dofs) == (solution.errors(), solution.dofs)
    assert fine.h == pytest.approx((np.pi / fine.cells) ** 0.5, rel=0.01)
    assert coarse.diameter > coarse.h > fine.h
    assert study.provenance["inputs"]["sizes"] == SIZES
    assert study.provenance["versions"]["gmsh"].startswith("4.")
    study.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json") == study


def test_one_size_gives_errors_and_no_rates(problem):
    study = sweep(problem, 1, 1, 0.4)
    assert {entry["rate"] for entry in study.to_dict()["rates"]} == {None}
    assert f"{study.runs[0].errors['l2_bulk']:.2e}" in repr(study)


def test_shared_work_is_done_once_and_counted_once(problem, monkeypatch):
    clock = itertools.count()  # each timed step then lasts one second
    for module in (levels, plan):
        monkeypatch.setattr(module, "perf_counter", lambda: next(clock))
    runs = sweep(problem, [1, 2, 3], [1, 2], SIZES).runs
    assert sum(run.seconds["mesh"] for run in runs) == pytest.approx(2)
    assert sum(run.seconds["curve"] for run in runs) == pytest.approx(6)
    assert list(runs[0].seconds) == ["mesh", "curve", "assemble", "solve", "errors"]


def test_a_surface_problem_takes_the_boundary_of_a_volume_mesh():
    mesh = Ball().mesh(0.6)
    study = sweep(SurfaceProblem.from_solution(Ball(), "exp(y)"), 2, 2, meshes=mesh, refine=1)
    assert study.norms == ["l2_surface", "grad_surface", "h1_surface"]
    assert [run.cells / len(mesh.boundary.cells) for run in study.runs] == [1, 4]
    assert study.rate(2, 2, "grad_surface") == pytest.approx(2, abs=0.2)


def test_estimates_without_an_exact_solution_match_the_true_errors(problem):
    blind = Ventcel(Disk(), "-y*exp(x)", "y*exp(x)*(3 + 4x - y^2)")
    estimated, true = (sweep(p, 2, 2, 0.3, refine=2) for p in (blind, problem))
    assert estimated.estimated and estimated.runs[-1].errors == {}
    for key in true.keys:
        assert estimated.series(*key)[1] == pytest.approx(true.series(*key)[1][:2], rel=0.1)
        assert estimated.rate(*key) == pytest.approx(true.slopes(*key)[0], abs=0.1)
    assert "unequal" in repr(sweep(blind, 1, 1, [0.5, 0.4, 0.2]))
    with pytest.raises(InputError, match="Give two meshes"):
        sweep(blind, 1, 1, 0.3)


def test_notes_on_a_mesh_are_shown(problem):
    mesh = Disk().mesh(0.4)
    noted = Mesh(Disk(), mesh.vertices, mesh.cells, notes=["Split 3 cells."])
    assert repr(sweep(problem, [1, 2], 1, meshes=noted)).count("Split 3 cells.") == 1


def test_default_sizes_are_never_too_coarse_for_the_shape():
    narrow = Torus(1, 0.97)
    with pytest.raises(InputError, match="too coarse"):
        narrow.mesh(0.5, surface=True)  # about what its area would suggest
    coarsest = levels.default_sizes(narrow, surface=True)[0]
    assert coarsest > 0.05 and narrow.mesh(coarsest, surface=True).is_surface


def test_notes_go_from_coarse_to_fine():
    study = sweep(Ventcel.from_solution(Kite(), "x"), 1, 1, [0.1, 0.14, 0.2])
    labels = dict.fromkeys(note.split(":")[0] for note in study.notes)
    assert list(labels) == ["On size 0.2", "On size 0.14", "On size 0.1"]


def test_a_file_edited_during_a_serial_sweep_is_not_blamed(problem, monkeypatch):
    monkeypatch.setattr(task, "solver_versions", lambda: {"source": "before the edit"})
    assert sweep(problem, 1, 1, 0.4).notes == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"orders": [1, 7]}, "order"),
        ({"degrees": [1.5]}, "degree"),
        ({"degrees": []}, "No degree"),
        ({"sizes": [0.4, -1]}, "size"),
        ({"sizes": "fine"}, "size"),
        ({"sizes": None}, "either"),
        ({"meshes": ["a.msh"]}, "either"),
        ({"sizes": None, "meshes": [3]}, "straight mesh"),
        ({"sizes": [0.4, 1e-6]}, "GB"),
        ({"refine": 15}, "GB"),
        ({"refine": -1}, "refine"),
        ({"refine": 1, "placement": "gmsh"}, "lenoir"),
        ({"placement": "best"}, "lenoir"),
        ({"lift": "best"}, "elliott-ranner"),
        ({"jobs": 0}, "jobs"),
        ({"cache": True}, "folder"),
        ({"cache": __file__}, "folder"),
        ({"client": 3}, "Dask client"),
    ],
)
def test_bad_input_is_refused_before_any_meshing(problem, monkeypatch, options, cause):
    monkeypatch.setattr(levels, "generate", lambda *_, **__: pytest.fail("meshed"))
    with pytest.raises(InputError, match=cause):
        sweep(problem, **({"sizes": SIZES} | options))


def test_a_mesh_of_another_domain_is_refused(problem):
    with pytest.raises(InputError, match="problem's domain"):
        sweep(problem, meshes=Disk(2).mesh(1))


def test_data_without_a_value_are_refused_before_any_solve(solves):
    with pytest.raises(InputError, match="not finite"):
        sweep(Ventcel(Disk(), "sqrt(x)", 0), sizes=SIZES)
    assert solves == []


def test_a_failed_case_is_reported_and_loses_no_other(problem, monkeypatch, tmp_path):
    def flaky(problem, mesh, degree, **options):
        if degree == 2:
            raise SolveError("It diverged.")
        return solve(problem, mesh, degree, **options)

    monkeypatch.setattr(task, "solve", flaky)
    with pytest.warns(SweepWarning, match=r"size 0.4 for \(r, k\) = \(1, 2\): It diverged"):
        study = sweep(problem, 1, [1, 2, 3], SIZES)
    assert (study.degrees, len(study.runs), len(study.failures)) == ([1, 3], 4, 2)
    study.save(tmp_path / "study.json")
    assert "It diverged" in Study.load(tmp_path / "study.json")._repr_html_()
    with pytest.raises(SolveError, match="It diverged"):
        sweep(problem, 1, 2, SIZES)


def test_a_mesh_that_cannot_be_curved_loses_no_other(problem):
    meshes = [Disk().mesh(0.4), Disk().mesh(0.4).refined()]
    with pytest.warns(SweepWarning, match="mesh 2"):
        study = sweep(problem, [1, 2], 1, meshes=meshes, placement="gmsh")
    assert [(f.r, f.bad_input) for f in study.failures] == [(2, True)]
    assert len(study.runs) == 3


@pytest.mark.parametrize(("live", "progress"), [(True, None), (False, None), (True, False)])
def test_only_a_live_notebook_gets_a_bar(problem, monkeypatch, capsys, live, progress):
    shell = SimpleNamespace(parent_header={"content": {"allow_stdin": live}})
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    sweep(problem, 1, 1, SIZES, progress=progress)
    output, errors = capsys.readouterr()
    assert output == ""
    assert "0/2 cases" in errors if live and progress is None else errors == ""
