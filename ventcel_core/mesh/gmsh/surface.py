"""Even triangles on a level set in space, of any genus.

Points are scattered on Γ and push one another apart. Their Delaunay tetrahedra whose circumcentres
lie in Ω fill a polyhedron, and its faces are the triangles: the restricted Delaunay triangulation.
"""

from math import sqrt

import numpy as np
from scipy.spatial import Delaunay, KDTree

from ventcel_core.arrays import Floats, Ints
from ventcel_core.geometry.levelset import LevelSet
from ventcel_core.mesh.gmsh.sizing import local_sizes, too_coarse
from ventcel_core.mesh.topology import boundary_facets, connected_pieces, entities

_ROUNDS, _PUSHES_PER_ROUND = 20, 5
_NEIGHBOURS = 9
_RANGE = 1.2  # of the repulsion, in sizes; less leaves holes, and more packs points in squares


def triangulate(domain: LevelSet, size: float) -> tuple[Floats, list[Ints], float]:
    """Vertices (V, 3); the outward triangles (count, 3) of each piece of Γ; the least size."""
    sizes = local_sizes(domain.samples, size)
    random = np.random.default_rng(0)
    points = _relaxed(domain, _scattered(domain, sizes, random), sizes)
    normals = domain.normal(points)
    # Points that all lie on one sphere or plane have no unique Delaunay triangulation.
    shaken = points + 1e-4 * sizes.min() * random.standard_normal((len(points), 1)) * normals
    triangles = _restricted_delaunay(domain, shaken)

    sides = points[triangles[:, 1:]] - points[triangles[:, :1]]
    facing = np.cross(sides[:, 0], sides[:, 1])
    cosines = np.einsum("tvx,tx->vt", normals[triangles], facing) / np.linalg.norm(facing, axis=1)
    triangles = np.where(cosines[0, :, None] > 0, triangles, triangles[:, ::-1])
    edges, of_triangle = entities(triangles, 2)
    closed = (np.bincount(of_triangle.ravel()) == 2).all() and len(np.unique(edges)) == len(points)
    if not closed or (cosines * np.sign(cosines[0])).min() < 0.3:
        raise too_coarse(size, 0.7 * size)
    piece = connected_pieces(triangles, len(points))[triangles[:, 0]]
    return points, [triangles[piece == i] for i in np.unique(piece)], sizes.min()


def _scattered(domain: LevelSet, sizes: Floats, random: np.random.Generator) -> Floats:
    """As many points near each sample as equilateral triangles of its size would have."""
    samples = domain.samples
    order = samples.tree.indices  # neighbours are consecutive, so rounding errors stay local
    share = np.cumsum((samples.weights / (sqrt(3) / 2 * sizes**2))[order])
    home = order[np.searchsorted(share, np.arange(0.5, share[-1]))]
    offset = random.uniform(-0.4, 0.4, (len(home), 3)) * samples.spacings[home, None]
    return domain.project(samples.points[home] + _along(offset, samples.normals[home]))


def _relaxed(domain: LevelSet, points: Floats, sizes: Floats) -> Floats:
    """Damped motion along Γ under a short repulsion, which settles into a hexagonal pattern."""
    velocity = np.zeros_like(points)
    for _ in range(_ROUNDS):
        size = sizes[domain.samples.tree.query(points)[1]][:, None]
        near = KDTree(points).query(points, k=range(2, _NEIGHBOURS + 2))[1]
        reach = _RANGE * (size + size[near, 0]) / 2
        for _ in range(_PUSHES_PER_ROUND):
            away = points[:, None] - points.take(near, axis=0)
            distance = np.sqrt(np.einsum("pkx,pkx->pk", away, away))
            force = np.einsum("pk,pkx->px", np.maximum(reach / distance - 1, 0), away)
            velocity = _along(0.8 * velocity + 0.25 * force, domain.normal(points))
            velocity /= np.maximum(1, np.linalg.norm(velocity / (0.3 * size), axis=1))[:, None]
            points = domain.project(points + velocity)
    return points


def _restricted_delaunay(domain: LevelSet, points: Floats) -> Ints:
    cells = Delaunay((points - points.mean(axis=0)) / np.ptp(points, axis=0).max()).simplices
    corner = points[cells[:, 0]]
    a, b, c = (points[cells[:, i]] - corner for i in (1, 2, 3))
    moment = sum(
        np.sum(u * u, axis=1, keepdims=True) * np.cross(v, w)
        for u, v, w in ((a, b, c), (b, c, a), (c, a, b))
    )
    with np.errstate(all="ignore"):
        centres = corner + moment / (2 * np.sum(a * np.cross(b, c), axis=1, keepdims=True))
    return boundary_facets(cells[domain.level(*centres.T) < 0]).astype(int)


def _along(vectors: Floats, normals: Floats) -> Floats:
    return vectors - np.einsum("px,px->p", vectors, normals)[:, None] * normals
