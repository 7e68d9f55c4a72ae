import numpy as np
import pytest

from figures.quadratic_gain import band, lopsided, rim
from ventcel_core import Disk, Ellipse, Ellipsoid, InputError, lagrange_space, stiffness
from ventcel_core.fem import lifted_map, mesh_map
from ventcel_core.mesh.topology import entities
from ventcel_core.study import nested_meshes, slope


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


def test_the_rim_of_a_polygon_has_the_gap_and_the_slope_of_its_chords():
    polygon = Disk().mesh(0.4)
    apothem = np.cos(np.pi / len(polygon.boundary.cells))
    at = rim(polygon.curved(1))
    radius = 1 + at.d  # a chord is radius = apothem / cos(angle)
    assert at.weights.sum() == pytest.approx(2 * np.pi)
    assert np.sum(at.slope**2, axis=0) == pytest.approx(radius**2 * (radius**2 / apothem**2 - 1))


def test_the_rim_of_an_ellipsoid_has_its_curvatures():
    shape = Ellipsoid()
    at = rim(shape.mesh(0.5).curved(2))
    H, square = np.trace(at.hessian), np.sum(at.hessian**2, axis=(0, 1))
    assert pytest.approx(shape.curvature(at.x.T)) == H
    assert (H**2 - square) / 2 @ at.weights == pytest.approx(4 * np.pi)  # Gauss–Bonnet


def test_the_band_of_a_polygon_is_moved_outwards_by_at_most_the_bulge():
    polygon = Disk().mesh(0.4)
    bulge = 1 - np.cos(np.pi / len(polygon.boundary.cells))
    x, weights, w = band(polygon.curved(1))
    assert weights.sum() == pytest.approx(polygon.measures[polygon.contacts == 2].sum())
    assert np.all(np.sum(w * x, axis=0) > 0)
    assert bulge / 2 < np.linalg.norm(w, axis=0).max() < bulge


def test_a_function_that_oscillates_with_the_gap_feels_it_over_h():
    """Two functions of height one: the wave leaves δ/h, and the smooth one δh."""

    def consistency_errors(mesh):
        V = lagrange_space(mesh.curved(2), 3)
        E = stiffness(V).matrix(4) - stiffness(V).matrix(4, geometry="exact")
        wave, on_rim = np.zeros(V.size), np.unique(V.trace.cell_dofs)
        wave[on_rim] = mesh.domain.signed_distance(V.nodes[on_rim])
        tests = [wave / abs(wave).max(), V.interpolate("cos(x - 2*y)")]
        return abs(tests @ (E @ V.interpolate("x**2 + y**2")))

    meshes = nested_meshes(Ellipse(), [0.1, 0.05])
    errors = np.transpose([consistency_errors(mesh) for mesh in meshes])
    assert [slope(meshes, each) for each in errors] == pytest.approx([2, 4], abs=0.25)


def test_the_area_of_a_quadratic_disk():
    mesh = Disk().mesh(0.2)
    edges = len(mesh.boundary.cells)

    def lacking(M):
        L = 2 * np.pi / M
        return np.pi - M * (4 / 3 * np.sin(L / 2) - np.sin(L) / 6)

    assert np.pi - mesh_map(mesh.curved(2)).measure() == pytest.approx(lacking(edges), rel=1e-6)
    assert lacking(edges) == pytest.approx(np.pi**5 / (30 * edges**4), rel=0.01)

    L, t = 2 * np.pi / edges, np.linspace(-0.5, 0.5, 1001)
    gap = np.hypot(2 * t * np.sin(L / 2), 1 - 4 * t**2 * (1 - np.cos(L / 2))) - 1
    assert gap / L**4 == pytest.approx(t**2 * (t**2 - 0.25) / 8, abs=2e-5)
    assert np.trapezoid(gap, t) == pytest.approx(-(L**4) / 960, rel=0.01)
    assert lacking(edges) / (2 * np.pi) == pytest.approx(L**4 / 960, rel=0.01)
    assert (np.pi - mesh.measures.sum()) / (2 * np.pi) == pytest.approx(L**2 / 12, rel=0.01)
