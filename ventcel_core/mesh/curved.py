"""The curved mesh of order r: a straight mesh, and how far each Lagrange node has moved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import factorial

from ventcel_core import backend
from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike
from ventcel_core.geometry.domain import width
from ventcel_core.mesh.straight import Mesh
from ventcel_core.notes import place
from ventcel_core.simplex import facet_nodes, lagrange, lattice, lattice_points
from ventcel_core.tensors import determinant, left_inverse

NOT_COUNTED = "The mesh is taken for the domain, so the error of the geometry is not counted."
NOTHING_TO_SPLIT = "Since the mesh is the domain, the error has no geometric part to split off."
_TOO_COARSE = (
    "the mesh is too coarse or too flat there for the curvature of the boundary. Use a finer mesh."
)


@dataclass(frozen=True, eq=False, repr=False)
class CurvedMesh:
    """The cells F^(r) = F_T + Σ_α offset_α φ_α, with φ the Lagrange basis of degree r.

    Attributes:
        offsets: shape (curved cells, nodes, dim). Only the first cells are curved.
        node_gap: the largest distance of a boundary node from Γ; 0 if rounding explains it.
    """

    straight: Mesh
    order: int
    placement: str
    offsets: Floats
    node_gap: float = 0.0

    def __repr__(self) -> str:
        return f"{self.straight!r}, order {self.order} ({self.placement})"

    @property
    def follows_boundary(self) -> bool:
        """Whether the boundary nodes lie on Γ, as the predicted rates assume. A file's may not."""
        return self.node_gap == 0

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the user: those of the straight mesh, and whether nodes are off Γ."""
        if self.follows_boundary:
            return self.straight.notes
        how_far = f"up to {self.node_gap:.2g}" if np.isfinite(self.node_gap) else "far"
        return (
            *self.straight.notes,
            f"The file's high-order boundary nodes lie {how_far} off the boundary, so the results "
            f"may lack the accuracy of order {self.order}. Placement 'lenoir', the default, puts "
            "them on it.",
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        """What every result on a mesh that is its own domain says of it."""
        if self.straight.domain.is_smooth:
            return ()
        lower = (
            f"The boundary is given to order {self.straight.order}. The mesh has a lower order, "
            "and so a slightly different shape."
        )
        has_order = getattr(self.straight.domain, "has_order", True)
        return NOT_COUNTED, *[lower] * (has_order and self.order < self.straight.order)

    @property
    def nodes(self) -> Floats:
        """Every cell's nodes in the order of `simplex.lattice`, shape (C, nodes, dim)."""
        mesh = self.straight
        nodes = lattice_points(mesh.cell_dim, self.order) @ mesh.vertices[mesh.cells]
        nodes[: len(self.offsets)] += self.offsets
        return nodes

    @cached_property
    def boundary(self) -> CurvedMesh:
        """Γ_h. Its facet i is the side λₘ = 0 of cell i."""
        if self.straight.is_surface:
            return self
        facets = self.straight.boundary
        on_facet = facet_nodes(self.straight.cell_dim, self.order)
        offsets = self.offsets[: len(facets.cells), on_facet]
        return CurvedMesh(facets, self.order, self.placement, offsets, self.node_gap)

    def has_cells_of(self, other: CurvedMesh) -> bool:
        """Whether the two are the same mesh, though perhaps made twice."""
        arrays = ((m.straight.vertices, m.straight.cells, m.offsets) for m in (self, other))
        return self is other or all(map(np.array_equal, *arrays))

    def folded_cells(self) -> Ints:
        """The cells where DF^(r) loses the orientation of DF_T, on a lattice of degree 3r."""
        mesh = self.straight
        return folded(mesh.vertices[mesh.cells[: len(self.offsets)]], self.offsets, self.order)

    def save(self, path: PathLike) -> None:
        """Write a Gmsh .msh file of these cells, with the parts and regions as physical groups."""
        backend.report().write_msh(self, path)

    def plot(self, **options: Any) -> Any:
        """Draw the curved cells; see `report.pictures.plot_mesh`."""
        return backend.report().plot_mesh(self, **options)


def folded(corners: Floats, offsets: Floats, order: int) -> Ints:
    """`CurvedMesh.folded_cells`, for the straight cells `corners` (C, m + 1, dim)."""
    m = corners.shape[1] - 1
    to_reference, _ = left_inverse((corners[:, 1:] - corners[:, :1]).T)
    moves = np.ascontiguousarray(np.moveaxis(offsets @ to_reference.T, 2, 0))[:, None]

    # DF_T⁺ DF^(r) = I + E cannot be singular while |E| < 1, which clears most cells at once.
    controls = moves @ _gradient_controls(m, order)
    doubtful = np.flatnonzero(np.einsum("ijcq,ijcq->cq", controls, controls).max(axis=1) >= 1)
    found = np.zeros(len(offsets), dtype=bool)
    for cells in np.array_split(doubtful, len(doubtful) // 256 + 1) if len(doubtful) else ():
        change = moves[:, :, cells] @ lagrange(order, lattice_points(m, 3 * order))[1]
        found[cells] = (determinant(np.eye(m)[..., None, None] + change) <= 0).any(axis=1)
    return np.flatnonzero(found)


@cache
def _gradient_controls(m: int, order: int) -> Floats:
    """∇̂φ in Bernstein's basis, (m, nodes, terms). A polynomial lies in its coefficients' hull."""
    degree = max(order - 1, 1)
    powers, points = lattice(m, degree), lattice_points(m, degree)
    multinomials = factorial(degree) / factorial(powers).prod(axis=1)
    bernstein = multinomials[:, None] * (points ** powers[:, None]).prod(axis=2)
    return lagrange(order, points)[1] @ np.linalg.inv(bernstein)


def checked_curved(mesh: CurvedMesh) -> CurvedMesh:
    if not isinstance(mesh, CurvedMesh):
        kind = "straight mesh" if isinstance(mesh, Mesh) else type(mesh).__name__
        raise InputError(
            f"A curved mesh is needed, not a {kind}. Give mesh.curved(order), where order 1 "
            "keeps the cells straight."
        )
    return mesh


def folding_error(mesh: Mesh, cells: Ints, cause: str, advice: str = _TOO_COARSE) -> InputError:
    """The error for cells that `cause` turns inside out. It names them by their centres."""
    centres = mesh.vertices[mesh.cells[cells[:3]]].mean(axis=1)
    places = ", ".join(place(centre, 1e-3 * width(mesh.domain)) for centre in centres)
    more = f" and {len(cells) - 3} more" if len(cells) > 3 else ""
    return InputError(f"{cause} folds the cells centred at {places}{more}: {advice}")
