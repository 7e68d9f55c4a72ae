"""Cell maps: one map of the reference m-simplex into Rⁿ for each cell of a mesh.

Bulk cells, boundary facets, surface triangles and their lifts are all cell maps, so assembly
and norms are written once. Inside `fem`, arrays put components first and cells and points
last: positions are (n, cells, q) and Jacobians (n, m, cells, q).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.quadrature import Rule, simplex_rule
from ventcel_core.fem.threads import in_parallel
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.simplex import lagrange
from ventcel_core.tensors import volume

BLOCK_NUMBERS = 2**19  # about how many numbers the arrays of one block hold

Cells = slice | Ints
Sampler = Callable[[Cells], tuple[Floats, Floats]]
"""Gives positions (n, cells, q) and Jacobians (n, m, cells, q), with q = 1 for a constant one."""


class Group(NamedTuple):
    """Consecutive cells that share one formula."""

    cells: range
    contacts: int  # vertices on Γ; 0 stands for 0 or 1
    affine: bool


@dataclass(frozen=True)
class Block:
    """A few cells at their quadrature points: what an integrand is given."""

    cells: Cells
    positions: Floats
    jacobians: Floats


Integrand = Callable[[Block], Floats]
Prepare = Callable[[Rule], Integrand]
Integrator = Callable[["CellMap", int, Prepare], Floats]
"""`CellMap.integrate`, or a stand-in that also asks for rules with points (cells, q, m + 1)."""


def jet(degree: int, points: Floats) -> Floats:
    """The Lagrange basis and its m derivatives at `points` (..., m + 1): (1 + m, nodes, ...)."""
    values, gradients = lagrange(degree, points)
    return np.concatenate([values[None], gradients])


def combine(coefficients: Floats, table: Floats) -> Floats:
    """Σ_α c_α φ_α for c of shape (n, cells, nodes); shape (n, rows, cells, q).

    `table` is (rows, nodes, q) for points that all cells share, or (rows, nodes, cells, q).
    """
    if table.ndim == 3:
        used = table.any(axis=(0, 2))  # on a side of the cell, most of φ vanishes
        if not used.all():
            coefficients, table = coefficients[..., used], np.ascontiguousarray(table[:, used])
        return coefficients[:, None] @ table
    return np.einsum("acn,jncq->ajcq", coefficients, table)


class CellMap:
    """F^(r), the polynomial map of each cell of a curved mesh."""

    def __init__(self, mesh: CurvedMesh) -> None:
        self.mesh = mesh
        self.cell_dim = mesh.straight.cell_dim

    @cached_property
    def groups(self) -> list[Group]:
        straight = self.mesh.straight
        ends = [straight.count_touching(contacts) for contacts in range(2, self.cell_dim + 2)]
        groups = []
        for start, stop in pairwise(sorted({0, *ends, len(straight.cells)})):
            contacts = int(straight.contacts[start]) if start < ends[0] else 0
            groups.append(Group(range(start, stop), contacts, start >= len(self.mesh.offsets)))
        return groups

    def coefficients(self, cells: Cells, curved: bool) -> Floats:
        """The first vertex, the m edges from it and, if curved, the offsets: (n, cells, terms).

        Edges and offsets are small, so Jacobians lose no digits to the size of the coordinates.
        """
        straight = self.mesh.straight
        terms = straight.vertices.take(straight.cells[cells], axis=0)
        terms[:, 1:] -= terms[:, :1]
        if curved:
            terms = np.concatenate([terms, self.mesh.offsets[cells]], axis=1)
        return np.ascontiguousarray(terms.transpose(2, 0, 1))

    def table(self, points: Floats, curved: bool) -> Floats:
        """The jet of the functions 1, x̂ and φ that go with `coefficients`: (1 + m, terms, ...)."""
        affine = jet(1, points)
        affine[0, 0], affine[1:, 0] = 1, 0
        return np.concatenate([affine, jet(self.mesh.order, points)], axis=1) if curved else affine

    def sampler(self, group: Group, points: Floats) -> Sampler:
        """Prepare to evaluate cells of `group` at barycentric `points`.

        These are (q, m + 1) if all cells share them, or else (cells, q, m + 1).
        """
        table = self.table(points, not group.affine)

        def sample(cells: Cells) -> tuple[Floats, Floats]:
            terms = self.coefficients(cells, not group.affine)
            if group.affine:
                edges = np.ascontiguousarray(terms[..., 1:].swapaxes(1, 2))
                return combine(terms, table[:1])[:, 0], edges[..., None]
            result = combine(terms, table)
            return result[:, 0], result[:, 1:]

        return sample

    def rule(self, group: Group, degree: int) -> Rule:
        """A rule that treats what is a polynomial of `degree` on straight cells as accurately."""
        if not group.affine:
            degree += self.mesh.order - 1
        return simplex_rule(self.cell_dim, degree)

    def integrate(
        self, degree: int, prepare: Prepare, outputs: int = 0, before: float = inf
    ) -> Floats:
        """Stack what the integrand `prepare(rule)` returns for each block: (C, ...).

        Blocks are cut to fit the cache, allowing for so many `outputs` from each cell. Only the
        groups that start `before` a cell's number are taken.
        """
        tasks = []
        for group in (group for group in self.groups if group.cells.start < before):
            rule = self.rule(group, degree)
            sample, integrand = self.sampler(group, rule.points), prepare(rule)
            per_cell = len(rule.weights) * (10 if group.affine else 30) + 2 * outputs
            step, stop = max(BLOCK_NUMBERS // per_cell, 32), group.cells.stop
            tasks += [
                (sample, integrand, slice(i, min(i + step, stop))) for i in group.cells[::step]
            ]

        def run(task: tuple[Sampler, Integrand, slice]) -> Floats:
            sample, integrand, cells = task
            return integrand(Block(cells, *sample(cells)))

        return np.concatenate(in_parallel(run, tasks) or [np.empty(0)])

    def measure(self, degree: int = 12) -> float:
        """The total length, area or volume of the cells."""

        def prepare(rule: Rule) -> Integrand:
            return lambda block: np.sum(volume(block.jacobians) * rule.weights, axis=1)

        return float(self.integrate(degree, prepare).sum())

    def at(self, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Positions (n, P) and Jacobians (n, m, P) at one point (P, m + 1) in each of P cells."""
        dim = self.mesh.straight.domain.dim
        positions, jacobians = (
            np.empty((dim, len(cells))),
            np.empty((dim, self.cell_dim, len(cells))),
        )
        for group in self.groups:
            mine = (group.cells.start <= cells) & (cells < group.cells.stop)
            if mine.any():
                position, jacobian = self.sampler(group, points[mine, None])(cells[mine])
                positions[:, mine], jacobians[..., mine] = position[..., 0], jacobian[..., 0]
        return positions, jacobians

    def points(self, points: Floats) -> Floats:
        """Where each cell sends barycentric `points` (q, m + 1): shape (C, q, n)."""
        return np.concatenate([x.transpose(1, 2, 0) for x, _ in self._everywhere(points)])

    def jacobians(self, points: Floats) -> Floats:
        """The derivative with respect to x̂ at `points` (q, m + 1): shape (C, q, n, m)."""
        ones = np.ones(len(points))
        return np.concatenate(
            [(j * ones).transpose(2, 3, 0, 1) for _, j in self._everywhere(points)]
        )

    def _everywhere(self, points: Floats) -> list[tuple[Floats, Floats]]:
        points = np.asarray(points, dtype=float)
        return [self.sampler(g, points)(slice(g.cells.start, g.cells.stop)) for g in self.groups]


Geometry = Callable[[CurvedMesh], CellMap]
"""Gives the cells on which a form is integrated, as `mesh_map` and `lifted_map` do."""


def mesh_map(mesh: CurvedMesh) -> CellMap:
    """F^(r), which covers Ω_h or Γ_h."""
    return CellMap(mesh)
