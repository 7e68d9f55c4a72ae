"""Running the integrals over all cells of a space, and gathering what they give."""

from collections.abc import Callable

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.basis import Basis
from ventcel_core.fem.integrals import load_integral
from ventcel_core.fem.lifts import lifted_map
from ventcel_core.fem.maps import Block, CellMap, Integrand, Integrator
from ventcel_core.fem.quadrature import Rule
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.space import Space
from ventcel_core.mesh.curved import folding_error
from ventcel_core.tensors import determinant, gram

Function = Callable[[Floats], Floats]
"""Takes positions (n, ...) to values (...)."""


def lifted_load(
    space: Space,
    source: Function,
    extra_degree: int = 0,
    integrate: Integrator = CellMap.integrate,
) -> Floats:
    """`load_integral` for each basis function, shape (size,). It refuses a folding lift."""
    lifted, straight = lifted_map(space.mesh, space.lift), space.mesh.straight
    folded = np.zeros(len(straight.cells), dtype=bool)

    def prepare(rule: Rule) -> Integrand:
        basis = Basis(space.degree, rule)

        def integrand(block: Block) -> Floats:
            if rule.points.ndim == 2 and block.jacobians.shape[3] > 1:  # whole, curved cells
                edges = lifted.coefficients(block.cells, False)[..., 1:].swapaxes(1, 2)[..., None]
                folded[block.cells] = (determinant(gram(edges, block.jacobians)) <= 0).any(axis=1)
            return load_integral(source(block.positions), block.jacobians, basis)

        return integrand

    cell_loads = integrate(lifted, 2 * space.degree + 1 + extra_degree, prepare)
    if folded.any():
        raise folding_error(straight, np.flatnonzero(folded), "The lift")
    return accumulate(cell_loads, space.cell_dofs, space.size)


def basis_integrals(space: Space) -> Floats:
    """∫ φ^ℓ over the exact domain for each basis function φ, shape (size,)."""
    return lifted_load(space, lambda positions: np.ones(positions.shape[1:]), extra_degree=2)
