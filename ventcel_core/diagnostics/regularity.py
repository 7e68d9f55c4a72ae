"""Two measures of a curved mesh that need no solve: how its maps bend, and how far Γ_h strays."""

from itertools import combinations_with_replacement
from math import factorial, sqrt
from typing import NamedTuple

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.fem.maps import mesh_map
from ventcel_core.fem.quadrature import simplex_rule
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.simplex import lagrange, lattice_points


class Distances(NamedTuple):
    """The root mean square of d, that of its mean on each facet, and its mean over all Γ_h."""

    pointwise: float
    per_facet: float
    overall: float


def derivative_size(curved: CurvedMesh, m: int) -> float:
    """The largest |∂^α F^(r)| with |α| = m ≥ 2, over the nodes of all cells.

    A derivative is a polynomial too, so differentiating its nodal values again is exact.
    """
    if m < 2:
        raise InputError(f"Cannot measure derivative number {m}. Give 2 or more.")
    if m > curved.order:
        return 0.0
    cell_dim = curved.straight.cell_dim
    _, gradients = lagrange(curved.order, lattice_points(cell_dim, curved.order))
    largest = 0.0
    for directions in combinations_with_replacement(range(cell_dim), m):
        values = curved.offsets  # F_T has no second derivative
        for direction in directions:
            values = gradients[direction].T @ values
        largest = max(largest, float(np.linalg.norm(values, axis=-1).max()))
    return largest


def boundary_distances(curved: CurvedMesh, points: Floats) -> Floats:
    """The signed distance d at barycentric `points` (q, dim) of each facet of Γ_h: (facets, q)."""
    return curved.straight.domain.signed_distance(mesh_map(curved.boundary).points(points))


def distance_sizes(curved: CurvedMesh) -> Distances:
    """d on Γ_h. Means are taken on the reference facet, and facets count by straight measure."""
    facets = curved.straight.boundary
    rule = simplex_rule(facets.cell_dim, 2 * curved.order + 6)
    d, weights = boundary_distances(curved, rule.points), rule.weights * factorial(facets.cell_dim)
    means, shares = d @ weights, facets.measures / facets.measures.sum()
    return Distances(sqrt(d**2 @ weights @ shares), sqrt(means**2 @ shares), float(means @ shares))
