"""Quadrature of products of basis functions, as one matrix product for many cells.

What does not depend on the cell is tabulated once. Symmetry halves the tables, and on straight
cells with a constant coefficient the sum over the points is taken beforehand.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.quadrature import Rule
from ventcel_core.simplex import lagrange

_LARGEST_TABLE = 2**19  # beyond the cache, a table costs more than it saves


class Basis:
    """The Lagrange basis φ at a rule's points, which all cells share unless they are split."""

    def __init__(self, degree: int, rule: Rule) -> None:
        self._values, self._gradients = lagrange(degree, rule.points)
        self._weights = rule.weights

    def against_values(self, density: Floats) -> Floats:
        """Σ_q w_q φᵢ ρ for ρ of shape (cells, q); shape (cells, nodes)."""
        tests = self._values * self._weights
        return np.einsum("cq,ncq->cn", density, tests) if tests.ndim == 3 else density @ tests.T

    def between_values(self, density: Floats) -> Floats:
        """Σ_q w_q φᵢ ρ φⱼ for ρ of shape (cells, q or 1); shape (cells, nodes, nodes)."""
        return self._of_values(density[None, None])

    def between_gradients(self, tensor: Floats) -> Floats:
        """Σ_q w_q ∇̂φᵢ · K ∇̂φⱼ for symmetric K (m, m, cells, q or 1); (cells, nodes, nodes)."""
        return self._of_gradients(tensor)

    @cached_property
    def _of_values(self) -> Callable[[Floats], Floats]:
        return _products(self._values[None], self._weights)

    @cached_property
    def _of_gradients(self) -> Callable[[Floats], Floats]:
        return _products(self._gradients, self._weights)


def _products(functions: Floats, weights: Floats) -> Callable[[Floats], Floats]:
    """K ↦ Σ_q w_q ψᵢ · K ψⱼ, for `functions` ψ (components, nodes, q) or (…, nodes, cells, q)."""
    if functions.ndim == 4:
        left = np.moveaxis(functions * weights, (2, 1), (0, 1)).reshape(
            *functions.shape[2:0:-1], -1
        )
        return lambda tensor: (
            left
            @ np.einsum("abcq,bjcq->caqj", tensor, functions).reshape(len(left), -1, left.shape[1])
        )

    if functions.size * len(functions[0]) > _LARGEST_TABLE:
        tests = np.hstack([*functions * weights]).T
        return lambda tensor: (
            np.einsum("abcq,bjq->cjaq", tensor, functions, order="C").reshape(-1, len(tests))
            @ tests
        ).reshape(-1, *2 * tests.shape[1:])

    functions = functions.swapaxes(1, 2)
    (a, b, _), (i, j, place) = _pairs(len(functions)), _pairs(functions.shape[2])
    left, right = functions[..., i] * weights[:, None], functions[..., j]
    table = np.empty((len(a), *left.shape[1:]))
    for row, p, q in zip(table, a, b, strict=True):  # by rows, since the table may be large
        np.multiply(left[p], right[q], out=row)
        if p != q:
            row += left[q] * right[p]
    summed, table = table.sum(axis=1), table.reshape(-1, len(i))

    def contract(tensor: Floats) -> Floats:
        factors = tensor[a, b].swapaxes(0, 1).reshape(tensor.shape[2], -1)
        return (factors @ (summed if tensor.shape[3] == 1 else table)).take(place, axis=1)

    return contract


@cache
def _pairs(count: int) -> tuple[Ints, Ints, Ints]:
    """The pairs i ≤ j, and where each entry of a symmetric matrix stands among them."""
    i, j = np.triu_indices(count)
    place = np.empty((count, count), dtype=np.intp)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, place
