"""A series of meshes for measuring rates."""

from collections.abc import Iterable
from math import isclose

from ventcel_core.geometry.domain import Domain
from ventcel_core.mesh.straight import Mesh


def nested_meshes(domain: Domain, sizes: Iterable[float]) -> list[Mesh]:
    """One mesh for each size, coarse to fine. A size half the last one splits the last mesh.

    Splitting keeps the pattern of the cells, so errors scatter less than between fresh meshes.
    """
    meshes: list[Mesh] = []
    last = 0.0
    for size in sorted(set(sizes), reverse=True):
        splits = meshes and isclose(2 * size, last)
        meshes.append(meshes[-1].refined() if splits else domain.mesh(size))
        last = size
    return meshes
