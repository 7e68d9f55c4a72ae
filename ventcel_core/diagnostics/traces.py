"""The gap between the lift of a trace and the trace of a lift."""

import numpy as np

from ventcel_core.fem.field import Field
from ventcel_core.fem.lagrange import lagrange_space
from ventcel_core.fem.lifts import Lift, as_lift, lifted_map
from ventcel_core.formulas import Formula
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.simplex import lattice_points


def trace_gaps(mesh: CurvedMesh, lift: Lift | str, u: Formula, degree: int) -> tuple[float, float]:
    """The maxima of |G − b| on Γ_h and of |(v|Γ_h)^L − v^ℓ| on Γ, over a lattice in each facet.

    v is the P^degree interpolant of u. At z = G(x) the trace of its lift is v(x), while its
    lifted trace is v at the point of Γ_h that b sends to z.
    """
    space = lagrange_space(mesh, degree)
    v = Field(space, u(*space.nodes.T), as_lift(lift))
    on_facet = lattice_points(mesh.straight.cell_dim - 1, 24 if mesh.straight.cell_dim < 3 else 8)
    by_projection = lifted_map(mesh.boundary).points(on_facet)
    by_lift = lifted_map(mesh, lift).points(np.pad(on_facet, ((0, 0), (0, 1))))[
        : len(by_projection)
    ]
    points = np.linalg.norm(by_lift - by_projection, axis=-1)
    values = np.abs(v.trace(by_lift) - v.on_boundary(on_facet))
    return float(points.max()), float(values.max())
