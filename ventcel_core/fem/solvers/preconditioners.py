"""Approximate inverses of a matrix that is given cell by cell."""

from collections.abc import Callable
from itertools import groupby

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import SolveError
from ventcel_core.fem.scatter import accumulate, scatter
from ventcel_core.fem.space import Space
from ventcel_core.fem.threads import in_parallel
from ventcel_core.simplex import lattice, lattice_points
from ventcel_core.tensors import invert_each

Operator = Callable[[Floats], Floats]


def solver_failure(cause: str) -> SolveError:
    """The error for a system that could not be solved."""
    return SolveError(
        f"{cause}. Look for nearly flat cells, or bring the coefficients closer to 1."
    )


def definite(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with its diagonal raised, in place, by more than rounding may have taken."""
    matrix.setdiag(matrix.diagonal() * (1 + 1e-13))
    return matrix


def factorisation(matrix: sparse.csr_array) -> Operator:
    """A⁻¹ by SuperLU, told that A is symmetric and needs no pivoting."""
    try:
        return splu(matrix.T, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
    except RuntimeError as error:
        raise solver_failure("The matrix is singular to working precision") from error


def multigrid(matrix: sparse.csr_array) -> Operator:
    """One symmetric V-cycle of algebraic multigrid.

    pyamg builds the levels. Its own cycle also measures residuals, which would triple the cost.
    """
    import pyamg
    from pyamg.relaxation.relaxation import gauss_seidel

    levels = pyamg.smoothed_aggregation_solver(
        definite(matrix),
        strength=("symmetric", {"theta": 0.03}),  # parts Γ from the bulk when β is large
        smooth=("jacobi", {"omega": 4 / 3, "weighting": "local"}),  # the default is random
        improve_candidates=None,
        max_coarse=200,
    ).levels
    steps = [(level.A.tocsr(), level.P.tocsr(), level.R.tocsr()) for level in levels[:-1]]
    coarsest = factorisation(levels[-1].A.tocsr())

    def cycle(load: Floats, depth: int = 0) -> Floats:
        if depth == len(steps):
            return coarsest(load)
        operator, prolong, restrict = steps[depth]
        solution = np.zeros_like(load)
        gauss_seidel(operator, solution, load, sweep="forward")
        solution += prolong @ cycle(restrict @ (load - operator @ solution), depth + 1)
        gauss_seidel(operator, solution, load, sweep="backward")
        return solution

    return cycle


def two_level(space: Space, matrices: Floats, dofs: Ints) -> Operator:
    """r ↦ D⁻¹r + P (PᵀAP)⁻¹ Pᵀr, for `matrices` (C, nodes, nodes) on `dofs` (C, nodes).

    P embeds P1 in P^k, and multigrid stands in for that inverse. D holds the diagonal blocks of
    A, one for each vertex, edge and face. Neither h, β nor κ changes the iteration count much.
    """
    if space.degree == 1:
        return multigrid(scatter(matrices, dofs, space.size))
    setups = [_coarse_correction, _block_jacobi]
    parts = in_parallel(lambda setup: setup(space, matrices, dofs), setups)
    return lambda residual: np.add(*in_parallel(lambda part: part(residual), parts))


def _coarse_correction(space: Space, matrices: Floats, dofs: Ints) -> Operator:
    mesh, size = space.mesh.straight, int(dofs.max()) + 1
    hats = lattice_points(mesh.cell_dim, space.degree)[: dofs.shape[1]]
    coarse_matrices = matrices.reshape(len(dofs), -1) @ np.kron(hats, hats)
    coarse = scatter(coarse_matrices, mesh.cells, len(mesh.vertices))
    coarse_solve = multigrid(coarse)

    occurrence = np.empty(size, dtype=int)
    occurrence[dofs.ravel()] = np.arange(dofs.size)
    cell, node = np.divmod(occurrence, dofs.shape[1])
    starts = np.arange(size + 1, dtype=np.int32) * hats.shape[1]
    columns = mesh.cells.astype(np.int32).take(cell, axis=0).ravel()
    embed = sparse.csr_array((hats.take(node, axis=0).ravel(), columns, starts))
    embed.eliminate_zeros()
    restrict = embed.T.tocsr()
    return lambda residual: embed @ coarse_solve(restrict @ residual)


def _block_jacobi(space: Space, matrices: Floats, dofs: Ints) -> Operator:
    """The unknowns of one vertex, edge or face are consecutive, in a cell and in the space."""
    support = lattice(space.mesh.straight.cell_dim, space.degree)[: dofs.shape[1]] > 0
    inverses = []
    for _, nodes in groupby(range(len(support)), key=lambda node: support[node].sum()):
        same_kind = list(nodes)
        local = np.reshape(same_kind, (len(np.unique(support[same_kind], axis=0)), -1))
        width, first = local.shape[1], dofs[:, local[:, 0]].ravel()
        entity = (first - first.min()) // width
        shares = matrices[:, local[:, :, None], local[:, None, :]].reshape(len(entity), -1)
        sums = np.column_stack([accumulate(entry, entity) for entry in shares.T])
        blocks = invert_each(sums.reshape(-1, width, width))
        places = np.arange(len(blocks) + 1, dtype=np.int32)
        inverses.append(sparse.bsr_array((blocks, places[:-1], places)).tocsr())
    diagonal = sparse.block_diag(inverses, format="csr")
    return diagonal.dot
