import pickle
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from numpy import pi
from scipy.special import gamma

from ventcel_core import Ball, Disk, Ellipse, InputError, Ventcel, parse_domain, solve
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.geometry.shapes import Torus
from ventcel_core.mesh.gmsh import session as gmsh_session
from ventcel_core.mesh.gmsh.generate import _arrays, estimate_cells, generate
from ventcel_core.mesh.topology import entities
from ventcel_core.simplex import facet_nodes, lattice_points

DZIUK = "(x - z^2)^2 + y^2 + z^2 - 1"
RINGS = "(x^2 + y^2 - 4)(x^2 + y^2 - 2)(x^2 + y^2 - 1)(x^2 + y^2 - 0.16)"
SHAPES = {  # the measure of Ω, and its Euler characteristic
    "disk:radius=2,x=5": (4 * pi, 1),
    "ellipse": (1.5 * pi, 1),
    "annulus": (0.75 * pi, 0),
    "flower": (pi * (1 + (0.13**2 + 0.06**2) / 2), 1),
    "kite": (2.25 * pi, 1),
    "curve:x=sin(t),y=2cos(t)": (2 * pi, 1),
    "x^4 + y^4 - 1": (4 * gamma(1.25) ** 2 / gamma(1.5), 1),
    RINGS: (2.84 * pi, 0),
    "ball": (4 * pi / 3, 1),
    "ellipsoid": (1.12 * 4 * pi / 3, 1),
    "torus": (0.32 * pi**2, 0),
    DZIUK: (4 * pi / 3, 1),
    "(sqrt(x^2 + y^2) - 1)^2 + z^2 - 0.16": (0.32 * pi**2, 0),
    "(x^2 + y^2 + z^2 - 1)(x^2 + y^2 + z^2 - 1/4)": (7 * pi / 6, 2),
}
domain_of = cache(parse_domain)


def edge_lengths(mesh):
    ends = mesh.vertices[mesh.cells[:, list(combinations(range(mesh.cell_dim + 1), 2))]]
    return np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=-1)


def quality(mesh):
    """1 for a regular simplex, 0 for a flat one."""
    regular = {1: 1, 2: 3**0.5 / 4, 3: 2**0.5 / 12}[mesh.cell_dim]
    return mesh.measures / regular / np.mean(edge_lengths(mesh) ** 2, axis=1) ** (mesh.cell_dim / 2)


def euler(mesh):
    widths = range(1, mesh.cell_dim + 2)
    return -sum((-1) ** width * len(entities(mesh.cells, width)[0]) for width in widths)


@pytest.mark.parametrize("text", SHAPES)
def test_a_mesh_fills_its_domain_with_good_cells(text):
    domain, (measure, characteristic) = domain_of(text), SHAPES[text]
    mesh = domain.mesh(0.2)
    assert euler(mesh) == characteristic
    assert np.abs(domain.signed_distance(mesh.boundary.vertices)).max() < 1e-14
    assert quality(mesh).min() > (0.6 if domain.dim == 2 else 0.1)
    assert quality(mesh.boundary).mean() > 0.95
    assert edge_lengths(mesh.boundary).mean() == pytest.approx(0.2, rel=0.1)
    assert len(mesh.cells) == pytest.approx(estimate_cells(domain, 0.2), rel=0.3)
    assert lifted_map(mesh.curved(3), Lift()).measure() == pytest.approx(measure, rel=1e-6)


@pytest.mark.parametrize("text", ["disk", "annulus", "ball", "torus", DZIUK])
def test_a_surface_mesh_is_closed_and_lies_on_the_boundary(text):
    domain = domain_of(text)
    mesh = domain.mesh(0.2, surface=True)
    assert mesh.is_surface
    assert euler(mesh) == (2 if text in ("ball", DZIUK) else 0)
    assert np.abs(domain.signed_distance(mesh.vertices)).max() < 1e-14
    assert len(mesh.cells) == pytest.approx(estimate_cells(domain, 0.2, surface=True), rel=0.25)


@pytest.mark.parametrize("count", [4, 40, 61, 80, 160, 320])
def test_the_disk_has_the_edges_that_its_size_divides_it_into(count):
    lengths = Disk().mesh(2 * pi / count, surface=count > 100).boundary.measures
    assert lengths == pytest.approx(np.full(count, 2 * np.sin(pi / count)), rel=1e-6)


@pytest.mark.parametrize("text", ["disk", "annulus", "x^4 + y^4 - 1"])
def test_successive_rates_are_steady(text):
    problem = Ventcel.from_solution(domain_of(text), "y*exp(x)")
    meshes = [problem.domain.mesh(size) for size in (0.1, 0.07, 0.05, 0.035)]
    errors = [solve(problem, mesh.curved(3), 2).errors()["l2_bulk"] for mesh in meshes]
    rates = np.diff(np.log(errors)) / np.diff(np.log([mesh.h for mesh in meshes]))
    assert np.all((rates > 2.9) & (rates < 3.5))  # P² gives 3; the cells along Γ alone give 3.5


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize(
    ("text", "size", "surface"),
    [
        ("disk:radius=2,x=5", 0.7, False),
        ("flower", 0.2, False),
        ("annulus", 0.3, True),
        ("ball", 0.6, False),
        ("torus", 0.3, True),
    ],
)
def test_gmsh_nodes_curve_the_same_cells(text, size, surface, order):
    mesh = domain_of(text).mesh(size, surface=surface)
    nodes, m = mesh.own_nodes(order), mesh.cell_dim
    moves = np.linalg.norm(nodes - lattice_points(m, order) @ mesh.vertices[mesh.cells], axis=-1)
    assert moves.max() < 0.15 * mesh.diameter  # a misplaced node would be a whole step away
    assert moves[mesh.contacts < 2].max(initial=0) < 1e-13
    outer = nodes if surface else nodes[mesh.contacts == m][:, facet_nodes(m, order)]
    assert np.abs(mesh.domain.signed_distance(outer)).max() < 1e-14


