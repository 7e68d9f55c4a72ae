"""Straight meshes of the package's shapes, from Gmsh.

The size is uniform, unless it is too coarse for a sharp or narrow part of Γ (see `sizing`).
Gmsh always meshes a copy of the shape scaled to fit the box [−1, 1]^dim, where its tolerances hold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, pi
from typing import Any

import numpy as np

from ventcel_core import memory
from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.geometry.domain import Domain
from ventcel_core.geometry.levelset import LevelSet
from ventcel_core.geometry.round import Ball, Disk
from ventcel_core.geometry.shape import Shape, checked_length
from ventcel_core.geometry.shapes import Ellipsoid, Torus
from ventcel_core.mesh.gmsh import drawings, outline, session
from ventcel_core.mesh.gmsh.grain import aligning_rotation, inner_lattice
from ventcel_core.mesh.gmsh.model import Model, curved_cells, straight_cells
from ventcel_core.mesh.gmsh.nesting import nested
from ventcel_core.mesh.gmsh.sizing import MAX_TURN, TooCoarse, cell_count, too_coarse
from ventcel_core.mesh.gmsh.surface import triangulate
from ventcel_core.mesh.repair import split_chords
from ventcel_core.mesh.straight import Mesh, NodeSource
from ventcel_core.mesh.topology import boundary_facets
from ventcel_core.progress import stage
from ventcel_core.simplex import lattice, lattice_points

MAX_ASPECT = 2  # a longer or flatter ellipsoid can stall Gmsh, so it is meshed as a level set


def generate(domain: Domain, size: float, surface: bool = False) -> Mesh:
    """A mesh of Ω, or of Γ alone, with edges about `size` long. Equal inputs give equal meshes."""
    size = checked_length(size, "mesh size")
    memory.require(estimate_cells(domain, size, surface), domain.dim - bool(surface), degree=1)
    with stage(f"meshing at size {size:.4g}"):
        vertices, cells, node_source, notes = _arrays(domain, size, bool(surface))
        return Mesh(domain, vertices, cells, node_source=node_source, notes=notes)


def estimate_cells(domain: Domain, size: float, surface: bool = False) -> float:
    """About how many cells `generate` will give, without meshing."""
    size = checked_length(size, "mesh size")
    if not isinstance(domain, Shape):
        raise _no_mesher(domain)
    return cell_count(domain.measures[bool(surface)], size, domain.dim - bool(surface))


@lru_cache(maxsize=8)
def _arrays(
    domain: Shape, size: float, surface: bool
) -> tuple[Floats, Ints, NodeSource, list[str]]:
    """What `Mesh` is made from. It copies them, so nothing done to a mesh reaches this cache."""
    centre, scale = _frame(domain)
    if size > 1.6 * scale:
        try:  # the advice must suit the curvature as well as the extent
            _drawing(domain, scale / 4, surface)
        except TooCoarse as error:
            raise too_coarse(size, error.advised) from None
        raise too_coarse(size, scale / 4)
    draw, data, least = _drawing(domain, size, surface)
    cell_dim = domain.dim - surface
    name = repr((domain, size, surface))
    sizes = size / scale, least / scale
    if draw is drawings.plane_regions:
        sizes = round(sizes[0], 9), round(sizes[1], 9)
    model = Model(draw, data, *sizes, cell_dim, name)
    if surface and draw is drawings.polyhedra:
        drawn, cells = data[0], np.vstack([shell for solid in data[1] for shell in solid])
    else:
        drawn, cells = session.call(straight_cells, model)
    axes = scale * np.eye(3, domain.dim)
    if isinstance(domain, Disk) and not surface:
        axes = axes @ aligning_rotation(drawn[:, :2], cells)
    vertices = centre + drawn @ axes
    on_boundary = np.unique(cells if surface else boundary_facets(cells))
    vertices[on_boundary] = domain.project(vertices[on_boundary])

    source: NodeSource = _GmshNodes(domain, model, drawn, axes, vertices, cells)
    notes: list[str] = []
    if not surface:
        vertices, cells, notes = split_chords(vertices, cells)
    if draw is drawings.polyhedra:
        source = _NoNodes("Gmsh is given this shape only as flat triangles")
    elif notes:
        source = _NoNodes(f"size {size:g} is so coarse that some of its cells had to be split")
    if least < 0.99 * size:
        notes = [
            f"The size {size:g} is too coarse where the boundary is sharp or narrow, so cells "
            f"shrink to {least:.2g} there. Rates are steadier from that size down.",
            *notes,
        ]
    return vertices, cells, source, notes


def _frame(domain: Domain) -> tuple[Floats, float]:
    """The centre and half width of the domain's box."""
    low, high = domain.bounds
    return (low + high) / 2, float((high - low).max() / 2)


