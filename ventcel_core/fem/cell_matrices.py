"""A form, cell by cell: what the solvers are given in place of a sparse matrix."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.maps import Cells
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.space import Space
from ventcel_core.fem.straight import StraightCells
from ventcel_core.fem.threads import in_parallel
from ventcel_core.simplex import facet_nodes

_ENTRIES_AT_ONCE = 2**19

Multiply = Callable[[Floats, Floats], None]
Order = Literal["C", "F"]
Block = tuple[slice, Multiply, Order]
"""Some cells, what writes their products, and the layout in which it is fastest."""


@dataclass(eq=False)
class CellMatrices:
    """A form on each cell, and what its rows would sum to without rounding.

    Attributes:
        matrices: those of the first cells, shape (stored, nodes, nodes).
        row_sums: shape (C, nodes). They come from the mass terms, as a constant has no gradient.
        straight: the form on the other cells, if there are any.
    """

    matrices: Floats
    row_sums: Floats
    straight: StraightCells | None = None

    def __iter__(self) -> Iterator[Floats]:
        """All the matrices, and the sums."""
        return iter((self.store(), self.row_sums))

    def __getitem__(self, index: int) -> Floats:
        return tuple(self)[index]

    def store(self, count: int | None = None) -> Floats:
        """The `matrices`, once they include those of the first `count` cells, or of all."""
        more = (len(self.row_sums) if count is None else count) - len(self.matrices)
        if self.straight and more > 0:
            first = CellMatrices(self.matrices, self.row_sums, self.straight.only(slice(more)))
            self.matrices = first.mapped(lambda matrices: matrices)
            is_left = len(self.matrices) < len(self.row_sums)
            self.straight = self.straight.only(slice(more, None)) if is_left else None
        return self.matrices

    def each(self, work: Callable[[slice, Floats], None]) -> None:
        """Call work(cells, their matrices) for runs of cells that fit the cache."""
        stored, (cells, nodes) = len(self.matrices), self.row_sums.shape

        def run(own: slice) -> None:
            if self.straight and own.start >= stored:
                work(own, self.straight.only(_shifted(own, -stored)).matrices())
            else:
                work(own, self.matrices[own])

        others = [_shifted(own, stored) for own in chunks(cells - stored, 4 * nodes**2)]
        in_parallel(run, chunks(stored, 4 * nodes**2) + others)

    def mapped(self, linear: Callable[[Floats], Floats]) -> Floats:
        """A `linear` function of each cell's matrix, which takes and gives a stack; (C, ...)."""
        parts = chunks(len(self.matrices), self.row_sums.shape[1] ** 2) or [slice(0)]
        stored = np.concatenate(in_parallel(lambda own: linear(self.matrices[own]), parts))
        if not self.straight:
            return stored
        factors, tables = self.straight.factors_and_tables()
        result = np.empty((len(stored) + len(factors), *stored.shape[1:]))
        result[: len(stored)] = stored
        rest = result[len(stored) :].reshape(len(factors), -1)
        np.matmul(factors, linear(tables).reshape(len(tables), -1), out=rest)
        return result

    def add(self, space: Space, cells: Cells, matrices: Floats, has_gradients: bool) -> None:
        """Add the `matrices` of some cells of `space`; those of a facet go to its cell's."""
        cells = cells if space.cells is None else space.cells[cells]
        rows: tuple = (cells,)
        entries = rows
        if matrices.shape[1] < self.matrices.shape[1]:
            nodes = facet_nodes(space.mesh.straight.cell_dim + 1, space.degree)
            cells = np.arange(*cells.indices(len(self.matrices))) if type(cells) is slice else cells
            rows, entries = np.ix_(cells, nodes), np.ix_(cells, nodes, nodes)
        self.matrices[entries] += matrices
        if not has_gradients:
            self.row_sums[rows] += matrices.sum(axis=2)

    def operator(self, dofs: Ints) -> Callable[[Floats], Floats]:
        """u ↦ Σ_T R_Tᵀ A_T R_T u, where R_T picks the `dofs` (C, nodes) of cell T."""
        places, caller = np.empty(dofs.size, np.intp), threading.local()
        blocks, nodes = self._blocks(), dofs.shape[1]
        for cells, _, order in blocks:
            places[nodes * cells.start : nodes * cells.stop] = dofs[cells].ravel(order)

        def apply(values: Floats) -> Floats:
            if not hasattr(caller, "products"):
                caller.products = np.empty(len(places))
            products = caller.products

            def work(block: Block) -> None:
                cells, multiply, order = block
                own = slice(nodes * cells.start, nodes * cells.stop)
                local, out = values.take(places[own]), products[own]
                multiply(*(array.reshape(-1, nodes, order=order) for array in (local, out)))

            in_parallel(work, blocks)
            return accumulate(products, places)

        return apply

    def times(self, local: Floats, out: Floats | None = None) -> Floats:
        """A_T u for `local` values (C, nodes), each cell's split into a constant and a remainder.

        Rounded rows do not quite annihilate constants. Cells that are alike err alike, and the
        sum would leave errors near 1e-11 in a solution.
        """
        products = np.empty(local.shape) if out is None else out

        def work(block: Block) -> None:
            cells, multiply, _ = block
            level, sums, own = local[cells, :1].copy(), self.row_sums[cells], products[cells]
            remainder = local[cells] - level
            multiply(remainder, own)
            # By symmetry the columns have the same sums, which fixes the first entry.
            own[:, 0] = np.einsum("ci,ci->c", sums, remainder) - np.einsum("ci->c", own[:, 1:])
            own += sums * level

        in_parallel(work, self._blocks())
        return products

    def _blocks(self) -> list[Block]:
        stored, (cells, nodes) = len(self.matrices), self.row_sums.shape
        order: Order = "C" if self.matrices.flags.c_contiguous else "F"
        blocks: list[Block] = [
            (own, partial(_multiply, self.matrices[own]), order) for own in chunks(stored, nodes**2)
        ]
        for own in chunks(cells - stored, 16 * nodes):
            assert self.straight
            multiply = self.straight.only(own).multiply
            blocks.append((_shifted(own, stored), multiply, "F"))
        return blocks


def chunks(count: int, entries: int) -> list[slice]:
    """Equal runs of so many cells, each with these `entries`, that fit the cache."""
    runs = -(-count * entries // _ENTRIES_AT_ONCE)
    runs = min(runs, count)
    return [slice(count * i // runs, count * (i + 1) // runs) for i in range(runs)]


def _shifted(cells: slice, by: int) -> slice:
    return slice(cells.start + by, cells.stop + by)


def _multiply(matrices: Floats, local: Floats, out: Floats) -> None:
    if matrices.flags.c_contiguous and len(local.T) >= 16:
        np.matmul(matrices, local[..., None], out=out[..., None])
    else:
        np.einsum("cij,cj->ci", matrices, local, out=out)
