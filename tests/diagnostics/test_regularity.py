from math import isnan

import numpy as np
import pytest
from ventcel_core.study.regularity import last_slope

from ventcel_core import Ball, Disk, InputError
from ventcel_core.diagnostics.regularity import derivative_size, distance_sizes
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.simplex import lattice_points


@pytest.mark.parametrize("domain", [Disk(), Ball()])
def test_derivatives_of_a_known_polynomial(domain):
    mesh = domain.mesh(0.6)
    x, y = lattice_points(domain.dim, 4)[:, [1, -1]].T
    offsets = (x**3 * y)[None, :, None] * np.array([3, 4, 0][: domain.dim])
    curved = CurvedMesh(mesh, 4, "gmsh", offsets)
    sizes = [derivative_size(curved, m) for m in (2, 3, 4, 5)]
    assert sizes == pytest.approx([5 * 3, 5 * 6, 5 * 6, 0])
    with pytest.raises(InputError, match="2 or more"):
        derivative_size(curved, 1)


@pytest.mark.parametrize("m", [2, 3, 4])
def test_lenoirs_derivative_m_is_of_order_m(m):
    coarse = Disk().mesh(0.2)
    meshes = [coarse, coarse.refined()]
    sizes = [derivative_size(mesh.curved(4), m) for mesh in meshes]
    assert last_slope(meshes, sizes) == pytest.approx(m, abs=0.15)


def test_distances_of_a_polygon_and_of_parabolas_to_the_circle():
    mesh = Disk().mesh(0.1)
    edge = mesh.boundary.h
    # d = −(ℓ²/2) t(1 − t) on a chord, and −(ℓ⁴/8) t(1 − t)(t − ½)² on a parabola.
    chords = np.array([1 / np.sqrt(120), 1 / 12, -1 / 12]) * edge**2
    assert distance_sizes(mesh.curved(1)) == pytest.approx(chords, rel=2e-3)
    assert distance_sizes(mesh.curved(2)).overall == pytest.approx(-(edge**4) / 960, rel=5e-3)


def test_a_slope_needs_two_values_that_are_not_zero():
    meshes = [Disk().mesh(0.5), Disk().mesh(0.3)]
    assert last_slope(meshes, [-(mesh.h**3) for mesh in meshes]) == pytest.approx(3)
    assert isnan(last_slope(meshes[:1], [1.0]))
    assert isnan(last_slope(meshes, [1.0, 0.0]))
