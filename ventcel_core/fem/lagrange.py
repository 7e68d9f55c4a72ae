"""The spaces that users hold: from a formula to unknowns, and from unknowns to a function."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ventcel_core import memory
from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.fem.field import Field
from ventcel_core.fem.lifts import Lift, as_lift, lifted_map
from ventcel_core.fem.rough.sources import source_on
from ventcel_core.fem.space import Space, checked_space, number_nodes
from ventcel_core.mesh.curved import CurvedMesh, checked_curved
from ventcel_core.notes import note
from ventcel_core.simplex import checked_degree, lagrange, lattice_points


def lagrange_space(mesh: CurvedMesh, degree: int, lift: Lift | str = "paper") -> LagrangeSpace:
    """P^degree on a curved mesh of Ω or of Γ. The `lift` takes it to the exact domain."""
    straight, degree = checked_curved(mesh).straight, checked_degree(degree, "element degree k")
    memory.require(len(straight.cells), straight.cell_dim, degree, stored=False)
    if not mesh.follows_boundary:
        note(mesh.notes[-1], irregular=True)
    for remark in mesh.remarks:
        note(remark, poor=False)
    return LagrangeSpace(mesh, degree, *number_nodes(mesh, degree), as_lift(lift))


class LagrangeSpace(Space):
    """A space that interpolates, makes fields, and restricts its values to Γ."""

    def interpolate(self, u: object) -> Floats:
        """The values (size,) whose lifted function equals u at the lifted nodes.

        In a trace, the unknowns inside Ω get 0.
        """
        nodes = self.nodes_by(lifted_map(self.mesh, self.lift))
        values, held = np.zeros(self.size), ~np.isnan(nodes[:, 0])
        values[held] = source_on(self, u, "the function u").finite_values(nodes[held].T)
        return values

    def field(self, values: ArrayLike) -> Field:
        """The function with these unknowns (size,), lifted to the exact domain."""
        return Field(self, self.checked_values(values, "values"), self.lift)

    def restriction(self, other: Space) -> sparse.csr_array:
        """The matrix (other.size, size) that takes our values to those of a space on Γ.

        If the degrees differ, it interpolates.
        """
        trace = self.trace
        if not checked_space(other).mesh.has_cells_of(trace.mesh):
            raise InputError(
                "The second space is not on the boundary of this space's mesh. Make it with "
                "lagrange_space(mesh.boundary, k), from the same curved mesh."
            )
        nodes = lattice_points(trace.mesh.straight.cell_dim, other.degree)
        table = lagrange(self.degree, nodes)[0].T
        table = np.where(np.abs(table - table.round()) < 1e-13, table.round(), table)
        rows, first = np.unique(other.cell_dofs, return_index=True)
        facet, node = np.divmod(first, len(nodes))
        places = np.repeat(rows, table.shape[1]), trace.cell_dofs[facet].ravel()
        matrix = sparse.csr_array((table[node].ravel(), places), shape=(other.size, self.size))
        matrix.eliminate_zeros()
        return matrix
