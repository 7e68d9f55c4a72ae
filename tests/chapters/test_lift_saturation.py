import numpy as np
import pytest

from figures import lift_saturation
from figures.lift_saturation import transport_errors
from ventcel_core import Ball, Disk, Ellipse, Ventcel, assemble
from ventcel_core.fem import lattice_points, lifted_map, mesh_map
from ventcel_core.formulas import Formula


@pytest.mark.parametrize("lift", ["paper", "elliott-ranner", "hybrid"])
@pytest.mark.parametrize("domain", [Ellipse(), Ball()], ids=str)
def test_transport_is_the_error_of_a_function_that_the_space_holds(domain, lift):
    problem, curved = Ventcel.from_solution(domain, "x*y + x"), domain.mesh(0.5).curved(2)
    system = assemble(problem, curved, 4, lift)
    errors = system.solution(problem.exact(*system.nodes.T)).errors(extra_degree=4)
    for norm, value in transport_errors(problem.exact, curved, lift).items():
        assert value == pytest.approx(errors[norm], rel=0.01)


def test_a_constant_is_not_changed():
    errors = transport_errors(Formula(3, ("x", "y")), Disk().mesh(0.5).curved(2), "elliott-ranner")
    assert errors == {"l2_bulk": 0, "grad_bulk": 0}


def test_transport_does_not_depend_on_how_many_points_are_taken_at_once(monkeypatch):
    u, curved = Formula("y*exp(x)", ("x", "y")), Ellipse().mesh(0.5).curved(2)
    together = transport_errors(u, curved, "hybrid")
    monkeypatch.setattr(lift_saturation, "_POINTS_AT_ONCE", 1)
    assert transport_errors(u, curved, "hybrid") == pytest.approx(together, rel=1e-9)


def test_the_released_path_still_leads_here():
    from ventcel_core.study.displacement import transport_errors as released

    assert released is transport_errors


def test_the_first_order_of_the_transport_error_leaves_the_stated_remainders():
    u, x = Formula("y*exp(x)", ("x", "y")), np.array([0.3, 0.8])
    value, gradient = u.value_and_gradient(*x)

    def remainders(size, stretch):
        w, Dw = size * np.array([1, -2]), stretch * np.array([[1, 2], [-3, 0.5]])
        moved, moved_gradient = u.value_and_gradient(*(x + w))
        lifted_gradient = np.linalg.solve((np.eye(2) + Dw).T, gradient)
        rest = moved_gradient - lifted_gradient - Dw.T @ gradient
        return np.array([abs(moved - value - w @ gradient), np.linalg.norm(rest)])

    assert remainders(2e-4, 0) / remainders(1e-4, 0) == pytest.approx([4, 2], rel=0.01)
    assert remainders(0, 2e-4)[1] / remainders(0, 1e-4)[1] == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("r", [2, 3])
def test_the_displacement_of_the_old_lift_has_a_remainder_of_third_order(r):
    points = lattice_points(2, 8)
    l0, l1, _ = points.T
    shape = 4 * l0 * l1 * ((l0 + l1) ** r - 1)

    def remainder(mesh):
        curved, moved = mesh.curved(r), mesh.contacts == 2
        w = lifted_map(curved, "elliott-ranner").points(points) - mesh_map(curved).points(points)
        middle = mesh.vertices[mesh.cells[moved, :2]].mean(axis=1)
        bulge = mesh.domain.project(middle) - middle
        return abs(w[moved] - shape[:, None] * bulge[:, None]).max()

    coarse = Ellipse().mesh(0.1)
    assert np.log2(remainder(coarse) / remainder(coarse.refined())) == pytest.approx(3, abs=0.2)


def test_the_constant_of_the_ceiling():
    mesh = Disk().mesh(0.05)
    errors = transport_errors(Formula("x**2 + y**2", ("x", "y")), mesh.curved(2), "elliott-ranner")
    area = mesh.measures[mesh.contacts == 2].sum()
    assert errors["l2_bulk"] == pytest.approx(mesh.boundary.h**2 * np.sqrt(area) / 30, rel=0.03)
