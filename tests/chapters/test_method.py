"""Steps derived in "Curved meshes", "Lifts" and "The discrete problem" that no cell computes."""

import numpy as np
import pytest
import sympy as sp

from ventcel_core import Disk, Ellipse, Ventcel, lagrange_space, mass, mesh_from_arrays, solve
from ventcel_core.fem import lattice_points, lifted_map, mesh_map, simplex_rule


def fan(a, b):
    turns = np.array([0.1, 1.2, 2.5, 3.9, 5.0])
    vertices = np.vstack([np.column_stack([a * np.cos(turns), b * np.sin(turns)]), [0.1, 0]])
    domain = Disk() if a == b == 1 else Ellipse(a, b)
    return mesh_from_arrays(domain, vertices, [[i, (i + 1) % 5, 5] for i in range(5)])


@pytest.mark.parametrize("h", [0.4, 0.1, 0.025])
def test_the_expansions_on_a_circle(h):
    for radius in 0.5, 3:
        sag = radius - np.sqrt(radius**2 - h**2 / 4)
        assert abs(sag - h**2 / (8 * radius)) < h**4 / (64 * radius**3)
    tau = np.linspace(-1, 1, 21)
    assert abs(np.arctan(tau * np.tan(h)) - tau * h - tau * (1 - tau**2) * h**3 / 3).max() < h**5
    parabola = np.hypot(tau * np.sin(h), 1 - tau**2 * (1 - np.cos(h)))
    excess = -((1 - np.cos(h)) ** 2) * tau**2 * (1 - tau**2)
    assert np.allclose(parabola**2 - 1, excess, rtol=0, atol=1e-14)


@pytest.mark.parametrize("placement", ["paper", "lenoir"])
def test_a_quadratic_cell_moves_one_node(placement):
    mesh, points = fan(1.25, 1), lattice_points(2, 7)
    vertices = mesh.vertices[mesh.cells[0]]
    middle = vertices[:2].mean(axis=0)
    bend = np.outer(4 * points[:, 0] * points[:, 1], mesh.domain.project(middle) - middle)
    found = mesh_map(mesh.curved(2, placement)).points(points)[0]
    assert np.allclose(found, points @ vertices + bend)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_tangential_gradient_from_reference_derivatives(dim):
    rng = np.random.default_rng(0)
    A, gradient = rng.normal(size=(dim, dim - 1)), rng.normal(size=dim)
    across = np.cross(*A.T) if dim == 3 else np.array([A[1, 0], -A[0, 0]])
    n = across / np.linalg.norm(across)
    assert np.allclose(A @ np.linalg.solve(A.T @ A, A.T @ gradient), gradient - n * (n @ gradient))
    assert np.sqrt(np.linalg.det(A.T @ A)) == pytest.approx(np.linalg.norm(across))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_boundary_mass_is_wrong_by_the_stretch_of_the_projection(order):
    rim, rule = fan(1, 1).curved(order).boundary, simplex_rule(1, 40)
    space = lagrange_space(rim, order)
    u, v = space.nodes[:, 0], space.nodes[:, 0] + space.nodes[:, 1]
    found = u @ (mass(space).matrix(20) - mass(space).matrix(20, "exact")) @ v

    x, y = mesh_map(rim).points(rule.points).transpose(2, 0, 1)
    speed, lifted = (
        np.linalg.norm(cells(rim).jacobians(rule.points)[..., 0], axis=-1)
        for cells in (mesh_map, lifted_map)
    )
    expected = np.sum(x * (x + y) * (1 - lifted / speed) * speed * rule.weights)
    assert found == pytest.approx(expected, rel=1e-6)


def test_the_shadow_lies_on_the_ray_from_the_interior_vertex():
    points, vertices = lattice_points(2, 5), np.random.default_rng(0).normal(size=(3, 2))
    points = points[points[:, 2] < 1]
    weight = points[:, :2].sum(axis=1, keepdims=True)
    shadow = points[:, :2] / weight @ vertices[:2]
    assert np.allclose(points @ vertices, weight * shadow + (1 - weight) * vertices[2])


@pytest.mark.parametrize("size", [0.2, 0.1])
def test_the_older_lift_moves_a_quadratic_cell_against_its_bulge(size):
    mesh, points = Ellipse(1.25, 1).mesh(size), lattice_points(2, 9)
    count, curved = mesh.count_touching(2), mesh.curved(2)
    middles = mesh.vertices[mesh.cells[:count, :2]].mean(axis=1)
    profile = -4 * points[:, 0] * points[:, 1] * (1 - (1 - points[:, 2]) ** 2)
    predicted = profile[:, None] * (mesh.domain.project(middles) - middles)[:, None]
    moves = lifted_map(curved, "elliott-ranner").points(points) - mesh_map(curved).points(points)
    assert abs(moves[:count] - predicted).max() < 3 * size * abs(predicted).max()


def test_the_series_in_the_exercises():
    a, tau = sp.symbols("a tau", positive=True)
    cubic, sag = tau * (1 - tau**2) * a**3, 1 - sp.cos(a)
    chord = sp.cos(a) / (sp.cos(a) ** 2 + (tau * a) ** 2)
    t = sp.Symbol("t")
    assert sp.simplify(sp.atan(t / sp.cos(a)).diff(t).subs(t, tau * a) - chord) == 0
    for exact, leading, order in [
        (sp.atan(tau * sp.sin(a) / (1 - tau**2 * sag)), tau * a - cubic / 6, 5),
        (chord - 1, a**2 / 2 - (tau * a) ** 2, 4),
        (a / sp.sin(a), 1 + a**2 / 6, 4),
    ]:
        rest = sp.lambdify((a, tau), exact - leading)
        assert abs(rest(0.01, np.linspace(-1, 1, 9))).max() < 2 * 0.01**order


def test_the_distance_of_a_parabola_from_the_circle():
    rim = Disk().mesh(0.2).curved(2).boundary
    d = np.linalg.norm(mesh_map(rim).points(lattice_points(1, 200)), axis=-1) - 1
    assert d.max() < 1e-14
    assert -d.min() == pytest.approx(rim.straight.h**4 / 512, rel=0.02)


def test_the_cell_with_a_diagonal_bulge():
    xi, eta, c = sp.symbols("xi eta c")
    F = sp.Matrix([xi + 4 * c * xi * eta, eta + 4 * c * xi * eta])
    assert sp.expand(F.jacobian([xi, eta]).det() - 1 - 4 * c * (xi + eta)) == 0
    assert sp.expand(F[0] ** 2) == xi**2 + 8 * c * xi**2 * eta + 16 * c**2 * xi**2 * eta**2
    assert [sp.Poly(p, xi, eta).total_degree() for p in (F[0] - F[1], F[0], F[0] ** 2)] == [1, 2, 4]


@pytest.mark.parametrize("n", [6, 11])
def test_a_constant_solution_grows_by_the_ratio_of_the_perimeters(n):
    a = np.pi / n
    turns = 2 * a * np.arange(n)
    vertices = np.vstack([np.column_stack([np.cos(turns), np.sin(turns)]), [0.2, 0.1]])
    mesh = mesh_from_arrays(Disk(), vertices, [[i, (i + 1) % n, n] for i in range(n)])
    u_h = solve(Ventcel(Disk(), 0, 3, alpha=3, beta=2), mesh.curved(1), 1, extra_degree=12)
    assert np.allclose(u_h.values, a / np.sin(a), rtol=1e-8, atol=0)
