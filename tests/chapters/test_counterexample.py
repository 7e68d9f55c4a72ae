"""The formulas of "A counterexample to the conjecture", and its pencil exercise."""

import numpy as np
import pytest
import sympy as sp

from ventcel_core import Disk
from ventcel_core.fem import lattice_points, lifted_map, mesh_map
from ventcel_core.study import slope


def remainders(mesh):
    """Of F against Q and the bubble, and of the expansion of u∘G∘F for u = exp(x)."""
    points, cells = lattice_points(2, 6), slice(mesh.count_touching(2))
    cubic, corners = mesh.curved(3, "paper"), mesh.vertices[mesh.cells[cells]]
    F, lifted = (each(cubic).points(points)[cells] for each in (mesh_map, lifted_map))
    x, p = points @ corners, mesh.domain.project(corners[:, :2].mean(axis=1))[:, None]
    bulge = mesh.boundary.measures[:, None, None] ** 2 / 8 * p
    Q = x + 4 * points[:, :2].prod(axis=1)[:, None] * bulge
    bubble = -76 / 9 * points.prod(axis=1)[:, None] * bulge
    expansion = np.exp(F - bubble) + bubble * np.exp(p) * (1 + x - p)
    return abs(F - bubble - Q).max(), abs(np.exp(lifted) - expansion)[..., 0].max()


def test_the_map_and_the_function_have_the_stated_remainders():
    coarse = Disk().mesh(0.2)
    meshes = coarse, coarse.refined()
    found = np.transpose([remainders(mesh) for mesh in meshes])
    assert [slope(meshes, each) for each in found] == pytest.approx([3, 4], abs=0.4)


def test_which_solutions_meet_neither_condition():
    x, y = sp.symbols("x y", real=True)
    assert sp.Matrix([[x, y], [y, -x]]).det() == -(x**2) - y**2  # singular only if it is zero
    u = (1 - x**2 - y**2) ** 3
    for derivative in u.diff(x), u.diff(y), *sp.hessian(u, (x, y)):
        assert sp.expand(derivative.subs(y, sp.sqrt(1 - x**2))) == 0
