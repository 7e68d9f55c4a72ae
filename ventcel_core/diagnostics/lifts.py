"""How far a lift G moves the points of a mesh."""

from collections.abc import Iterator

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.fem.maps import Block, mesh_map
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
