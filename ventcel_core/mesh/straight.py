"""The straight mesh, numbered so that every later formula is the same in every cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import combinations
from math import factorial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError
from ventcel_core.geometry.domain import Domain
from ventcel_core.mesh.facets import FacetMaps
from ventcel_core.mesh.topology import boundary_facets, connected_pieces, find_rows
from ventcel_core.mesh.traits import NodeSource, Traits
from ventcel_core.simplex import lattice, lattice_position

if TYPE_CHECKING:
    from ventcel_core.mesh.curved import CurvedMesh

Masks = Mapping[str, NDArray[np.bool_]]


class Mesh:
    """Straight m-simplices that fill Ω (m = dim) or cover Γ (m = dim − 1).

    The constructor trusts its arrays: every vertex is used, boundary vertices lie on Γ, and
    there is no chord. `Domain.mesh`, `read_mesh` and `mesh_from_arrays` see to that.

    It renumbers them. Boundary vertices come first and each cell lists its vertices in
    ascending order, so neighbours agree on the direction of a shared edge or face, and a cell's
    boundary vertices are its first. Cells are sorted by how many they have, most first.
    A cell may have either orientation. It takes `parts` and `regions` as `Elements` has them.

    Attributes:
        vertices: shape (V, dim).
        cells: shape (C, m + 1).
        contacts: how many vertices of each cell lie on Γ, shape (C,), descending.
        notes: what was changed to make the mesh usable, as sentences for the user.
        node_gap: the largest distance from Γ of a boundary node that `node_source` gives;
            0 if rounding explains it.
        parts: named parts of Γ, each a mask over `boundary.cells`.
        regions: named sets of cells, each a mask over `cells`. On a surface they are its parts.
        maps: if the domain is known only through a mesh, the shape of Γ and of the interfaces.
    """

    def __init__(
        self,
        domain: Domain,
        vertices: Floats,
        cells: Ints,
        *,
        node_source: NodeSource | None = None,
        notes: Sequence[str] = (),
        node_gap: float = 0.0,
        parts: Mapping[str, Ints] = MappingProxyType({}),
        regions: Mapping[str, Ints] = MappingProxyType({}),
        maps: FacetMaps | None = None,
    ) -> None:
        self.domain = domain
        self.node_gap = node_gap
        self.notes = tuple(notes)
        self.cell_dim: int = cells.shape[1] - 1
        self.is_surface = self.cell_dim < domain.dim

        inside = np.full(len(vertices), not self.is_surface)
        if not self.is_surface:
            inside[boundary_facets(cells)] = False
        vertex_order = np.lexsort((_z_order(vertices), inside))
        number = np.argsort(vertex_order)
        renumbered = number[cells]
        contacts = np.count_nonzero(~inside[cells], axis=1)
        ascending = np.sort(renumbered, axis=1)
        cell_order = np.lexsort((*ascending.T, -contacts))

        self.vertices: Floats = np.asarray(vertices, dtype=float)[vertex_order]
        self.cells: Ints = ascending[cell_order]
        self.contacts: Ints = contacts[cell_order]
        self._node_source = node_source
        self._given_cell = cell_order
        self._given_corner = np.argsort(np.argsort(renumbered[cell_order], axis=1), axis=1)
        self.maps = maps and maps._replace(facets=number[maps.facets])

        self.regions: Masks = _named({n: np.isin(cell_order, r) for n, r in regions.items()})
        self.parts: Masks = self.regions
        if not self.is_surface:
            outer = self.cells[: self.count_touching(self.cell_dim), :-1]
            facets = {name: np.sort(number[rows], axis=1) for name, rows in parts.items()}
            self.parts = _named({n: find_rows(outer, f) < len(f) for n, f in facets.items()})

    def __repr__(self) -> str:
        kind = ("segments", "triangles", "tetrahedra")[self.cell_dim - 1]
        name = self.domain if self.maps else repr(self.domain)
        return f"Mesh of {name}: {len(self.cells)} {kind}, h = {self.h:.3g}"

    @property
    def order(self) -> int:
        """The order of the facets' maps: that of the file, for a mesh that is its own domain."""
        return self.maps.order if self.maps else 1

    @property
    def traits(self) -> Traits:
        """The keywords with which these vertices and cells make the same mesh again."""
        parts = {} if self.is_surface else self.parts
        return Traits(
            {name: self.boundary.cells[mask] for name, mask in parts.items()},
            {name: np.flatnonzero(mask) for name, mask in self.regions.items()},
            self.maps,
            self._node_source and self.own_nodes,
        )

    def moved_to(self, vertices: Floats) -> Mesh:
        """The same cells with the same numbers, on other vertices (V, dim)."""
        mesh = copy(self)
        for name, member in vars(Mesh).items():
            if isinstance(member, cached_property):
                vars(mesh).pop(name, None)
        mesh.vertices = vertices
        return mesh

    def count_touching(self, contacts: int) -> int:
        """How many cells have at least `contacts` vertices on Γ; they are the first cells."""
        return int(np.count_nonzero(self.contacts >= contacts))

    @cached_property
    def boundary(self) -> Mesh:
        """The mesh of Γ. Its facet i is the side λₘ = 0 of cell i, with the same vertex numbers."""
        if self.is_surface:
            return self
        facets = self.cells[: self.count_touching(self.cell_dim), :-1]
        boundary = Mesh.__new__(Mesh)  # the constructor would renumber
        boundary.domain, boundary.notes, boundary._node_source = self.domain, self.notes, None
        boundary.cell_dim, boundary.is_surface = self.cell_dim - 1, True
        boundary.node_gap, boundary.maps = 0.0, self.maps
        boundary.parts = boundary.regions = self.parts
        boundary.vertices, boundary.cells = self.vertices[: facets.max() + 1], facets
        boundary.contacts = self.contacts[: len(facets)]
        return boundary

    @cached_property
    def pieces(self) -> Ints:
        """The number of the connected piece that each vertex lies in, shape (V,)."""
        return connected_pieces(self.cells, len(self.vertices))

    @cached_property
    def measures(self) -> Floats:
        """The length, area or volume of each cell, shape (C,)."""
        edges = self.vertices[self.cells[:, 1:]] - self.vertices[self.cells[:, :1]]
        gram = np.linalg.det(edges @ edges.swapaxes(1, 2))
        return np.sqrt(np.abs(gram)) / factorial(self.cell_dim)

    @property
    def h(self) -> float:
        """(measure / cells)^(1/m): the size used for rates, steadier than the largest diameter."""
        return float(self.measures.mean() ** (1 / self.cell_dim))

    @cached_property
    def diameter(self) -> float:
        """The largest diameter of a cell, which is the paper's h."""
        corners = self.vertices.T.take(self.cells.T, axis=1).swapaxes(0, 1)
        squares = (np.sum((a - b) ** 2, axis=0).max() for a, b in combinations(corners, 2))
        return float(np.sqrt(max(squares)))

    def own_nodes(self, order: int) -> Floats:
        """The nodes that Gmsh or the mesh file gives at this order, shape (C, nodes, dim)."""
        if self._node_source is None:
            raise InputError(
                "Placement 'gmsh' needs Gmsh's own high-order nodes, and this mesh has none: it "
                "was given as straight cells, refined or repaired, or is the boundary of another. "
                "Use placement 'lenoir'."
            )
        given_index = lattice(self.cell_dim, order)[:, self._given_corner].swapaxes(0, 1)
        return self._node_source(order)[self._given_cell[:, None], lattice_position(given_index)]

    def curved(self, order: int | None = None, placement: str = "lenoir") -> CurvedMesh:
        """The mesh of order r, with the nodes of 'lenoir', 'arclength', 'paper' or 'gmsh'.

        Only a mesh that is its own domain has an order to default to.
        """
        from ventcel_core.mesh.placements import curve

        return curve(self, self.order if order is None and self.maps else order, placement)

    def refined(self) -> Mesh:
        """Every cell split in 2^m, with the new boundary vertices moved onto Γ."""
        from ventcel_core.mesh.refine import refine

        return refine(self)

    def plot(self, **options: Any) -> Any:
        """Draw the cells; see `report.pictures.plot_mesh`."""
        return self.curved(self.order).plot(**options)


def _named(masks: Masks) -> Masks:
    return {name: mask for name, mask in masks.items() if mask.any()}


def _z_order(points: Floats, bits: int = 10) -> Ints:
    """A key along a space-filling curve: neighbours in space become neighbours in memory."""
    scaled = (points - points.min(0)) / np.ptp(points, axis=0).max()
    boxes = (scaled * (2**bits - 1)).astype(np.int64)
    key = np.zeros(len(points), dtype=np.int64)
    for bit in reversed(range(bits)):
        for coordinate in boxes.T:
            key = 2 * key + ((coordinate >> bit) & 1)
    return key
