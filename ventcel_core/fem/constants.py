"""The constants, which the solver treats apart from all other functions.

A constant has no gradient, so only α and κ fix it, and the rounding of the gradient terms may
be far larger than they are. A large β hides the level of each piece of Γ in the same way. With
these functions as the columns of Z, the product A Z is known without the terms that cancel.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.assembly import CellMatrices
from ventcel_core.fem.preconditioners import solver_failure
from ventcel_core.fem.space import Space
from ventcel_core.mesh.straight import Mesh

_FEW = 3  # up to so many columns, dense products are faster


class Constants:
    """Splits u = Z c + w, where w vanishes at one vertex, the pin, of each piece of Γ.

    Z has a column for each piece of Γ. For the first in each piece of Ω it is 1 on all that
    piece of Ω, and for any other it is 1 at its own nodes. `form` is given on `dofs` (C, nodes).
    """

    def __init__(self, space: Space, form: CellMatrices, dofs: Ints) -> None:
        basis, images, self._pins = _columns(space, form, dofs)
        self._rows = basis, images
        # A column for Ω has the smaller image, so of the two equal entries we keep its own.
        energies = np.array([_products(basis, images[[j]].toarray()[0]) for j in range(len(self))])
        try:
            self._inverse = linalg.cho_solve(linalg.cho_factor(energies), np.eye(len(self)))
        except (linalg.LinAlgError, ValueError) as error:
            raise solver_failure("The constants' energy is beyond floating point") from error
        self._from_pins = np.linalg.inv(basis[:, self._pins].toarray().T)
        few = len(self) <= _FEW
        self._basis, self._images = (rows.toarray() if few else rows for rows in self._rows)

    def __len__(self) -> int:
        return len(self._pins)

    def totals(self, load: Floats) -> Floats:
        """Zᵀ load, shape (pieces,)."""
        return _products(self._rows[0], load)

    def fitted(self, totals: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """Z c and A Z c, for the c with Zᵀ A (Z c + rest) = totals."""
        c = self._inverse @ (totals - _products(self._rows[1], rest))
        return c @ self._basis, c @ self._images

    def coupling(self, rest: Floats) -> Floats:
        """A Z (ZᵀA Z)⁻¹ ZᵀA rest: what A loses when c is eliminated."""
        return np.asarray((self._inverse @ (self._images @ rest)) @ self._images)

    def pin(self, values: Floats) -> Floats:
        """Subtract, in place, the Z c that makes the values vanish at the pins."""
        values -= (self._from_pins @ values[self._pins]) @ self._basis
        return values

    def balance(self, load: Floats) -> Floats:
        """The transpose of `pin`: change the load at the pins, in place, to have no totals."""
        load[self._pins] -= (self._basis @ load) @ self._from_pins
        return load


def _columns(
    space: Space, form: CellMatrices, dofs: Ints
) -> tuple[sparse.csr_array, sparse.csr_array, Ints]:
    """Zᵀ and (A Z)ᵀ, each (pieces, size) with the rows for Ω first, and the pins (pieces,)."""
    mesh, size = space.mesh.straight, int(dofs.max()) + 1
    on_gamma = pieces(mesh.boundary)
    pins = np.unique(on_gamma, return_index=True)[1]
    if len(pins) == 1:
        image = np.bincount(dofs.ravel(), form.row_sums.ravel())
        everywhere = np.arange(size), [0, size]
        whole = (sparse.csr_array((row, *everywhere)) for row in (np.ones(size), image))
        return next(whole), next(whole), pins

    in_omega = pieces(mesh)
    first = np.unique(in_omega[pins], return_index=True)[1]
    order = np.concatenate([first, np.setdiff1d(np.arange(len(pins)), first)])
    # A cell has no chord, so it meets at most one piece of Γ, and does so at its first vertex.
    column = np.full(size, -1)
    facets = dofs if mesh.is_surface else space.trace.cell_dofs
    column[facets] = np.argsort(order)[on_gamma[facets[:, :1]]]
    cells = np.flatnonzero(column[dofs[:, 0]] >= len(first))
    inside = column[dofs[cells]] < 0
    # Entries between two nodes of Γ hold β, so they are inferred from the others.
    shares = form.row_sums[cells] - np.einsum("cij,cj->ci", form.matrices[cells], inside)

    rows = np.repeat(np.append(in_omega[dofs[:, 0]], column[dofs[cells, 0]]), dofs.shape[1])
    places = rows, np.vstack([dofs, dofs[cells]]).ravel()
    present = np.vstack([np.ones(dofs.shape), ~inside]).ravel()
    basis = sparse.csr_array((present, places)).sign()
    images = sparse.csr_array((np.vstack([form.row_sums, shares]).ravel(), places))
    return basis, images, pins[order]


def pieces(mesh: Mesh) -> Ints:
    """The number of the connected piece that each vertex lies in, shape (V,)."""
    cells, count = mesh.cells, len(mesh.vertices)
    ends = np.repeat(cells[:, 0], mesh.cell_dim), cells[:, 1:].ravel()
    edges = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    return np.asarray(connected_components(edges, directed=False)[1])


def _products(rows: sparse.csr_array, vector: Floats) -> Floats:
    """rows @ vector, summed in pairs so that rounding does not grow with the length."""
    return np.add.reduceat(rows.data * vector[rows.indices], rows.indptr[:-1])
