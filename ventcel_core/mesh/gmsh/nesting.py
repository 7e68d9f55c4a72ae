"""Which pieces of a boundary are holes, and in which outer piece each lies."""

from itertools import combinations

import numpy as np

from ventcel_core.arrays import Floats


def nested(pieces: list[Floats]) -> list[list[int]]:
    """Each outer piece, then its holes. Pieces are outward facets (count, dim, dim)."""
    volumes = np.array([np.linalg.det(facets - facets[0, 0]).sum() for facets in pieces])
    groups = {outer: [outer] for outer in np.argsort(volumes).tolist() if volumes[outer] > 0}
    for hole in np.flatnonzero(volumes < 0).tolist():
        smallest = next(outer for outer in groups if _encloses(pieces[outer], pieces[hole][0, 0]))
        groups[smallest].append(hole)
    return list(groups.values())


def _encloses(facets: Floats, point: Floats) -> bool:
    """Half the angles or solid angles of the facets add up to π or 2π inside, and to 0 outside."""
    rays = (facets - point) / np.linalg.norm(facets - point, axis=-1, keepdims=True)
    cosines = sum((a * b).sum(axis=1) for a, b in combinations(rays.swapaxes(0, 1), 2))
    return bool(np.arctan2(np.linalg.det(rays), 1 + cosines).sum() > 1)