def test_gmsh_spaces_its_nodes_evenly_on_a_level_set():
    mesh = domain_of("x^2 + y^2 - 1").mesh(0.2)
    along = mesh.own_nodes(4)[mesh.contacts == 2][:, facet_nodes(2, 4)[[0, 2, 3, 4, 1]]] @ [1, 1j]
    steps = np.angle(along[:, 1:] / along[:, :-1])
    assert np.ptp(steps, axis=1).max() < 1e-8


def test_gmsh_nodes_are_refused_where_gmsh_knows_no_curved_boundary():
    with pytest.raises(InputError, match="flat triangles.*'lenoir'"):
        domain_of(DZIUK).mesh(0.2).curved(2, "gmsh")


@pytest.mark.parametrize("text", ["flower", "ellipsoid", DZIUK])
def test_a_mesh_does_not_depend_on_what_came_before(text):
    first = domain_of(text).mesh(0.3)
    Ball().mesh(0.45)
    _arrays.cache_clear()
    second = domain_of(text).mesh(0.3)
    assert np.array_equal(first.vertices, second.vertices)
    assert np.array_equal(first.cells, second.cells)


def test_a_pickled_mesh_gets_the_same_nodes_from_a_new_gmsh():
    mesh = Ball().mesh(0.4)
    mesh.own_nodes(2)
    nodes = mesh.own_nodes(3)
    gmsh_session.stop()
    assert np.array_equal(pickle.loads(pickle.dumps(mesh)).own_nodes(3), nodes)


def test_changing_a_mesh_does_not_change_the_next():
    Disk().mesh(0.5).vertices[:] = 0
    assert Disk().mesh(0.5).measures.sum() == pytest.approx(6.5 * np.sin(2 * pi / 13))


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scale_does_not_matter(scale):
    for shape in (lambda s: Ball(s, (0, 5 * s, 0)), lambda s: Ellipse(2 * s, s)):
        mesh, unit = shape(scale).mesh(0.25 * scale), shape(1).mesh(0.25)
        assert mesh.h / scale == pytest.approx(unit.h, rel=0.02)


def test_cells_shrink_round_a_small_hole_with_a_note():
    mesh = domain_of("annulus:inner=0.01").mesh(0.2)
    assert np.count_nonzero(np.hypot(*mesh.boundary.vertices.T) < 0.5) == 8
    assert "shrink to 0.008" in mesh.notes[0]
    assert quality(mesh).min() > 0.5
    assert not domain_of("flower").mesh(0.2).notes


@pytest.mark.parametrize("size", [0, -1, np.nan, np.inf, "x", None, True, [0.1, 0.2]])
def test_what_is_no_size_is_refused(size):
    with pytest.raises(InputError, match="mesh size.*Give (a positive, finite|one real) number"):
        Disk().mesh(size)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("disk", 3),
        ("flower", 1),
        ("annulus:inner=1e-4", 0.2),
        ("annulus:inner=0.98", 0.2),
        ("torus:minor=0.02", 0.2),
        ("annulus:inner=0.95", 100),
        (DZIUK, 1),
    ],
)
def test_a_size_far_too_coarse_is_refused_with_one_that_works(text, size):
    with pytest.raises(InputError, match="too coarse") as refusal:
        domain_of(text).mesh(size)
    advised = float(str(refusal.value).split()[-3])
    assert domain_of(text).mesh(advised, surface=True).curved(2).order == 2


@pytest.mark.parametrize("text", ["ellipse:b=1e-12", "annulus:inner=1e-20"])
def test_a_detail_lost_in_round_off_is_refused(text):
    with pytest.raises(InputError, match="radius of curvature"):
        domain_of(text).mesh(0.2)


def test_a_size_beyond_memory_is_refused_before_meshing(monkeypatch):
    monkeypatch.delenv("VENTCEL_MAX_MEMORY", raising=False)
    monkeypatch.setattr(gmsh_session, "call", None)
    with pytest.raises(InputError, match="GB.*VENTCEL_MAX_MEMORY"):
        Ball().mesh(1e-4)


def test_an_unknown_shape_needs_a_mesh_file():
    class Unknown(Torus.__base__):
        dim, bounds, measures = 3, Torus().bounds, (1, 1)
        project_with_derivative = normal = curvature = None

    with pytest.raises(InputError, match="mesh file"):
        generate(Unknown(), 0.2)


@pytest.mark.parametrize(("axes", "size"), [((3, 1, 0.5), 0.26), ((3, 1, 1), 0.42)])
def test_a_long_ellipsoid_is_meshed(axes, size):
    mesh = domain_of("ellipsoid:a={},b={},c={}".format(*axes)).mesh(size)
    assert mesh.measures.sum() == pytest.approx(4 * pi / 3 * np.prod(axes), rel=0.06)
    assert np.sum((mesh.boundary.vertices / axes) ** 2, axis=1) == pytest.approx(1, abs=1e-12)
