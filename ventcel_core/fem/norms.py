"""L² norms of a difference u − u_h^ℓ and of its gradient, on the exact Ω or Γ."""

from collections.abc import Callable

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.fem.maps import Block, CellMap, Integrand, Integrator, combine, jet
from ventcel_core.fem.quadrature import Rule
from ventcel_core.fem.space import Space
from ventcel_core.tensors import gram, inverse

Reference = Callable[[Floats], tuple[Floats, Floats]]
"""Takes positions (n, ...) to values (...) and gradients (n, ...)."""


def squared_errors(
    space: Space,
    values: Floats,
    reference: Reference | None,
    lift: Lift,
    extra_degree: int = 0,
    integrate: Integrator = CellMap.integrate,
) -> Floats:
    """∫ |u − u_h^ℓ|² and ∫ |∇(u − u_h^ℓ)|² over each lifted cell, shape (C, 2).

    u is `reference`, or zero. With J = D(G∘F^(r)), the gradient of the lifted function is
    J⁺ᵀ∇̂u_h. On Γ both gradients are tangential.
    """

    def prepare(rule: Rule) -> Integrand:
        table = jet(space.degree, rule.points)

        def integrand(block: Block) -> Floats:
            local = values.take(space.cell_dofs[block.cells])
            # A constant has no gradient; taking one out keeps its rounding out of the sum.
            computed = combine((local - local[:, :1])[None], table)[0]
            error, slope = computed[0] + local[:, :1], computed[1:]
            if reference:
                exact, gradient = reference(block.positions)
                error -= exact
                slope -= np.einsum("aicq,acq->icq", block.jacobians, gradient)
            length, measure = _squared_length(slope, block.jacobians)
            squares = error * error, length
            return np.column_stack([(square * measure) @ rule.weights for square in squares])

        return integrand

    return integrate(lifted_map(space.mesh, lift), 2 * space.degree + 3 + extra_degree, prepare)


def _squared_length(slope: Floats, J: Floats) -> tuple[Floats, Floats]:
    """|J⁺ᵀ slope|² = slope · (JᵀJ)⁻¹ slope, and √det(JᵀJ). A square J is inverted itself."""
    if len(J) == len(slope):
        inverted, det = inverse(J)
        gradient = np.einsum("iacq,icq->acq", inverted, slope)
        return np.einsum("acq,acq->cq", gradient, gradient), np.abs(det)
    inverted, det = inverse(gram(J, J))
    return np.einsum("icq,ijcq,jcq->cq", slope, inverted, slope), np.sqrt(det)
