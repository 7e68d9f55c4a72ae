"""The boundary vertices of a plane domain, and the arcs of Γ between them."""

from math import ceil, comb

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.geometry.sampled import Samples
from ventcel_core.geometry.shape import Shape
from ventcel_core.mesh.gmsh.sizing import local_sizes

_ARC_DEGREE = 10
_SAMPLES_PER_EDGE = 6


def edge_count(length_in_sizes: float) -> int:
    """Gmsh's own rule, made safe from round-off: a length of N sizes gets exactly N edges."""
    return ceil(length_in_sizes * (1 - 1e-9))


def polygons(domain: Shape, size: float) -> tuple[list[Floats], float]:
    """Each loop's vertices (count, 2), evenly spaced by the local size; and the least such size."""
    loops = domain.loops()
    while True:
        points = np.vstack(loops)
        lengths = np.concatenate([np.hypot(*(np.roll(p, -1, axis=0) - p).T) for p in loops])
        samples = Samples(points, domain.normal(points), lengths, np.abs(domain.curvature(points)))
        sizes = local_sizes(samples, size)
        breaks = np.cumsum([len(loop) for loop in loops[:-1]], dtype=int)
        spans = np.split(lengths / sizes, breaks)
        if (lengths / sizes).max() < 1 / _SAMPLES_PER_EDGE:
            break
        pieces = [np.minimum(np.ceil(1.2 * _SAMPLES_PER_EDGE * span), 16) for span in spans]
        loops = [_spread(domain, p, n, int(n.sum())) for p, n in zip(loops, pieces, strict=True)]
    vertices = [
        _spread(domain, loop, span, edge_count(span.sum()))
        for loop, span in zip(loops, spans, strict=True)
    ]
    return vertices, float(sizes.min())


def arcs(domain: Shape, polygon: Floats) -> Floats:
    """Control points (edges, degree + 1, 2) of Bézier curves that follow Γ over each edge."""
    k = np.arange(_ARC_DEGREE + 1)
    s = (1 - np.cos(np.pi * k / _ARC_DEGREE))[:, None] / 2
    bernstein = [comb(_ARC_DEGREE, i) for i in k] * s**k * (1 - s) ** k[::-1]
    start, edge = polygon[:, None], (np.roll(polygon, -1, axis=0) - polygon)[:, None]
    return start + np.linalg.solve(bernstein, domain.project(start + s * edge) - start)


def _spread(domain: Shape, loop: Floats, spans: Floats, count: int) -> Floats:
    """`count` points of Γ at equal steps round `loop`, whose segments count for `spans`."""
    marks = np.append(0, np.cumsum(spans))
    wanted = np.linspace(0, marks[-1], count, endpoint=False)
    closed = np.vstack([loop, loop[:1]])
    return domain.project(np.column_stack([np.interp(wanted, marks, x) for x in closed.T]))
