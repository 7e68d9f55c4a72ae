import numpy as np
import pytest

from figures.quadratic_gain import lopsided
from ventcel_core import Disk, Ellipsoid, InputError
from ventcel_core.fem import lifted_map
from ventcel_core.mesh.topology import entities


def test_a_lopsided_mesh_is_closed_and_has_half_its_triangles_split():
    mesh = Ellipsoid().mesh(0.35, surface=True).refined()
    uneven = lopsided(mesh)
    edges, of_cell = entities(uneven.cells, 2)
    assert set(np.bincount(of_cell.ravel())) == {2}
    assert len(uneven.vertices) - len(edges) + len(uneven.cells) == 2
    assert len(uneven.cells) / len(mesh.cells) == pytest.approx(2, abs=0.2)
    area = lifted_map(mesh.curved(2)).measure()
    assert lifted_map(uneven.curved(2)).measure() == pytest.approx(area, rel=1e-9)


def test_only_a_surface_can_be_lopsided():
    with pytest.raises(InputError, match="surface"):
        lopsided(Disk().mesh(0.4))


def test_the_released_path_still_leads_here():
    from ventcel_core.mesh.perturb import lopsided as released

    assert released is lopsided
