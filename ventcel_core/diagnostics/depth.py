"""Where the bulk error sits: its norms over bands of depth, the distance −d to Γ."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.fem.lifts import lifted_map
from ventcel_core.fem.maps import Block, Integrand, jet, mesh_map
from ventcel_core.fem.quadrature import Rule
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.problems.solution import Solution
from ventcel_core.simplex import lagrange, lattice_points
from ventcel_core.tensors import left_inverse


@dataclass(frozen=True, eq=False, repr=False)
class ErrorByDepth:
    """The error e at all P quadrature points of a mesh; every array has shape (P,).

    `squares` holds e² under "l2_bulk" and |∇e|² under "grad_bulk".
    """

    depths: Floats
    weights: Floats
    squares: dict[str, Floats]

    def norm(self, name: str, beyond: float = -inf, within: float = inf) -> float:
        """The norm over the points whose depth lies between `beyond` and `within`."""
        chosen = (beyond <= self.depths) & (self.depths < within)
        return float(np.sqrt(self.squares[name][chosen] @ self.weights[chosen]))

    def profile(self, name: str, edges: ArrayLike) -> tuple[Floats, Floats]:
        """The mean depth and the root mean square error of each band that holds a point."""
        measure, depth, square = (
            np.histogram(self.depths, edges, weights=self.weights * factor)[0]
            for factor in (1, self.depths, self.squares[name])
        )
        held = measure > 0
        return depth[held] / measure[held], np.sqrt(square[held] / measure[held])


def error_by_depth(solution: Solution, *, lifted: bool = True) -> ErrorByDepth:
    """u − u_h^ℓ on Ω; or, if not `lifted`, u − u_h on Ω_h, with u given there by its formula."""
    exact, mesh = solution.problem.exact, solution.mesh
    if exact is None or mesh.straight.is_surface:
        raise InputError(
            "Errors by depth need a bulk problem with a known solution. "
            "Build it with Ventcel.from_solution."
        )
    cell_map = lifted_map(mesh, solution.lift) if lifted else mesh_map(mesh)
    # The depth is smooth near Γ, so its quadratic interpolant serves, at far fewer searches.
    nodal_depths = depths(mesh, cell_map.points(lattice_points(cell_map.cell_dim, 2)))

    def prepare(rule: Rule) -> Integrand:
        table, quadratics = jet(solution.degree, rule.points), lagrange(2, rule.points)[0]

        def integrand(block: Block) -> Floats:
            local = solution.values[solution.space.cell_dofs[block.cells]]
            computed = (local - local[:, :1]) @ table
            inverse, measure = left_inverse(block.jacobians)
            value, gradient = exact.value_and_gradient(*block.positions)
            error = value - local[:, :1] - computed[0]
            slope = gradient - np.einsum("iacq,icq->acq", inverse, computed[1:])
            columns = np.broadcast_arrays(
                nodal_depths[block.cells] @ quadratics,
                measure * rule.weights,
                error**2,
                np.sum(slope**2, axis=0),
            )
            return np.stack(columns, axis=-1).reshape(-1, 4)

        return integrand

    depth, weights, l2, grad = cell_map.integrate(2 * solution.degree + 3, prepare).T
    return ErrorByDepth(depth, weights, {"l2_bulk": l2, "grad_bulk": grad})


def depths(mesh: CurvedMesh, points: Floats) -> Floats:
    """−d at `points` (..., dim), also where the closest point of Γ is not unique.

    It is the distance to the tangent plane at the nearest of many points of Γ, whose error is
    quadratic in their spacing.
    """
    boundary = mesh.boundary
    lattice = lattice_points(boundary.straight.cell_dim, 4)
    samples = lifted_map(boundary).points(lattice).reshape(-1, points.shape[-1])
    _, nearest = KDTree(samples).query(points)
    normals = mesh.straight.domain.normal(samples)
    return np.sum((samples[nearest] - points) * normals[nearest], axis=-1)
