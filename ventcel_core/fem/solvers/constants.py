"""The constants, which the solver treats apart from all other functions.

A constant has no gradient, so only α and κ fix it, and the rounding of the gradient terms may
be far larger than they are. A large β hides the level of each piece of Γ in the same way. With
these functions as the columns of Z, the product A Z is known without the terms that cancel.
"""

from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.blas import daxpy

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.solvers.factors import solver_failure
from ventcel_core.fem.space import Space

Rows: TypeAlias = Floats | sparse.csr_array  # a single row is dense, which is faster


class Constants:
    """Splits u = Z c + w, where w vanishes at one vertex, the pin, of each piece of Γ.

    Z has a column for each piece of Γ. For the first in each piece of Ω it is 1 on all that
    piece of Ω, and for any other it is 1 at its own nodes. `form` is given on `dofs` (C, nodes).

    If it `is_held` by fixed unknowns, its rows next to them sum to about β. The vertex with the
    largest sum is then the pin, and its piece the first, where that sum's rounding does no harm.
    """

    def __init__(self, space: Space, form: CellMatrices, dofs: Ints, is_held: bool = False) -> None:
        self._basis, self._images, self._pins = _columns(space, form, dofs, is_held)
        # Cholesky reads the upper triangle: the images of the columns for Ω, which cancel least.
        units = np.eye(len(self._pins))
        energies = np.array([self.totals(unit @ self._images) for unit in units])
        free = np.diag(~energies.any(axis=1))  # with no mass term at all, c is left at 0
        try:
            self._inverse = linalg.cho_solve(linalg.cho_factor(energies + free), units - free)
        except (linalg.LinAlgError, ValueError) as error:
            raise solver_failure("The constants' energy is beyond floating point") from error
        self._from_pins = np.linalg.inv(units @ self._basis[:, self._pins]).T

    def totals(self, load: Floats) -> Floats:
        """Zᵀ load, shape (pieces,)."""
        return _products(self._basis, load)

    def fitted(self, totals: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """Z c and A Z c, for the c with Zᵀ A (Z c + rest) = totals."""
        c = self._inverse @ (totals - _products(self._images, rest))
        return self._basis.T.dot(c), self._images.T.dot(c)

    def coupling(self, rest: Floats) -> Floats:
        """A Z (ZᵀA Z)⁻¹ ZᵀA rest: what A loses when c is eliminated."""
        return np.asarray(self._images.T.dot(self._inverse @ self._images.dot(rest)))

    def uncoupled(self, image: Floats, rest: Floats) -> Floats:
        """Subtract the `coupling` from the image A rest, in place."""
        return _subtract(image, self._images, self._inverse @ self._images.dot(rest))

    def pin(self, values: Floats) -> Floats:
        """Subtract, in place, the Z c that makes the values vanish at the pins."""
        return _subtract(values, self._basis, self._from_pins @ values[self._pins])

    def balance(self, load: Floats) -> Floats:
        """The transpose of `pin`: change the load at the pins, in place, to have no totals."""
        load[self._pins] -= self._basis.dot(load) @ self._from_pins
        return load


def _columns(
    space: Space, form: CellMatrices, dofs: Ints, is_held: bool
) -> tuple[Rows, Rows, Ints]:
    """Zᵀ and (A Z)ᵀ, each (pieces, size) with the rows for Ω first, and the pins (pieces,)."""
    mesh, size = space.mesh.straight, int(dofs.max()) + 1
    on_gamma = mesh.boundary.pieces
    pins = np.unique(on_gamma, return_index=True)[1]
    by_rank = np.arange(len(pins))
    if is_held:
        ranked = np.argsort(-np.abs(accumulate(form.row_sums, dofs)[: len(on_gamma)]))
        ranks = np.unique(on_gamma[ranked], return_index=True)[1]
        pins, by_rank = ranked[ranks], np.argsort(ranks)
    if len(pins) == 1:
        return np.ones((1, size)), accumulate(form.row_sums, dofs)[None], pins

    in_omega = mesh.pieces
    first = by_rank[np.unique(in_omega[pins[by_rank]], return_index=True)[1]]
    order = np.concatenate([first, np.setdiff1d(np.arange(len(pins)), first)])
    # A cell has no chord, so it meets at most one piece of Γ, and does so at its first vertex.
    column = np.full(size, -1)
    facets = dofs if mesh.is_surface else space.trace.cell_dofs
    column[facets] = np.argsort(order)[on_gamma[facets[:, :1]]]
    cells = np.flatnonzero(column[dofs[:, 0]] >= len(first))
    inside = column[dofs[cells]] < 0
    # Entries between two nodes of Γ hold β, so they are inferred from the others.
    matrices = form.store(cells.max(initial=0) + 1)[cells]
    shares = form.row_sums[cells] - np.einsum("cij,cj->ci", matrices, inside)

    rows = np.repeat(np.append(in_omega[dofs[:, 0]], column[dofs[cells, 0]]), dofs.shape[1])
    places = rows, np.vstack([dofs, dofs[cells]]).ravel()
    present = np.vstack([np.ones(dofs.shape), ~inside]).ravel()
    basis = sparse.csr_array((present, places)).sign()
    images = sparse.csr_array((np.vstack([form.row_sums, shares]).ravel(), places))
    return basis, images, pins[order]


def _subtract(values: Floats, rows: Rows, weights: Floats) -> Floats:
    """values − rowsᵀ weights, in place."""
    if isinstance(rows, np.ndarray):
        return daxpy(rows[0], values, a=-weights[0])
    values -= rows.T @ weights
    return values


def _products(rows: Rows, vector: Floats) -> Floats:
    """rows @ vector, summed in pairs so that rounding does not grow with the length."""
    if isinstance(rows, np.ndarray):
        return np.sum(rows * vector, axis=1)
    return np.add.reduceat(rows.data * vector[rows.indices], rows.indptr[:-1])
