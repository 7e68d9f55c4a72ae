from math import pi

import numpy as np
import pytest
from scipy.special import ellipe

from ventcel_core import Ball, Disk, Ellipse, InputError, Lift
from ventcel_core.fem.lagrange import lagrange_space
from ventcel_core.fem.lifts import LIFTS, lifted_map
from ventcel_core.fem.maps import mesh_map
from ventcel_core.mesh.placements import PLACEMENTS
from ventcel_core.simplex import lattice_points

SHAPES = {
    "disk": (Disk(), 0.5, pi, 2 * pi),
    "ellipse": (Ellipse(1.5, 1), 0.4, 1.5 * pi, 6 * ellipe(1 - 1 / 1.5**2)),
    "ball": (Ball(), 0.6, 4 * pi / 3, 4 * pi),
}


@pytest.fixture(params=SHAPES)
def shape(request):
    domain, size, *measures = SHAPES[request.param]
    return domain.mesh(size), *measures


@pytest.mark.parametrize("lift", [*LIFTS, Lift("paper", 1), Lift("elliott-ranner", 2)], ids=str)
@pytest.mark.parametrize("order", [1, 2, 5])
def test_lifted_measures_are_exact(shape, order, lift):
    mesh, volume, area = shape
    curved = mesh.curved(order)
    assert lifted_map(curved, lift).measure(20) == pytest.approx(volume, rel=1e-9)
    assert lifted_map(curved.boundary, lift).measure(16) == pytest.approx(area, rel=1e-10)


def test_straight_disk_is_the_regular_polygon():
    mesh = Disk().mesh(2 * pi / 12).curved(1)
    assert mesh_map(mesh).measure() == pytest.approx(3, rel=1e-9)
    assert mesh_map(mesh.boundary).measure() == pytest.approx(24 * np.sin(pi / 12), rel=1e-9)


@pytest.mark.parametrize("lift", LIFTS)
@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("name", ["disk", "ball"])
def test_mesh_and_lift_are_continuous_across_cells(name, placement, lift):
    domain, size, *_ = SHAPES[name]
    curved = domain.mesh(size).curved(4, placement)
    space = lagrange_space(curved, 5)
    for cell_map in mesh_map(curved), lifted_map(curved, lift):
        by_cell = cell_map.points(lattice_points(domain.dim, 5))
        shared = np.empty((space.size, domain.dim))
        shared[space.cell_dofs] = by_cell
        np.testing.assert_allclose(shared[space.cell_dofs], by_cell, atol=1e-13)


@pytest.mark.parametrize("order", [2, 3, 6])
def test_traces(shape, order):
    mesh = shape[0]
    curved, project = mesh.curved(order), mesh.domain.project
    on_facet = np.random.default_rng(0).dirichlet(np.ones(mesh.cell_dim), 6)
    in_cell, facets = np.pad(on_facet, ((0, 0), (0, 1))), len(mesh.boundary.cells)
    traces = {lift: lifted_map(curved, lift).points(in_cell)[:facets] for lift in LIFTS}
    of_curved = project(mesh_map(curved.boundary).points(on_facet))
    of_straight = project(on_facet @ mesh.vertices[mesh.boundary.cells])
    np.testing.assert_allclose(traces["paper"], of_curved, atol=1e-13)
    np.testing.assert_allclose(traces["elliott-ranner"], of_straight, atol=1e-13)
    np.testing.assert_allclose(traces["hybrid"], of_straight, atol=1e-13)
    # On a circle the cubic edge is a multiple of the straight one, so both have one projection.
    coincide = order == 3 and isinstance(mesh.domain, Disk)
    assert (np.abs(of_curved - of_straight).max() < 1e-13) == coincide


@pytest.mark.parametrize("lift", [*LIFTS, Lift("paper", 2.5)], ids=str)
def test_jacobians_are_the_derivatives_of_the_positions(shape, lift):
    m, step = shape[0].cell_dim, 1e-5
    cell_map = lifted_map(shape[0].curved(3), lift)
    points = np.random.default_rng(0).dirichlet(3 * np.ones(m + 1), 4)
    for axis, move in enumerate(step * (np.eye(m + 1)[1:] - np.eye(m + 1)[0])):
        slope = (cell_map.points(points + move) - cell_map.points(points - move)) / (2 * step)
        np.testing.assert_allclose(cell_map.jacobians(points)[..., axis], slope, atol=1e-8)


def test_paper_placement_interpolates_the_exact_map(shape):
    curved = shape[0].curved(4, "paper")
    exact = lifted_map(curved, "elliott-ranner").points(lattice_points(shape[0].cell_dim, 4))
    np.testing.assert_allclose(curved.nodes, exact, atol=1e-14)


@pytest.mark.parametrize("arguments", [("dubois",), ("paper", 0.5), ("paper", np.nan), (None,)])
def test_bad_lifts_are_refused(arguments):
    with pytest.raises(InputError, match="lift"):
        Lift(*arguments)
