"""One direction for the lattice of triangles in every plane mesh.

Gmsh fills a plane domain with a nearly regular lattice, at an angle that jumps from one size to the
next. Errors depend on that angle by up to a factor of 1.5, which would show in every rate. So a
disk's mesh is turned until its rows run along x, and other shapes are given such rows to keep.
"""

from math import sqrt

import numpy as np
from scipy.spatial import KDTree

from ventcel_core.arrays import Floats, Ints

_MARGIN = 2  # sizes between Γ and the rows, for Gmsh to fill


def aligning_rotation(vertices: Floats, cells: Ints) -> Floats:
    """The matrix R (2, 2) for which the edges of `vertices` @ R lie mostly at 0°, 60° and 120°."""
    corners = vertices[cells] @ np.array([1, 1j])
    directions = np.angle(corners - np.roll(corners, 1, axis=1))
    angle = np.angle(np.exp(6j * directions).sum()) / 6
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def inner_lattice(polygons: list[Floats], size: float) -> Floats:
    """The points (count, 2) of a triangular lattice that lie well inside the `polygons`."""
    start = np.vstack(polygons)
    end = np.vstack([np.roll(polygon, -1, axis=0) for polygon in polygons])
    pitch = size * np.array([1, sqrt(3) / 2])
    a, b = start / pitch, end / pitch

    # Along each row, the edges that cross it lead in and out by turns.
    edge, row = _whole_numbers(np.minimum(a[:, 1], b[:, 1]), np.maximum(a[:, 1], b[:, 1]))
    x = a[edge, 0] + (row - a[edge, 1]) * (b - a)[edge, 0] / (b - a)[edge, 1] - row / 2
    order = np.lexsort((x, row))
    run, column = _whole_numbers(x[order[::2]], x[order[1::2]])
    row = row[order[::2]][run]
    points = np.column_stack([column + row / 2, row]) * pitch

    # Beside a short edge, cells need more room to grow.
    room = _MARGIN * size + 5 * np.maximum(0.9 * size - np.hypot(*(end - start).T), 0)
    crowding = KDTree(points).query_ball_point((start + end) / 2, room)
    return np.delete(points, np.concatenate(crowding).astype(int), axis=0)


def _whole_numbers(low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """All pairs (i, n) with low[i] ≤ n < high[i]."""
    first = np.ceil(low).astype(int)
    counts = np.ceil(high).astype(int) - first
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(counts.sum()) + (first + counts - np.cumsum(counts))[owner]
