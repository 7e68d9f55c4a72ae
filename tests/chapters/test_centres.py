import numpy as np
import pytest
import sympy as sp

from figures.cubic_loss import gmsh_is_examined, recentred
from ventcel_core import Ball, Disk, InputError
from ventcel_core.fem import lattice, lattice_points, mesh_map
from ventcel_core.mesh import CurvedMesh


@pytest.mark.parametrize("domain", [Disk(), Ball()])
def test_the_centres_of_a_quadratic_map_are_recovered(domain):
    mesh = domain.mesh(0.5)
    straight = lattice_points(mesh.cell_dim, 3) @ mesh.vertices[mesh.cells]
    bent = 0.05 * straight * np.roll(straight, 1, axis=-1) + 0.03 * straight**2
    support = lattice(mesh.cell_dim, 3) > 0
    on_boundary = (support * np.arange(mesh.cell_dim + 1)).max(axis=1) < mesh.contacts[:, None]
    inner_centres = (support.sum(axis=1) == 3) & ~on_boundary
    spoilt = CurvedMesh(mesh, 3, "gmsh", bent + 0.01 * inner_centres[..., None])
    assert recentred(spoilt).own_nodes(3) == pytest.approx(straight + bent, abs=1e-14)


def test_the_boundary_does_not_move():
    before = Ball().mesh(0.5).curved(3, "paper")
    after = recentred(before).curved(3, "gmsh")
    assert after.boundary.nodes == pytest.approx(before.boundary.nodes, abs=1e-14)
    assert np.abs(after.nodes - before.nodes).max() > 1e-3


def test_weight_zero_gives_the_centroid():
    mesh = Disk().mesh(0.5)
    centres = recentred(mesh.curved(3), weight=0).curved(3, "gmsh").nodes[:, -1]
    assert centres == pytest.approx(mesh.vertices[mesh.cells].mean(axis=1), abs=1e-14)


def test_other_orders_are_refused():
    mesh = Disk().mesh(0.5)
    for given in (mesh, mesh.curved(2)):
        with pytest.raises(InputError, match="cubic"):
            recentred(given)
    with pytest.raises(InputError, match="order 3"):
        recentred(mesh.curved(3)).curved(2, "gmsh")


def test_the_chain_rule_along_a_line():
    t, x, y = sp.symbols("t x y")
    u, F = x**3 * y + y**4 - x * y, sp.Matrix([t + 2 * t**2 - t**3, 1 - t + t**2 + 3 * t**3])
    first, second, third = (F.diff(t, n) for n in (1, 2, 3))

    def D(*directions):
        f = u
        for v in directions:
            f = v[0] * f.diff(x) + v[1] * f.diff(y)
        return f.subs({x: F[0], y: F[1]})

    lines = [
        D(first),
        D(first, first) + D(second),
        D(first, first, first) + 3 * D(second, first) + D(third),
        D(first, first, first, first)
        + 6 * D(second, first, first)
        + 3 * D(second, second)
        + 4 * D(third, first),
    ]
    for n, line in enumerate(lines, 1):
        assert sp.Poly(D().diff(t, n) - line, t).is_zero


@pytest.mark.parametrize(
    ("placement", "c"), [("gmsh", 16 / 27), ("paper", 32 / 243), ("lenoir", 4 / 9)]
)
def test_the_model_map_has_a_remainder_of_third_order(placement, c):
    if placement == "gmsh" and not gmsh_is_examined():
        pytest.skip("a later Gmsh may have another rule")
    points = lattice_points(2, 6)
    l0, l1, l2 = points.T
    shape = 4 * l0 * l1 + 27 * (c - 4 / 9) * l0 * l1 * l2

    def remainder(mesh):
        curved = mesh.contacts == 2
        vertices = mesh.vertices[mesh.cells[curved]]
        middle = vertices[:, :2].mean(axis=1)
        model = points @ vertices + shape[:, None] * (mesh.domain.project(middle) - middle)[:, None]
        return abs(mesh_map(mesh.curved(3, placement)).points(points)[curved] - model).max()

    coarse, fine = (Disk().mesh(2 * np.pi / edges) for edges in (32, 64))
    assert np.log2(remainder(coarse) / remainder(fine)) == pytest.approx(3, abs=0.1)


def test_quadratic_elements_miss_a_linear_function_at_the_centre():
    mesh, a, c = Disk().mesh(0.05), np.array([1, 2]), 32 / 243
    cubic, curved = mesh.curved(3, "paper"), mesh.contacts == 2
    middle = mesh.vertices[mesh.cells[curved, :2]].mean(axis=1)
    due = (c - 4 / 9) * (mesh.domain.project(middle) - middle) @ a

    u = mesh_map(cubic).points(lattice_points(2, 2))[curved] @ a
    interpolant = 4 / 9 * u[:, 3:].sum(axis=1) - u[:, :3].sum(axis=1) / 9
    error = cubic.nodes[curved, -1] @ a - interpolant
    assert error == pytest.approx(due, abs=0.05 * abs(due).max())