def _drawing(
    domain: Shape, size: float, surface: bool
) -> tuple[Callable[..., None], tuple[Any, ...], float]:
    """How to draw the scaled shape, with which data, and the least size that it calls for."""
    centre, scale = _frame(domain)
    if isinstance(domain, Disk):
        return drawings.disk, (outline.edge_count(2 * pi * domain.radius / size),), size
    if isinstance(domain, Ball):
        return drawings.ellipsoid, (np.ones(3), 0), size
    if isinstance(domain, Ellipsoid) and domain.axes.max() > MAX_ASPECT * domain.axes.min():
        terms = (f"({x}/{axis!r})^2" for x, axis in zip("xyz", domain.axes.tolist(), strict=True))
        domain = LevelSet(" + ".join(terms) + " - 1")
    if isinstance(domain, Ellipsoid):
        edges, least = _by_curvature(size, domain.axes.min() ** 2 / domain.axes.max())
        return drawings.ellipsoid, (domain.axes / scale, edges), least
    if isinstance(domain, Torus):
        edges, least = _by_curvature(size, min(domain.minor, domain.major - domain.minor))
        return drawings.torus, (np.array([domain.major, domain.minor]) / scale, edges), least
    if domain.dim == 2:
        polygons, least = outline.polygons(domain, size)
        loops = [_steady((outline.arcs(domain, side) - centre) / scale) for side in polygons]
        regions = []
        for group in nested([loop[:, [0, -1]] for loop in loops]):
            corners = [loops[i][:, 0] for i in group]
            inner = np.empty((0, 2)) if surface else inner_lattice(corners, size / scale)
            regions.append(([loops[i] for i in group], _steady(inner)))
        return drawings.plane_regions, (regions, round(size / scale, 9)), least
    if isinstance(domain, LevelSet):
        vertices, shells, least = triangulate(domain, size)
        solids = [[shells[i] for i in group] for group in nested([vertices[s] for s in shells])]
        return drawings.polyhedra, ((vertices - centre) / scale, solids), least
    raise _no_mesher(domain)


def _steady(coordinates: Floats) -> Floats:
    """Without the last bits, which differ between processors and would decide Gmsh's ties."""
    return coordinates.round(9) + 0.0


def _by_curvature(size: float, least_radius: float) -> tuple[int, float]:
    """The edges per full turn to ask of Gmsh (0: `size` is fine everywhere), and the least size."""
    least = min(size, MAX_TURN * least_radius)
    if size > 4 * least:
        raise too_coarse(size, 2 * least)
    return ceil(2 * pi / MAX_TURN) * (least < size), least


def _no_mesher(domain: object) -> InputError:
    return InputError(f"There is no way to mesh {domain!r}. Bring a Gmsh mesh file of it.")


@dataclass(frozen=True, eq=False)
class _GmshNodes:
    """Gmsh's nodes of order r on the `cells` it made from `model`, with the vertices `drawn`.

    `axes` (3, dim) scale and turn Gmsh's copy back onto the domain.
    """

    domain: Domain
    model: Model
    drawn: Floats
    axes: Floats
    vertices: Floats
    cells: Ints

    def __call__(self, order: int) -> Floats:
        is_small = len(self.cells) * len(lattice(self.model.cell_dim, order)) < 500_000
        return _remembered(self, order).copy() if is_small else self.from_gmsh(order)

    def from_gmsh(self, order: int) -> Floats:
        corners = self.vertices[self.cells]
        if order == 1:
            return corners
        nodes = session.call(curved_cells, self.model, order)
        m = self.model.cell_dim
        if not np.array_equal(nodes[:, : m + 1], self.drawn[self.cells]):
            raise SolveError("Gmsh did not give the same mesh twice. Use placement 'lenoir'.")
        nodes = _frame(self.domain)[0] + nodes @ self.axes
        # Gmsh's drawing follows Γ to its own tolerance; take the nodes the rest of the way.
        nodes += lattice_points(m, order) @ (corners - nodes[:, : m + 1])
        on_boundary = self._on_boundary(order)
        nodes[on_boundary] = self.domain.project(nodes[on_boundary])
        nodes[:, : m + 1] = corners
        return nodes

    def _on_boundary(self, order: int) -> np.ndarray:
        """Which nodes lie on Γ, shape (C, nodes): with no chords, those between its vertices."""
        inside = np.full(len(self.vertices), self.model.cell_dim == self.domain.dim)
        if inside.any():
            inside[boundary_facets(self.cells)] = False
        return inside[self.cells] @ lattice(self.model.cell_dim, order).T == 0


_remembered = lru_cache(maxsize=12)(_GmshNodes.from_gmsh)  # Gmsh may have to mesh again for them


@dataclass(frozen=True)
class _NoNodes:
    reason: str

    def __call__(self, order: int) -> Floats:
        raise InputError(
            f"Placement 'gmsh' needs Gmsh's own high-order nodes, but {self.reason}. "
            "Use placement 'lenoir' or 'paper', or bring a high-order mesh file."
        )
