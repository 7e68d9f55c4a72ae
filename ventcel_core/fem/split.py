"""The geometric part of the error: θ = ũ_h − u_h, where ũ_h is found on the exact geometry."""

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.forms import Form
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.solvers.means import FormSolver


def geometric_part(
    form: Form, values: Floats, extra_degree: int = 0, fixed: np.ndarray | None = None
) -> Floats:
    """The θ (size,) with a(θ, v) = a_h(u_h, v) − a(u_h, v) for all v; u_h has these `values`.

    The forms are subtracted cell by cell, so those that the lift leaves alone add no rounding,
    and θ keeps digits that a difference of two solutions would lose. Where the form leaves the
    mean free, that of θ is 0. Both θ and v vanish at the `fixed` unknowns (size,).
    """
    space = form.space
    exact, on_mesh = (form.cell_matrices(extra_degree, g, compact=True) for g in ("exact", "mesh"))
    dofs = space.cell_dofs[: len(exact.matrices)]
    on_mesh.matrices -= exact.matrices
    defect = CellMatrices(on_mesh.matrices, (on_mesh.row_sums - exact.row_sums)[: len(dofs)])
    load = accumulate(defect.times(values[dofs]), dofs, space.size)
    del on_mesh, defect
    solver = FormSolver(space, exact, conductivity=0, fixed=fixed)
    load = solver.reduced(load)
    if solver.free.any():
        load = solver.means.balanced(load)
        return solver.completed(solver.means.centred(solver.linear.solve(load)))
    return solver.completed(solver.linear.solve(load))
