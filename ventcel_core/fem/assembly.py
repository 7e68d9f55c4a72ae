"""The bilinear forms on Ω_h and Γ_h, and the loads on Ω and Γ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ventcel_core.arrays import Floats
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.fem.maps import Block, CellMap, Geometry, Integrand, Integrator, mesh_map
from ventcel_core.fem.quadrature import Rule
from ventcel_core.fem.scatter import accumulate, scatter
from ventcel_core.fem.space import Space
from ventcel_core.mesh.curved import folding_error
from ventcel_core.simplex import facet_nodes, lagrange
from ventcel_core.tensors import determinant, gram, inverse, volume

Function = Callable[[Floats], Floats]
"""Takes positions (n, ...) to values (...)."""


def _contract(factors: Floats, table: Floats, summed: Floats) -> Floats:
    """Σ over terms and points of factors (terms, cells, q) times table (terms, q, entries).

    On straight cells the factors are constant, and the table `summed` over q does instead.
    """
    if factors.shape[2] == 1:
        return factors[..., 0].T @ summed
    return factors.swapaxes(0, 1).reshape(factors.shape[1], -1) @ table.reshape(-1, table.shape[2])


@cache
def _pairs(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs i ≤ j, and where each entry of a symmetric matrix stands among them."""
    i, j = np.triu_indices(count)
    place = np.empty((count, count), dtype=np.intp)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, place


def _stiffness(degree: int, rule: Rule, weight: float) -> Integrand:
    """weight · ∫ ∇̂φᵢ · (JᵀJ)⁻¹ ∇̂φⱼ √det(JᵀJ), which on Γ_h takes tangential gradients."""
    gradients = lagrange(degree, rule.points)[1].swapaxes(1, 2)
    (a, b, _), (i, j, place) = _pairs(len(gradients)), _pairs(gradients.shape[2])
    left, right = weight * gradients[..., i] * rule.weights[:, None], gradients[..., j]
    table = left[a] * right[b] + (a != b)[:, None, None] * left[b] * right[a]
    summed = table.sum(axis=1)

    def integrand(block: Block) -> Floats:
        inverse_metric, det = inverse(gram(block.jacobians, block.jacobians))
        return _contract(inverse_metric[a, b] * np.sqrt(det), table, summed).take(place, axis=1)

    return integrand


def _mass(degree: int, rule: Rule, weight: float) -> Integrand:
    """weight · ∫ φᵢ φⱼ √det(JᵀJ)."""
    values = lagrange(degree, rule.points)[0].T
    i, j, place = _pairs(values.shape[1])
    table = (weight * rule.weights[:, None] * values[:, i] * values[:, j])[None]
    summed = table.sum(axis=1)
    return lambda block: _contract(volume(block.jacobians)[None], table, summed).take(place, axis=1)


class CellMatrices(NamedTuple):
    """A form on each cell (C, nodes, nodes), and what its rows would sum to without rounding.

    The sums (C, nodes) come from the mass terms alone, since a constant has no gradient.
    """

    matrices: Floats
    row_sums: Floats


class Term(NamedTuple):
    """weight · ∫ ∇u·∇v, or weight · ∫ u v, over the cells of a space."""

    weight: float
    space: Space
    has_gradients: bool

    def add_to(self, total: CellMatrices, extra_degree: int, geometry: Geometry = mesh_map) -> None:
        """Add each cell's matrix to its own, and each boundary facet's to its cell's."""
        straight, degree = self.space.mesh.straight, self.space.degree
        rows, entries = (slice(None),), (slice(None),)
        if self.space.cell_dofs.shape[1] < total.matrices.shape[1]:
            on_facet = facet_nodes(straight.cell_dim + 1, degree)
            rows, entries = (on_facet,), np.ix_(on_facet, on_facet)  # type: ignore[assignment]

        def prepare(rule: Rule) -> Integrand:
            integrand = (_stiffness if self.has_gradients else _mass)(degree, rule, self.weight)

            def add(block: Block) -> Floats:
                matrices = integrand(block)
                total.matrices[block.cells, *entries] += matrices
                if not self.has_gradients:
                    total.row_sums[block.cells, *rows] += matrices.sum(axis=2)
                return np.empty(0)

            return add

        entries_per_cell = self.space.cell_dofs.shape[1] ** 2
        # Γ_h has few cells, and β may magnify their share of the error.
        extra_degree += 4 * straight.is_surface - self.has_gradients
        geometry(self.space.mesh).integrate(2 * degree + extra_degree, prepare, entries_per_cell)


@dataclass(frozen=True)
class Form:
    """A sum of terms, which are integrated only when the sum is complete."""

    terms: tuple[Term, ...]

    def __add__(self, other: Form) -> Form:
        return Form(self.terms + other.terms)

    def __rmul__(self, factor: float) -> Form:
        return Form(tuple(term._replace(weight=factor * term.weight) for term in self.terms))

    @property
    def space(self) -> Space:
        """The space of the cells of highest dimension; any other is its trace."""
        return max((term.space for term in self.terms), key=lambda s: s.mesh.straight.cell_dim)

    def cell_matrices(self, extra_degree: int = 0, geometry: Geometry = mesh_map) -> CellMatrices:
        """The form on each cell of `space`, or with `lifted_map` on each lifted cell."""
        cells, nodes = self.space.cell_dofs.shape
        total = CellMatrices(np.zeros((cells, nodes, nodes)), np.zeros((cells, nodes)))
        for term in self.terms:
            if term.weight:
                term.add_to(total, extra_degree, geometry)
        return total

    def matrix(self, extra_degree: int = 0, geometry: Geometry = mesh_map) -> sparse.csr_array:
        """The sparse matrix, shape (size, size)."""
        matrices, row_sums = self.cell_matrices(extra_degree, geometry)
        # The rounding of the reference tables is the same in every cell, and would add up.
        diagonal = np.einsum("cii->ci", matrices)
        diagonal += row_sums - matrices.sum(axis=2)
        return scatter(matrices, self.space.cell_dofs, self.space.size)


def stiffness(space: Space) -> Form:
    """∫ ∇u·∇v over the cells of the space."""
    return Form((Term(1.0, space, has_gradients=True),))


def mass(space: Space) -> Form:
    """∫ u v over the cells of the space."""
    return Form((Term(1.0, space, has_gradients=False),))


def load(
    space: Space,
    source: Function,
    lift: Lift,
    extra_degree: int = 0,
    integrate: Integrator = CellMap.integrate,
) -> Floats:
    """∫ v (source∘G) J_G over the cells for each basis function v, shape (size,).

    G is the lift, which is b on Γ_h. Cells that it folds are refused.
    """
    lifted, straight = lifted_map(space.mesh, lift), space.mesh.straight
    folded = np.zeros(len(straight.cells), dtype=bool)

    def prepare(rule: Rule) -> Integrand:
        tests = lagrange(space.degree, rule.points)[0] * rule.weights

        def integrand(block: Block) -> Floats:
            density = source(block.positions) * volume(block.jacobians)
            if tests.ndim == 3:
                return np.einsum("cq,ncq->cn", density, tests)
            if block.jacobians.shape[3] > 1:
                edges = lifted.coefficients(block.cells, False)[..., 1:].swapaxes(1, 2)[..., None]
                folded[block.cells] = (determinant(gram(edges, block.jacobians)) <= 0).any(axis=1)
            return density @ tests.T

        return integrand

    cell_loads = integrate(lifted, 2 * space.degree + 1 + extra_degree, prepare)
    if folded.any():
        raise folding_error(straight, np.flatnonzero(folded), "The lift")
    return accumulate(cell_loads, space.cell_dofs, space.size)
