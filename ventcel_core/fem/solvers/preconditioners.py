"""Approximate inverses of a matrix that is given cell by cell."""

from functools import cache, partial
from itertools import groupby
from math import comb

import numpy as np
from scipy import sparse

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.scatter import accumulate, scatter
from ventcel_core.fem.solvers.factors import Operator, definite, factorisation
from ventcel_core.fem.space import Space
from ventcel_core.fem.straight import StraightCells
from ventcel_core.fem.threads import in_parallel
from ventcel_core.simplex import lattice, lattice_points
from ventcel_core.tensors import invert_each

_COARSEST_ENTRIES = 16_000
_WORTH_THREADS = 50_000  # unknowns


def multigrid(matrix: sparse.csr_array) -> Operator:
    """One symmetric V-cycle of algebraic multigrid.

    It is smoothed aggregation, from pyamg's parts. Its own cycle also measures residuals, which
    would triple the cost.
    """
    steps: list[tuple[sparse.csr_array, ...]] = []
    matrix, constant = definite(matrix), np.ones((matrix.shape[0], 1))
    while matrix.nnz > _COARSEST_ENTRIES and len(steps) < 10:
        from pyamg import aggregation, strength
        from pyamg.aggregation.smooth import jacobi_prolongation_smoother
        from pyamg.relaxation.relaxation import gauss_seidel

        strong = strength.symmetric_strength_of_connection(matrix, 0.03)  # parts Γ from the bulk
        rough, constant = aggregation.fit_candidates(
            aggregation.standard_aggregation(strong)[0], constant
        )
        prolong = jacobi_prolongation_smoother(
            matrix,
            rough.tocsr(),
            strong,
            constant,
            weighting="local",  # the default is random
        ).tocsr()
        if not prolong.nnz:  # nothing is strongly coupled, so smoothing is enough
            prolong = sparse.csr_array(np.ones((matrix.shape[0], 1)))
        restrict = prolong.T.tocsr()
        steps.append((matrix, prolong, restrict))
        matrix = restrict @ matrix @ prolong
    coarsest = factorisation(matrix)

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


def two_level(space: Space, matrices: CellMatrices | Floats, dofs: Ints) -> Operator:
    """r ↦ T D⁻¹ Tᵀr + P (PᵀAP)⁻¹ Pᵀr, for the cells' `matrices` on `dofs` (C, nodes).

    P embeds P1 in P^k, and multigrid stands in for that inverse. T holds functions of low energy,
    and D the diagonal blocks of TᵀAT, one for each vertex, edge and face. Neither h, β nor κ
    changes the iteration count much.
    """
    form = CellMatrices(matrices, matrices[:, 0]) if isinstance(matrices, np.ndarray) else matrices
    if space.degree == 1:
        return multigrid(scatter(form.store(), dofs, space.size))
    setups = [_coarse_correction, _block_jacobi]
    parts = in_parallel(lambda setup: setup(space, form, dofs), setups)
    if space.size < _WORTH_THREADS:
        return lambda residual: parts[0](residual) + parts[1](residual)
    return lambda residual: np.add(*in_parallel(lambda part: part(residual), parts))


def _coarse_correction(space: Space, form: CellMatrices, dofs: Ints) -> Operator:
    mesh = space.mesh.straight
    hats = lattice_points(mesh.cell_dim, space.degree)[: dofs.shape[1]]
    pairs = np.kron(hats, hats)
    coarse = form.mapped(lambda matrices: matrices.reshape(-1, len(pairs)) @ pairs)
    coarse_solve = multigrid(scatter(coarse, mesh.cells, len(mesh.vertices)))
    embed = _embedding(hats, dofs)
    restrict = embed.T
    return lambda residual: embed @ coarse_solve(restrict @ residual)


