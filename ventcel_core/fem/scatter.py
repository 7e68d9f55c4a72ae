"""From cell matrices A_T to Σ_T R_Tᵀ A_T R_T, where R_T picks the unknowns of cell T."""

import numpy as np
from scipy import sparse

from ventcel_core.arrays import Floats, Ints


def scatter(matrices: Floats, dofs: Ints, size: int) -> sparse.csr_array:
    """The sum for `matrices` (C, nodes, nodes) on `dofs` (C, nodes), shape (size, size)."""
    dofs, nodes = dofs.astype(np.int32), dofs.shape[1]
    rows, columns = np.repeat(dofs, nodes), np.repeat(dofs, nodes, axis=0).ravel()
    return sparse.csr_array((matrices.ravel(), (rows, columns)), shape=(size, size))


def accumulate(shares: Floats, places: Ints, size: int = 0) -> Floats:
    """The vector, of at least this size, whose entry i sums the `shares` with `places` == i."""
    if places.dtype != np.intp and places.size > 2**22:  # bincount would copy them all
        total = np.zeros(max(size, int(places.max()) + 1))
        np.add.at(total, places.ravel(), shares.ravel())
        return total
    return np.asarray(np.bincount(places.ravel(), shares.ravel(), size), dtype=float)
