"""The lowest eigenpairs of S x = λ M x, by block Lanczos on S⁻¹M.

The vectors that it builds do not depend on how many pairs are wanted. It stops when those have
converged, so fewer pairs never cost more, wherever their count cuts a cluster.
"""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ventcel_core.arrays import Floats

_BLOCK = 4
_TOLERANCE = 1e-11  # of a residual, over its eigenvalue of S⁻¹M
_ROUND_OFF = 1e-14  # of a residual, over the largest such eigenvalue
_SAME = 1e-9  # eigenvalues this close may be copies of one


def lowest(
    inverse: Callable[[Floats], Floats],
    mass: sparse.csr_array,
    count: int,
    report: Callable[[int], object] = int,
    by_rows: bool = False,
) -> tuple[Floats, Floats]:
    """Ascending values (count,) and M-orthonormal vectors (size, count), given x ↦ S⁻¹x and M.

    `report` is told how many have converged. `by_rows` says that `inverse` takes several x at once.
    """
    block, images = _BLOCK, inverse if by_rows else partial(np.apply_along_axis, inverse, 1)
    while True:
        values, vectors = _lanczos(images, mass, count, block, report)
        # A block finds no more copies of an eigenvalue than it has vectors.
        first, last = values[: max(count + 1 - block, 0)], values[block - 1 :]
        if not np.any((last - first <= _SAME * last)[:-1]):
            return values, vectors
        block *= 2


def _lanczos(
    inverse: Callable[[Floats], Floats],
    mass: sparse.csr_array,
    count: int,
    block: int,
    report: Callable[[int], object],
) -> tuple[Floats, Floats]:
    """Each step applies S⁻¹M to the next vector, and adds what is new in the image to the basis."""
    size, random = mass.shape[0], np.random.default_rng(0)
    basis = weighted = np.empty((0, size))  # V and M V, by rows
    projected = np.empty((0, 0))  # VᵀM S⁻¹M V
    known, check = 0, 2 * block

    def add(vector: Floats) -> Floats:
        """Extend the basis by the vector, and return its coordinates."""
        nonlocal basis, weighted, projected, known
        if known == len(basis):
            more = min(known + 64, size - known)
            basis, weighted = (np.pad(rows, ((0, more), (0, 0))) for rows in (basis, weighted))
            projected = np.pad(projected, (0, more))
        coordinates, new = _orthogonalise(vector, basis[:known], weighted[:known])
        if known == size:
            return coordinates
        length = np.sqrt(new @ (image := mass @ new))
        if length <= _ROUND_OFF * np.linalg.norm(coordinates):
            add(random.standard_normal(size))
            return coordinates
        basis[known], weighted[known], known = new / length, image / length, known + 1
        return np.append(coordinates, length)

    for _ in range(min(block, size)):
        add(random.standard_normal(size))
    waiting: deque[Floats] = deque()
    for done in range(1, size + 1):
        waiting = waiting or deque(inverse(weighted[done - 1 : known]))
        coordinates = add(waiting.popleft())
        projected[: len(coordinates), done - 1] = coordinates
        if done >= check or done == size:
            check = done + max(block, done // 8)
            reciprocals, weights = (a[..., ::-1] for a in np.linalg.eigh(projected[:done, :done]))
            residuals = np.linalg.norm(projected[done:known, :done] @ weights, axis=0)
            converged = residuals <= _TOLERANCE * reciprocals + _ROUND_OFF * reciprocals[0]
            report(found := int(np.cumprod(converged).sum()))
            if found >= count:
                break
    return 1 / reciprocals[:count], basis[:done].T @ weights[:, :count]


def _orthogonalise(vector: Floats, basis: Floats, weighted: Floats) -> tuple[Floats, Floats]:
    """Coordinates in an M-orthonormal `basis` (known, size), and the rest. Twice is enough."""
    coordinates = np.zeros(len(basis))
    for _ in range(2):
        shares = weighted @ vector
        coordinates, vector = coordinates + shares, vector - shares @ basis
    return coordinates, vector
