"""A parametrisation of the boundary's edges and faces that has constant speed along every edge."""

from itertools import combinations

import numpy as np
from numpy.polynomial import chebyshev

from ventcel_core.arrays import Floats, Ints
from ventcel_core.geometry.domain import Domain
from ventcel_core.mesh.straight import Mesh
from ventcel_core.mesh.topology import entities

_FEWEST_SAMPLES, _MOST_SAMPLES = 12, 384  # of the speed, on one edge
_ROUND_OFF = 1e-14


def slide(mesh: Mesh, sides: Ints, points: Floats) -> Floats:
    """How far y = Σ λᵢvᵢ must move within its side for b(y) to have constant speed on the edges.

    The point a fraction s along b(edge ij), by length, is the projection of the point a fraction
    tᵢⱼ(s) along the edge. The move is

        Σ_{i<j} λᵢλⱼ (tᵢⱼ(s) − s) / (s (1 − s)) (vⱼ − vᵢ),   with s = (1 + λⱼ − λᵢ) / 2.

    On edge ij, s = λⱼ and only term ij is left, so neighbours agree. The order of the vertices
    does not matter. The quotient is smooth, and the move's m-th derivatives are O(h^max(m, 3)).

    `sides` (S, n) are the ascending vertices of edges or faces on Γ, and `points` (q, n) are
    barycentric. Returns shape (S, q, dim).
    """
    i, j = np.array(list(combinations(range(sides.shape[1]), 2))).T
    product = (points[:, i] * points[:, j]).T
    s = np.where(product > 0, (1 + points[:, j] - points[:, i]).T / 2, 1 / 2)  # never 0/0
    blend = product / (s * (1 - s))

    edges, of_side = entities(sides, 2)
    start, end = mesh.vertices[edges.T]
    fractions, place = np.unique(s.ravel(), return_inverse=True)
    lag = chord_fractions(mesh.domain, start, end, fractions) - fractions
    lag_of_side = lag[of_side[:, :, None], place.reshape(s.shape)]
    return (blend * lag_of_side).swapaxes(1, 2) @ (end - start)[of_side]


def chord_fractions(
    domain: Domain, start: Floats, end: Floats, fractions: Floats, samples: int = _FEWEST_SAMPLES
) -> Floats:
    """The t at which b(start + t (end − start)) has covered these `fractions` of its length.

    The speed |Db (end − start)| is expanded in Chebyshev polynomials of x = 2t − 1, with more
    `samples` for each chord until round-off is reached. Where Γ is not smooth it never is: the
    spacing is then less even, and the points are on Γ all the same.

    `start` and `end` have shape (E, dim); `fractions` (n,) lie in (0, 1). Returns shape (E, n).
    """
    x, chord = chebyshev.chebpts1(samples), np.ascontiguousarray((end - start).T)
    points = start.T[:, None] + (1 + x[:, None]) / 2 * chord[:, None]
    _, Db = domain.project_with_derivative(np.moveaxis(points, 0, -1))
    velocities = np.einsum("ijxE,jE->ixE", np.moveaxis(Db, (2, 3), (0, 1)), chord)
    speeds = np.sqrt(np.einsum("ixE,ixE->xE", velocities, velocities))
    speed = np.linalg.inv(chebyshev.chebvander(x, samples - 1)) @ speeds

    noise = _ROUND_OFF * (np.abs(start).max(axis=1) + speed[0])
    again = (np.abs(speed[-2:]).max(axis=0) > noise) & (samples < _MOST_SAMPLES)
    t = np.empty((len(start), len(fractions)))
    t[~again] = (1 + _reach(speed[:, ~again], fractions)) / 2
    if again.any():
        t[again] = chord_fractions(domain, start[again], end[again], fractions, 2 * samples)
    return t


def _reach(speed: Floats, fractions: Floats) -> Floats:
    """The x in [−1, 1] up to which `speed` has these `fractions` (n,) of its integral.

    `speed` (terms, E) holds Chebyshev series. Returns shape (E, n).
    """
    length = chebyshev.chebint(speed, lbnd=-1)
    share, slope = (series[..., None] / length.sum(axis=0)[:, None] for series in (length, speed))
    x = np.tile(2 * fractions - 1, (speed.shape[1], 1))
    low, high = np.full_like(x, -1), np.ones_like(x)
    for _ in range(60):  # Newton's method, which bisects where a step would leave the bracket
        excess = chebyshev.chebval(x, share, tensor=False) - fractions
        low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
        step = excess / np.maximum(chebyshev.chebval(x, slope, tensor=False), _ROUND_OFF)
        x = np.where((low <= x - step) & (x - step <= high), x - step, (low + high) / 2)
        if np.abs(step).max(initial=0) < 1e-9:  # whose square is the error that is left
            break
    return x
