"""Eliminating the unknowns inside cells, each of which belongs to one cell alone."""

from functools import partial

import numpy as np
from scipy import sparse

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.tensors import invert_each


def condense(
    form: CellMatrices, dofs: Ints
) -> tuple[CellMatrices, sparse.csr_array, sparse.csr_array]:
    """Eliminate each cell's nodes past those that it shares, whose unknowns are `dofs` (C, shared).

    Returns the form A_ss + A_si E on the shared nodes, A_ii⁻¹, and the extension E = −A_ii⁻¹ A_is.
    """
    (count, shared), inner = dofs.shape, form.row_sums.shape[1] - dofs.shape[1]
    is_small = shared < 16  # NumPy is then fastest with the cells last in memory
    product = partial(np.einsum, "cij,cjk->cik") if is_small else np.matmul
    schur = np.empty((shared, shared, count) if is_small else (count, shared, shared))
    schur = np.moveaxis(schur, 2, 0) if is_small else schur
    inverse, extension = np.empty((count, inner, inner)), np.empty((count, inner, shared))

    def eliminate(cells: slice, block: Floats) -> None:
        block = block if is_small else np.ascontiguousarray(block)
        inverse[cells] = invert_each(block[:, shared:, shared:])
        own = np.empty_like(block[:, shared:, :shared])
        extension[cells] = product(-inverse[cells], block[:, shared:, :shared], out=own)
        product(block[:, :shared, shared:], own, out=schur[cells])
        schur[cells] += block[:, :shared, :shared]

    form.each(eliminate)
    passed_on = np.einsum("cis,ci->cs", extension, form.row_sums[:, shared:])
    condensed = CellMatrices(schur, form.row_sums[:, :shared] + passed_on)
    insides = np.arange(count * inner).reshape(count, inner)
    return condensed, _stacked(inverse, insides), _stacked(extension, dofs)


def _stacked(blocks: Floats, columns: Ints) -> sparse.csr_array:
    """The `blocks` (C, rows, n), one below the other, each in its `columns` (C, n)."""
    index = sparse.get_index_dtype(maxval=blocks.size)
    starts = np.arange(0, blocks.size + 1, blocks.shape[2], dtype=index)
    places = np.repeat(columns.astype(index), blocks.shape[1], axis=0).ravel()
    return sparse.csr_array((blocks.ravel(), places, starts))