def _block_jacobi(space: Space, form: CellMatrices, dofs: Ints) -> Operator:
    """The unknowns of one vertex, edge or face are consecutive, in a cell and in the space."""
    m, nodes = space.mesh.straight.cell_dim, dofs.shape[1]
    support, T = lattice(m, space.degree)[:nodes] > 0, _low_energy(m, space.degree)[:nodes, :nodes]
    inverses = []
    for corners, group in groupby(range(nodes), key=lambda node: support[node].sum()):
        local = np.reshape(list(group), (comb(m + 1, corners), -1))
        width, first = local.shape[1], dofs[:, local[:, 0]].ravel()
        entity = (first - first.min()) // width
        shares = form.mapped(partial(_energies, T, local)).reshape(len(entity), -1)
        sums = np.column_stack([accumulate(entry, entity) for entry in shares.T])
        blocks = invert_each(sums.reshape(-1, width, width))
        places = np.arange(len(blocks) + 1, dtype=np.int32)
        inverses.append(sparse.bsr_array((blocks, places[:-1], places)).tocsr())
    diagonal = _diagonal(inverses)
    if np.array_equal(T, np.eye(nodes)):
        return diagonal.dot
    more = _embedding(T - np.eye(nodes), dofs)
    back = more.T

    def apply(residual: Floats) -> Floats:
        values = diagonal @ (residual + back @ residual)
        return values + more @ values

    return apply


def _diagonal(blocks: list[sparse.csr_array]) -> sparse.csr_array:
    """`sparse.block_diag`, without its sorting."""
    starts = np.cumsum([0, *(block.shape[0] for block in blocks)]).tolist()
    rows = [
        sparse.csr_array((b.data, b.indices + start, b.indptr), (b.shape[0], starts[-1]))
        for b, start in zip(blocks, starts, strict=False)
    ]
    return sparse.vstack(rows, format="csr")


def _energies(T: Floats, local: Ints, matrices: Floats) -> Floats:
    """The blocks of TᵀA T on the `local` nodes (entities, width): (C, entities, width, width)."""
    columns = T[:, local]
    if np.count_nonzero(columns) == local.size:
        return matrices[:, local[:, :, None], local[:, None, :]]
    blocks = []
    for own in np.moveaxis(columns, 1, 0):
        rows = np.flatnonzero(own.any(axis=1))
        entries = matrices.reshape(-1, len(T) ** 2).take((len(T) * rows[:, None] + rows).ravel(), 1)
        blocks.append(entries @ np.kron(own[rows], own[rows]))
    return np.stack(blocks, axis=1).reshape(-1, *local.shape, local.shape[1])


@cache
def _low_energy(m: int, degree: int) -> Floats:
    """Columns (nodes, nodes): each basis function of an edge or face, changed on the faces and in
    the cell beside it so as to have least energy on the regular simplex.

    By that simplex's symmetry, neighbours agree on a face.
    """
    metric = (m + 1) * np.eye(m) - 1
    regular = StraightCells(degree, metric[..., None], np.zeros(1))
    K = np.tensordot(*regular.factors_and_tables(), 1)[0]
    support, T = lattice(m, degree) > 0, np.eye(len(K))
    for node in range(m + 1, len(K)):
        beside = support[:, support[node]].all(axis=1) & (support.sum(axis=1) > support[node].sum())
        T[beside, node] = -np.linalg.solve(K[beside][:, beside], K[beside, node])
    return T


def _embedding(table: Floats, dofs: Ints) -> sparse.csr_array:
    """The matrix that is `table` (nodes, n) on each cell, and acts on its first n `dofs`."""
    size, nodes = int(dofs.max()) + 1, dofs.shape[1]
    occurrence = np.empty(size, dtype=np.intp)
    occurrence[dofs.ravel()] = np.arange(dofs.size)
    node = occurrence % nodes
    rows = sparse.csr_array(table)[node]
    first = np.repeat(occurrence - node, np.diff(rows.indptr))
    columns = dofs.ravel().take(first + rows.indices).astype(rows.indptr.dtype)
    return sparse.csr_array(
        (rows.data, columns, rows.indptr), (size, dofs[:, : len(table.T)].max() + 1)
    )
