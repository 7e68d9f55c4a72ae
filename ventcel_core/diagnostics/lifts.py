"""How far a lift G moves the points of a mesh, and what that alone does to a function."""

from collections.abc import Iterator

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.fem.maps import Block, mesh_map
from ventcel_core.fem.quadrature import conical_rule
from ventcel_core.formulas import Formula
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.simplex import lattice_points
from ventcel_core.tensors import left_inverse


def displacement(mesh: CurvedMesh, lift: Lift | str, points: Floats) -> Floats:
    """|G − id| at barycentric `points` (q, m + 1) of every cell, shape (C, q)."""
    moves = lifted_map(mesh, lift).points(points) - mesh_map(mesh).points(points)
    return np.linalg.norm(moves, axis=-1)


def largest_displacement(mesh: CurvedMesh, lift: Lift | str) -> tuple[float, float]:
    """The maxima of |G − id| and of the Frobenius norm of DG − I, over a lattice in each cell."""
    m = mesh.straight.cell_dim
    points = lattice_points(m, 24 if m < 3 else 8)
    move = stretch = 0.0
    for before, after in _moved_cells(mesh, lift, points):
        inverse, _ = left_inverse(before.jacobians)
        change = np.einsum("aicq,ibcq->abcq", after.jacobians - before.jacobians, inverse)
        move = max(move, np.linalg.norm(after.positions - before.positions, axis=0).max())
        stretch = max(stretch, np.linalg.norm(change, axis=(0, 1)).max())
    return float(move), float(stretch)


def transport_errors(u: Formula, mesh: CurvedMesh, lift: Lift | str) -> dict[str, float]:
    """The bulk norms of u − u^ℓ, where u^ℓ∘G = u on Ω_h.

    These are the errors that would be measured if u_h were equal to the formula u on Ω_h.
    """
    m = mesh.straight.cell_dim
    rule = conical_rule(m, 2 * mesh.order + 10, m)
    squares = np.zeros(2)
    for before, after in _moved_cells(mesh, lift, rule.points):
        value, slope = np.zeros(1), np.zeros(1)
        for sign, block in ((1, after), (-1, before)):
            u_here, gradient = u.value_and_gradient(*block.positions)
            value = value + sign * u_here
            slope = slope + sign * np.einsum("aicq,acq->icq", block.jacobians, gradient)
        inverse, measure = left_inverse(after.jacobians)
        slope = np.einsum("iacq,icq->acq", inverse, slope)
        weights = measure * rule.weights
        squares += np.sum(weights * value**2), np.sum(weights * slope**2)
    return dict(zip(("l2_bulk", "grad_bulk"), np.sqrt(squares).tolist(), strict=True))


def _moved_cells(
    mesh: CurvedMesh, lift: Lift | str, points: Floats
) -> Iterator[tuple[Block, Block]]:
    """F^(r) and G∘F^(r) at `points`, a few cells at a time, wherever they may differ."""
    maps = mesh_map(mesh), lifted_map(mesh, lift)
    for group in maps[0].groups:
        if group.contacts or not group.affine:
            before, after = (cell_map.sampler(group, points) for cell_map in maps)
            for start in group.cells[::64]:
                cells = slice(start, min(start + 64, group.cells.stop))
                yield Block(cells, *before(cells)), Block(cells, *after(cells))
