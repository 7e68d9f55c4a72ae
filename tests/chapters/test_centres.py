import numpy as np
import pytest

from figures.cubic_loss import recentred
from ventcel_core import Ball, Disk, InputError
from ventcel_core.fem import lattice, lattice_points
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
