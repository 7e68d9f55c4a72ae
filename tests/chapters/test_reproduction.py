"""The formulas of "The sphere" and "Two side remarks"."""

import numpy as np
import pytest

from ventcel_core import Ball, Flower, lagrange_space, mass, mesh_from_arrays, stiffness
from ventcel_core.fem import mesh_map, simplex_rule
from ventcel_core.study import slope, successive_slopes


def test_a_larger_sphere_changes_the_mass_term_alone():
    d, unit = 0.1, Ball().mesh(0.7, surface=True)
    larger = mesh_from_arrays(Ball(1 + d), (1 + d) * unit.vertices, unit.cells, surface=True)

    def forms(mesh, radius):
        V = lagrange_space(mesh.curved(2), 2)
        x, y, z = V.nodes.T / radius
        u, v = np.exp(y), y + x * z
        return u @ (stiffness(V) + mass(V)).matrix() @ v, u @ mass(V).matrix() @ v

    (a, product), (a_h, _) = forms(unit, 1), forms(larger, 1 + d)
    assert a_h - a == pytest.approx((2 * d + d**2) * product, rel=1e-10)


@pytest.mark.parametrize(("p", "c", "h"), [(3, 30, 0.1), (2, -1, 0.05)])
def test_the_slope_of_an_error_with_two_terms(p, c, h):
    sizes = np.array([2 * h, h])
    measured = slope(sizes, 7 * sizes**p * (1 + c * sizes))
    assert measured == pytest.approx(p + np.log2((1 + 2 * c * h) / (1 + c * h)))


def test_slopes_can_look_settled_far_from_the_rate():
    h = np.array([0.4, 0.2, 0.1])
    first, second = successive_slopes(h, h**3 + 30 * h**4)
    assert abs(first - second) < 0.2 and second > 3.5


def phi(x):
    return np.exp(x[..., 0] + x[..., 1] / 2)


def over_flower():
    """The integral of φ, by the trapezoidal rule in the angle and Gauss's along each ray."""
    theta = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ends = np.column_stack([Flower().x(theta), Flower().y(theta)])
    points, weights = simplex_rule(1, 30)
    t = points[:, 1]
    return 2 * np.pi * np.mean((weights * t) @ phi(t[:, None, None] * ends) * (ends**2).sum(axis=1))


@pytest.mark.parametrize("r", [1, 2, 3])
def test_the_integral_over_the_sliver_and_its_leading_term(r):
    flower = Flower()
    mesh = flower.mesh(0.2).curved(r)
    points, weights = simplex_rule(2, 20)
    cells = mesh_map(mesh)
    over_mesh = np.sum(
        phi(cells.points(points)) * abs(np.linalg.det(cells.jacobians(points))) * weights
    )
    difference = over_mesh - over_flower()

    points, weights = simplex_rule(1, 20)
    edges = mesh_map(mesh.boundary)
    x = edges.points(points)
    p, derivative = flower.project_with_derivative(x)
    ds = weights * np.linalg.norm(derivative @ edges.jacobians(points), axis=(-2, -1))
    n, H, d = flower.normal(p), flower.curvature(p), flower.signed_distance(x)
    across, shares = simplex_rule(1, 8)
    t = across[:, 1, None, None] * d
    inner = d * np.tensordot(shares, phi(p + t[..., None] * n) * (1 + t * H), 1)
    assert np.sum(inner * ds) == pytest.approx(difference, rel=1e-5)

    # The integrand's derivative in t is at most |∇φ| + |H|φ, and |∇φ| < 1.2 φ.
    bound = np.sum((1.2 + abs(H)) * phi(p) * d**2 / 2 * ds)
    assert abs(difference - np.sum(phi(p) * d * ds)) < bound < abs(difference) / 2
