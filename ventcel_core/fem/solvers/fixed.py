"""Unknowns with given values. They leave the form cell by cell, so the solver need not know."""

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.space import Space


class Fixed:
    """Cuts the `fixed` unknowns (size,) loose from all others, in the `form` itself.

    What is left of their rows is a positive diagonal, so with no load they come out as 0.
    """

    def __init__(self, space: Space, form: CellMatrices, fixed: np.ndarray) -> None:
        cells = np.flatnonzero(fixed[space.cell_dofs].any(axis=1))
        self.fixed, self._dofs = fixed, space.cell_dofs[cells]
        matrices, row_sums = form.store(cells.max(initial=0) + 1)[cells], form.row_sums[cells]
        self._before = CellMatrices(matrices, row_sums)
        held, own = fixed[self._dofs], np.abs(np.einsum("cii->ci", matrices))
        diagonal = held * np.where(own, own, own.max() or 1)  # a Dirichlet part may have no term
        kept = matrices * ~(held[:, :, None] | held[:, None])
        np.einsum("cii->ci", kept)[...] += diagonal
        form.matrices[cells] = kept
        lost = np.einsum("cij,cj->ci", matrices, held)
        form.row_sums[cells] = np.where(held, diagonal, row_sums - lost)

    def reduced(self, load: Floats, values: Floats | None = None) -> Floats:
        """l(v) − a(u_D, v) at the free unknowns, and 0 at the others; u_D has these `values`."""
        if values is not None:
            load = load - accumulate(self._before.times(values[self._dofs]), self._dofs, len(load))
        return np.where(self.fixed, 0, load)
