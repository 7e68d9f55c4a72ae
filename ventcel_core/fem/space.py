"""Continuous P^k Lagrange spaces on curved meshes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.maps import mesh_map
from ventcel_core.geometry.domain import width
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.mesh.topology import entities
from ventcel_core.simplex import checked_degree, facet_nodes, lattice_points


@dataclass(frozen=True, eq=False, repr=False)
class Space:
    """The functions v with v∘F^(r) in P^k on every cell, given by their values at the nodes.

    Attributes:
        cell_dofs: the unknown at each node of each cell, shape (C, nodes). Vertices keep their
            numbers; then come the nodes inside edges, faces and cells.
        size: the number of unknowns.
    """

    mesh: CurvedMesh
    degree: int
    cell_dofs: Ints
    size: int

    @cached_property
    def trace(self) -> Space:
        """The same unknowns, seen from the facets of Γ_h."""
        if self.mesh.straight.is_surface:
            return self
        boundary = self.mesh.boundary
        on_facet = facet_nodes(self.mesh.straight.cell_dim, self.degree)
        dofs = self.cell_dofs[: len(boundary.straight.cells), on_facet]
        return Space(boundary, self.degree, dofs, self.size)

    @property
    def best_error(self) -> float:
        """(h/L)^(k+1): the relative error to expect of a function as smooth as the domain."""
        straight = self.mesh.straight
        return float((straight.diameter / width(straight.domain)) ** (self.degree + 1))

    @property
    def nodes(self) -> Floats:
        """Where each unknown sits on the curved mesh, shape (size, dim)."""
        straight = self.mesh.straight
        nodes = np.full((self.size, straight.domain.dim), np.nan)
        reference = lattice_points(straight.cell_dim, self.degree)
        nodes[self.cell_dofs] = mesh_map(self.mesh).points(reference)
        return nodes


def lagrange_space(mesh: CurvedMesh, degree: int) -> Space:
    """P^degree on the mesh."""
    return numbered_space(mesh, checked_degree(degree, "element degree k"))


def numbered_space(mesh: CurvedMesh, degree: int) -> Space:
    """Number the nodes. Cells list their vertices in ascending order, so neighbours agree."""
    cells, size = mesh.straight.cells, len(mesh.straight.vertices)
    columns = [cells]
    for corners in range(2, min(cells.shape[1], degree) + 1):
        is_cell = corners == cells.shape[1]
        of_cell = np.arange(len(cells))[:, None] if is_cell else entities(cells, corners)[1]
        inside = comb(degree - 1, corners - 1)
        dofs = size + inside * of_cell[..., None] + np.arange(inside)
        columns.append(dofs.reshape(len(cells), -1))
        size = int(dofs.max()) + 1
    return Space(mesh, degree, np.hstack(columns).astype(np.int32), size)
