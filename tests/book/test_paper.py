from math import pi

import numpy as np
import pytest

from ventcel_core import Disk, Study, Ventcel, sweep
from ventcel_core.book import paper


def test_the_published_rates_fill_the_three_tables():
    entries = paper.published()
    assert sorted((e.experiment, e.norm, e.r, e.k) for e in entries) == sorted(
        (experiment, norm, r, k)
        for experiment, norms in paper.TABLES
        for norm in norms
        for r in (1, 2, 3)
        for k in (1, 2, 3, 4)
    )
    red = [entry.paper for entry in entries if entry.unexpected]
    assert red == [3.92, 3.92, 3.91, 2.45, 3.44, 1.47, 2.42]


def test_the_disks_have_40_to_320_boundary_edges():
    edges = [len(Disk().mesh(size).boundary.cells) for size in paper.SIZES["disk"]]
    assert edges == [40, 80, 160, 320]


def test_aligning_turns_the_mesh_and_its_nodes_rigidly():
    mesh = Disk().mesh(0.2)
    turned = paper.aligned(mesh)
    assert np.sort(turned.measures) == pytest.approx(np.sort(mesh.measures))
    assert turned.own_nodes(3)[:, :3] == pytest.approx(turned.vertices[turned.cells])
    again = paper.aligned(turned).vertices
    assert np.sort(again[:, 0]) == pytest.approx(np.sort(turned.vertices[:, 0]))


def test_the_lattice_direction_moves_the_error_and_a_common_one_leaves_the_rate():
    meshes, errors = [Disk().mesh(2 * pi / n) for n in (80, 160)], []
    for angle in (0, pi / 6):
        turned = [paper.aligned(mesh, angle) for mesh in meshes]
        study = sweep(paper.problem("disk"), 2, 2, meshes=turned, cache=False)
        errors.append(study.runs[-1].errors["l2_bulk"])
        assert study.rate(2, 2, "l2_bulk") == pytest.approx(3.14, abs=paper.TOLERANCE)
    assert errors[0] / errors[1] == pytest.approx(1.5, abs=0.1)


def test_a_case_that_was_not_run_does_not_agree():
    study = paper.run("disk", paper.SIZES["disk"][:2], orders=1, degrees=2, cache=False)
    comparisons = paper.compare({"disk": study})
    absent = [entry for entry in comparisons if (entry.r, entry.k) != (1, 2)]
    assert (len(comparisons), len(absent)) == (48, 44)
    assert all(entry.ours is None and not entry.agrees for entry in absent)
    assert "(1.50)" in repr(study.table(beside="paper"))
    assert "(1.50)" in repr(paper.comparison_table({"disk": study}))


@pytest.mark.parametrize(
    ("solution", "alpha", "experiment"),
    [("exp(x) * y", 1.0, "disk"), ("x*exp(y)", 1, None), ("y*exp(x)", 2, None)],
)
def test_only_the_papers_problem_shares_rates_with_it(solution, alpha, experiment):
    study = sweep(Ventcel.from_solution(Disk(), solution, alpha), [1, 4], 1, [0.5, 0.3])
    assert paper.experiment_of(study) == experiment
    shared = [entry.key for entry in paper.shared_rates(study, ["l2_bulk"])]
    assert shared == ([(1, 1, "l2_bulk")] if experiment else [])
    assert bool(paper.largest_difference(paper.shared_rates(study))) == bool(experiment)


def test_a_reproduction_needs_the_method_and_the_two_finest_meshes():
    study = paper.run("sphere", paper.SIZES["sphere"][-2:], orders=1, degrees=1)
    assert paper.is_reproduction(study)
    changes = {"placement": "lenoir", "lift": "hybrid", "lift_exponent": 2, "sizes": [0.2, 0.05]}
    for name, value in changes.items():
        inputs = study.provenance["inputs"] | {name: value}
        assert not paper.is_reproduction(Study(study.runs, {"inputs": inputs}))
    assert not paper.is_reproduction(Study(study.runs))
