"""The reference m-simplex: its lattices and Lagrange bases.

A point is given by its barycentric coordinates (λ₀, …, λₘ). Derivatives are taken with
respect to x̂ = (λ₁, …, λₘ), with λ₀ = 1 − Σx̂.
"""

from functools import cache, lru_cache, reduce
from itertools import product
from math import comb
from numbers import Integral

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError

MAX_DEGREE = 6


def checked_degree(value: object, name: str) -> int:
    """`value` as a mesh order or an element degree; `name` says which in the error."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not 1 <= int(value) <= MAX_DEGREE
    ):
        raise InputError(f"The {name} is {value!r}. Give a whole number from 1 to {MAX_DEGREE}.")
    return int(value)


@cache
def lattice(m: int, degree: int) -> Ints:
    """Multi-indices α with |α| = degree, shape (nodes, m + 1); node α sits at λ = α / degree.

    Vertices come first, then the nodes inside edges, faces and the cell, entity by entity.
    """

    def entity_then_position(index: tuple[int, ...]) -> tuple[object, ...]:
        support = tuple(i for i, entry in enumerate(index) if entry)
        return len(support), support, index[::-1]

    indices = (i for i in product(range(degree + 1), repeat=m + 1) if sum(i) == degree)
    table = np.array(sorted(indices, key=entity_then_position))
    table.flags.writeable = False
    return table


def lattice_points(m: int, degree: int) -> Floats:
    """Barycentric coordinates of the equispaced nodes, shape (nodes, m + 1)."""
    return lattice(m, degree) / degree


def lattice_position(indices: Ints) -> Ints:
    """Where each multi-index of `indices` (..., m + 1) stands in its lattice, shape (...)."""
    m, degree = indices.shape[-1] - 1, int(indices.sum(axis=-1).max())
    position = np.zeros((degree + 1,) * (m + 1), dtype=int)
    position[tuple(lattice(m, degree).T)] = np.arange(comb(m + degree, m))
    return position[tuple(np.moveaxis(indices, -1, 0))]


def facet_nodes(m: int, degree: int) -> Ints:
    """The nodes on the facet λₘ = 0, in the order of that facet's own lattice."""
    return lattice_position(np.pad(lattice(m - 1, degree), ((0, 0), (0, 1))))


def lagrange(degree: int, points: Floats) -> tuple[Floats, Floats]:
    """The Lagrange basis at barycentric `points` (..., m + 1).

    φ_α = Πᵢ Π_{j<αᵢ} (degree·λᵢ − j) / (j + 1), so no Vandermonde matrix is inverted.
    Returns values (nodes, ...) and gradients (m, nodes, ...).
    """
    points = np.asarray(points, dtype=float)
    if points.ndim != 2 or len(points) > 500:
        return _lagrange(degree, points)
    values, gradients = _tabulated(degree, points.tobytes(), points.shape[1])
    return values.copy(), gradients.copy()


@lru_cache(maxsize=128)
def _tabulated(degree: int, points: bytes, width: int) -> tuple[Floats, Floats]:
    """The same few rules and lattices serve every mesh."""
    return _lagrange(degree, np.frombuffer(points).reshape(-1, width))


def _lagrange(degree: int, points: Floats) -> tuple[Floats, Floats]:
    coordinates = np.ascontiguousarray(np.moveaxis(points, -1, 0))
    m = len(coordinates) - 1
    factor = np.ones((degree + 1, *coordinates.shape))
    slope = np.zeros_like(factor)
    for j in range(degree):
        term = (degree * coordinates - j) / (j + 1)
        factor[j + 1] = factor[j] * term
        slope[j + 1] = slope[j] * term + factor[j] * degree / (j + 1)
    indices = lattice(m, degree).T
    factors = [factor[alpha, i] for i, alpha in enumerate(indices)]
    partials = [
        slope[alpha, i] * reduce(np.multiply, factors[:i] + factors[i + 1 :] or [1])
        for i, alpha in enumerate(indices)
    ]
    gradients = np.empty((m, *factors[0].shape))
    for i in range(m):
        np.subtract(partials[i + 1], partials[0], out=gradients[i])
    return reduce(np.multiply, factors), gradients
