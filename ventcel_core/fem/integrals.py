"""The three integrals of the method, each over a block of cells.

A cell is the image of the reference cell under a map with Jacobian J, so dx = √det(JᵀJ) dx̂ and
∇u·∇v = ∇̂u · (JᵀJ)⁻¹ ∇̂v. On Γ, J is not square, and the same formulas take tangential gradients.
J has shape (n, m, cells, q). A coefficient or a source is a number, or has shape (cells, q).
"""

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.basis import Basis
from ventcel_core.tensors import gram, inverse, volume


def stiffness_integral(c: Floats | float, J: Floats, basis: Basis) -> Floats:
    """∫ ∇̂φᵢ · c (JᵀJ)⁻¹ ∇̂φⱼ √det(JᵀJ) dx̂, shape (cells, nodes, nodes)."""
    inverse_metric, det = inverse(gram(J, J))
    return basis.between_gradients(c * np.sqrt(det) * inverse_metric)


def mass_integral(c: Floats | float, J: Floats, basis: Basis) -> Floats:
    """∫ φᵢ c φⱼ √det(JᵀJ) dx̂, shape (cells, nodes, nodes)."""
    return basis.between_values(c * volume(J))


def load_integral(f: Floats, J: Floats, basis: Basis) -> Floats:
    """∫ φᵢ (f∘G∘F) √det(JᵀJ) dx̂ with J = D(G∘F), which is ∫ φᵢ^ℓ f on the lifted cell.

    Its shape is (cells, nodes).
    """
    return basis.against_values(f * volume(J))
