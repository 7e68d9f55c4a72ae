"""Straight cells with constant coefficients, which need no matrices of their own.

There the integrals of `fem.integrals` are

    A_T = Σ_ab K_ab D_aᵀ D_b + μ M,   with K = σ √det(JᵀJ) (JᵀJ)⁻¹ and μ = κ √det(JᵀJ).

D_a holds ∂̂_a φ in an orthonormal basis of P^(k−1), and M is the mass matrix of the reference cell.
All cells share these two tables.
"""

from __future__ import annotations

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.maps import CellMap
from ventcel_core.fem.quadrature import simplex_rule
from ventcel_core.fem.space import Space
from ventcel_core.simplex import lagrange
from ventcel_core.tensors import gram, inverse


class StraightCells(NamedTuple):
    """Elements of this `degree`, with K as `metric` (m, m, C) and μ as `mass` (C,)."""

    degree: int
    metric: Floats
    mass: Floats

    @classmethod
    def of(cls, space: Space, cells: slice, sigma: float, kappa: float) -> StraightCells:
        """σ ∫ ∇u·∇v + κ ∫ u v on some cells of a space."""
        J = CellMap(space.mesh).coefficients(cells, curved=False).swapaxes(1, 2)[:, 1:].copy()
        inverse_metric, det = inverse(gram(J, J))
        measure = np.sqrt(det)
        return cls(space.degree, sigma * measure * inverse_metric, kappa * measure)

    def only(self, cells: slice) -> StraightCells:
        return StraightCells(self.degree, self.metric[..., cells], self.mass[cells])

    def multiply(self, local: Floats, out: Floats) -> None:
        """Write A_T u, for `local` values of shape (C, nodes)."""
        m, (D, M, _) = len(self.metric), _tables(len(self.metric), self.degree)
        gradients = (D @ local.T).reshape(m, -1, len(local))
        fluxes = np.einsum("abc,bqc->aqc", self.metric, gradients)
        np.matmul(D.T, fluxes.reshape(len(D), -1), out=out.T)
        if self.mass[0]:
            out += (self.mass * (M @ local.T)).T

    def factors_and_tables(self) -> tuple[Floats, Floats]:
        """w (C, P) and symmetric R (P, nodes, nodes), with A_T = Σ_p w_p R_p."""
        _, M, products = _tables(len(self.metric), self.degree)
        factors = self.metric[np.triu_indices(len(self.metric))]
        return np.vstack([factors, self.mass]).T, np.concatenate([products, M[None]])

    def matrices(self) -> Floats:
        """A_T, shape (C, nodes, nodes). In memory the cells come last."""
        factors, tables = self.factors_and_tables()
        return np.moveaxis(np.tensordot(tables, factors, (0, 1)), 2, 0)

    def row_sums(self) -> Floats:
        """μ M 1, shape (C, nodes)."""
        return np.outer(self.mass, _tables(len(self.metric), self.degree)[1].sum(axis=1))


@cache
def _tables(m: int, degree: int) -> tuple[Floats, Floats, Floats]:
    """D (m·q, nodes), M, and for a ≤ b the matrix that K_ab multiplies."""
    low, high = simplex_rule(m, 2 * degree - 2), simplex_rule(m, 2 * degree)
    D = (lagrange(degree, low.points)[1] * np.sqrt(low.weights)).swapaxes(1, 2)
    modes = np.linalg.svd(np.hstack([*D]), full_matrices=False)[0][:, : comb(m + degree - 1, m)]
    D = modes.T @ D
    values = lagrange(degree, high.points)[0] * np.sqrt(high.weights)
    pairs = zip(*np.triu_indices(m), strict=True)
    halves = np.array([D[a].T @ D[b] / (1 + (a == b)) for a, b in pairs])
    return np.concatenate(D), values @ values.T, halves + halves.swapaxes(1, 2)
