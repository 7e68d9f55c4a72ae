"""A prediction stands only where its hypotheses hold, and a rate is unmarked only if settled."""

import csv

import pytest

from ventcel_core import Disk, Study, Ventcel, sweep
from ventcel_core.mesh.straight import Mesh
from ventcel_core.study import task, workers

SIZES = [0.4, 0.2]


def predicted_degrees(study):
    return sorted({k for r, k, norm in study.keys if study.predicted(r, k, norm) is not None})


@pytest.mark.parametrize(
    ("problem", "degrees"),
    [
        (Ventcel.from_solution(Disk(), "(x^2 + y^2)^0.75"), []),
        (Ventcel.from_solution(Disk(), "r^3"), [1, 2]),
        (Ventcel.from_solution(Disk(), "sinh(r)/r"), [1, 2, 3]),
        (Ventcel(Disk(), 0, "sign(y)"), [1]),
        (Ventcel(Disk(), 0, "sign(y)", beta=0), []),
        (Ventcel(Disk(), 0, lambda x, y: y > 0.3), [1]),
        (Ventcel(Disk(), lambda x, y: (x * x + y * y) ** -0.5, 0), []),
    ],
)
def test_predictions_stop_at_the_degree_that_the_smoothness_allows(problem, degrees, tmp_path):
    study = sweep(problem, 2, [1, 2, 3], SIZES, cache=tmp_path)
    assert predicted_degrees(study) == degrees
    assert sum("smooth" in note for note in study.notes) == (len(degrees) < 3)
    study.save(tmp_path / "study")
    assert Study.load(tmp_path / "study") == study
    again = sweep(problem, 2, [1, 2, 3], SIZES, cache=tmp_path)
    assert (again.notes, again.references) == (study.notes, study.references)


def test_a_jump_in_g_leaves_p1_its_rates():
    study = sweep(Ventcel(Disk(), 0, "sign(y)"), 2, 1, [0.4, 0.2, 0.1, 0.05])
    for key in study.keys:
        assert study.rate(*key) == pytest.approx(study.predicted(*key), abs=0.2)


@pytest.mark.parametrize(("beta", "rate"), [(1e-6, 1), (1, 2)])
def test_a_small_beta_acts_as_none(beta, rate):
    study = sweep(Ventcel.from_solution(Disk(), "y e^x", beta=beta), 1, 2, [0.2, 0.1])
    assert study.rate(1, 2, "grad_surface") == pytest.approx(rate, abs=0.2)
    assert study.predicted(1, 2, "grad_surface") == (2 if beta == 1 else None)
    assert any("acts as 0" in note for note in study.notes) == (beta < 1)
    assert study.predicted(1, 2, "l2_bulk") == 2


def test_nodes_off_the_boundary_get_no_prediction(problem):
    def with_straight_nodes(mesh):
        nodes = mesh.curved(2).nodes
        nodes[: len(mesh.curved(2).offsets)] -= mesh.curved(2).offsets
        return Mesh(Disk(), mesh.vertices, mesh.cells, node_source=lambda _: nodes, node_gap=0.01)

    meshes = [with_straight_nodes(Disk().mesh(size)) for size in SIZES]
    study = sweep(problem, 2, 2, meshes=meshes, placement="gmsh")
    assert predicted_degrees(study) == [] and "off the boundary" in study.notes[0]
    assert predicted_degrees(sweep(problem, 2, 2, meshes=meshes)) == [2]


def test_errors_that_do_not_fall_are_noted():
    study = sweep(Ventcel(Disk(), 0, 1, exact="x"), 1, 1, SIZES)
    assert "do not fall" in study.notes[0] and "not be that of the data" in study.notes[0]


def test_a_rate_from_two_meshes_is_marked_in_csv_too():
    study = sweep(Ventcel.from_solution(Disk(), "1e6 + y e^x"), 4, 4, [0.4, 0.2, 0.1])
    assert len(study.slopes(4, 4, "grad_bulk")) == 1
    (row,) = csv.DictReader(study.table(["grad_bulk"]).to_csv().splitlines())
    assert [mark for name, mark in row.items() if name.endswith("mark")] == ["?"]


def test_a_worker_with_other_libraries_is_named_and_not_cached(problem, monkeypatch, tmp_path):
    theirs = task.solver_versions() | {"scipy": "0.1"}
    monkeypatch.setattr(task, "solver_versions", lambda: theirs)
    monkeypatch.setattr(workers, "run_in_processes", lambda *given: workers.run_here(*given[:2]))
    study = sweep(problem, 1, 1, SIZES, jobs=2, cache=tmp_path)
    assert study.notes == ["Some cases were computed by scipy 0.1."]
    assert not list(tmp_path.iterdir())
