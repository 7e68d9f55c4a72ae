"""Integrals of rough data: cells where a rule cannot be trusted are split, again and again.

The data's `Roughness` points to the pieces to split. A steep feature is split until it is
resolved. A seam, where the data is not smooth, is never resolved: it is split until the integrals
settle or the pieces are too many. Only the quadrature changes; the mesh stays as it is.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise, permutations, product
from typing import NamedTuple, NoReturn, Protocol

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.fem.maps import Block, CellMap, Group, Integrand, Prepare
from ventcel_core.fem.quadrature import Rule, simplex_rule
from ventcel_core.fem.threads import in_parallel

MAX_DEPTH = 40  # halvings of a cell
MAX_POINTS = 1_500_000  # quadrature points at one depth
_DEGREE = 9  # of the rule on a piece, at least
_VISIBLE = 10  # a steep feature with a larger gauge may lie between the rule's points
_ROUNDING_DEPTH = 16  # from here on, rounding alone may put a point on a singularity
_POINTS_AT_ONCE = 2**12


class Roughness(Protocol):
    """Where some data may defeat a quadrature rule, feature by feature.

    A gauge is at most 1 on a piece that resolves its feature, and infinite on a seam.
    """

    def first_pass(
        self, cell_map: CellMap, degree: int, prepare: Prepare
    ) -> tuple[Floats, np.ndarray]:
        """The integrals (C, outputs) by the usual rules, and the suspect cells (features, C)."""

    def probes(self, m: int) -> Floats:
        """The barycentric points (probes, m + 1) by which a piece is judged."""

    def gauges(self, positions: Floats, depth: int) -> Floats:
        """Shape (features, pieces), from the `positions` (n, pieces, probes) of the probes."""


class Goal(NamedTuple):
    """The relative error to reach, in integrals whose size is taken to be at least `floor`."""

    tolerance: float
    floor: float = 0.0


class Pieces(NamedTuple):
    """Simplices in cells: `corners` (P, m + 1, m + 1) are barycentric, and `cells` (P,) ascend."""

    cells: Ints
    corners: Floats

    def split(self) -> Pieces:
        children = _children(self.corners.shape[1] - 1)
        corners = (children @ self.corners[:, None]).reshape(-1, *children.shape[1:])
        return Pieces(np.repeat(self.cells, len(children)), corners)

    def only(self, chosen: np.ndarray | slice) -> Pieces:
        return Pieces(self.cells[chosen], self.corners[chosen])


@dataclass
class Subdivided:
    """The integrals over the cells, and how the splitting went. Errors are relative.

    Attributes:
        values, plain: with the splitting and without, shape (C, outputs).
        change: how far these two differ; not finite if `plain` is not.
        doubt: the error that may be left. It is 1 if a steep feature could not be resolved.
        point: where the last splitting changed most, shape (n,).
        depth: how often a cell was halved, at most.
        stays_rough: it went deep, or gained less with each depth than on a smooth function.
    """

    values: Floats
    plain: Floats
    point: Floats
    change: float = 0.0
    doubt: float = 0.0
    depth: int = 0
    stays_rough: bool = False

    def unless_negligible(self, negligible: float) -> Floats:
        """The values; but the plain ones if they differ by less than `negligible`."""
        return self.plain if self.change < negligible else self.values


@np.errstate(all="ignore")
def subdivide(
    cell_map: CellMap,
    degree: int,
    prepare: Prepare,
    roughness: Roughness,
    goal: Goal,
    refuse: Callable[[Floats], NoReturn],
) -> Subdivided:
    """`cell_map.integrate(degree, prepare)`, with the suspect cells split.

    `prepare` is also given rules with points of shape (pieces, q, m + 1). `refuse` is given the
    positions (n, pieces, q) in pieces that have no finite integral, though no seam is near.
    """
    prepare = partial(_quietly, prepare)
    plain, suspects = roughness.first_pass(cell_map, degree, prepare)
    parents, broken = _zero_if_broken(plain)
    suspects |= broken
    kept = np.logical_or.reduce(suspects)
    if not kept.any():
        return Subdivided(plain, plain, np.empty(0))

    m, rule = cell_map.cell_dim, simplex_rule(cell_map.cell_dim, max(degree, _DEGREE))
    points, q = np.vstack([rule.points, roughness.probes(m)]), len(rule.weights)

    def examine(pieces: Pieces, depth: int) -> tuple[Floats, np.ndarray, Floats, Floats]:
        """Their integrals, which of these are broken, their gauges, and a point in each."""
        weights = rule.weights / 2 ** (m * depth)
        integrals, positions = _evaluate(cell_map, points, weights, prepare, pieces)
        integrals, broken = _zero_if_broken(integrals)
        gauges = roughness.gauges(positions[..., q:], depth)
        undefined = broken & ~np.isinf(gauges).any(axis=0)
        if depth < _ROUNDING_DEPTH and undefined.any():
            refuse(positions[:, undefined, :q])
        return integrals, broken, gauges, positions[..., 0]

    whole = np.broadcast_to(np.eye(m + 1), (len(plain), m + 1, m + 1))
    pieces = Pieces(np.arange(len(plain)), whole)
    if broken.any():  # a refusal should not wait for all the cells
        examine(pieces.only(np.flatnonzero(broken)[:: broken.sum() // 64 + 1]).split(), 1)

    result = Subdivided(np.where(kept[:, None], 0, plain), plain, np.empty(0))
    histories = [_History(few=8 * 4**m) for _ in suspects]
    while kept.any():
        result.depth += 1
        cells, parents, suspects = pieces.cells[kept], parents[kept], suspects[:, kept]
        pieces = pieces.only(kept).split()
        children, broken, gauges, places = examine(pieces, result.depth)

        sums = children.reshape(len(cells), 2**m, -1).sum(axis=1)
        size = np.abs(result.values).sum(axis=0) + _size(cells, sums) + goal.floor + 1e-300
        change = (sums - parents) / size
        result.point = places[:, np.abs(change).sum(axis=1).argmax() * 2**m]
        if result.depth >= _ROUNDING_DEPTH:
            lost = broken.reshape(len(cells), -1).any(axis=1)
            result.doubt = max(result.doubt, np.abs(change[lost]).sum(axis=0).max())
        for history, own in zip(histories, suspects, strict=True):
            history.changes += [_size(cells[own], change[own]).max()] if own.any() else []

        # The features with the most pieces are the first to give up, if there is no room for all.
        suspects = np.repeat(suspects, 2**m, axis=1) & (gauges > 1)
        room = MAX_POINTS // (2**m * q) if result.depth < MAX_DEPTH else 0
        counts = suspects.sum(axis=1)
        for feature in np.argsort(-counts)[: np.count_nonzero(counts)]:
            history, left = histories[feature], gauges[feature, suspects[feature]]
            settled = history.has_settled(left, goal.tolerance)
            if settled or suspects.any(axis=0).sum() > room:
                result.doubt = max(result.doubt, 0 if settled else history.doubt(left))
                result.stays_rough |= history.is_slow and history.changes[-1] > 1e-12
                suspects[feature] = False
        kept, parents = np.logical_or.reduce(suspects), children
        np.add.at(result.values, pieces.cells[~kept], children[~kept])

    result.stays_rough |= result.depth >= 10
    result.change = float(np.max(np.abs(result.values - plain).sum(axis=0) / size))
    return result


@dataclass
class _History:
    """The relative change that splitting one feature's pieces made, at each depth.

    Its methods take the gauges of the pieces that are left. So `few` pieces surround a point.
    """

    few: int
    changes: list[float] = field(default_factory=list)

    @property
    def is_slow(self) -> bool:
        """Whether the changes shrink more slowly than on a smooth function."""
        recent = self.changes[-3:]
        return len(recent) > 1 and all(b > a / 100 + 1e-14 for a, b in pairwise(recent))

    def has_settled(self, gauges: Floats, tolerance: float) -> bool:
        """Small changes mean nothing while the feature may still lie between the rule's points."""
        if np.inf in gauges:
            is_seen = len(gauges) > self.few or (self.is_slow and len(self.changes) > 2)
        else:
            is_seen = gauges.max() <= _VISIBLE
        return is_seen and len(self.changes) > 1 and max(self.changes[-2:]) < tolerance

    def doubt(self, gauges: Floats) -> float:
        """What further splitting might change."""
        if _VISIBLE < gauges.max() < np.inf:
            return 1.0
        if len(gauges) <= self.few:  # at a point the changes are erratic
            return sum(self.changes[-4:])
        ratio = self.changes[-1] / max([1e-300, *self.changes[-2:-1]])
        return self.changes[-1] * min(2 * ratio, 1)


def _evaluate(
    cell_map: CellMap,
    points: Floats,
    weights: Floats,
    prepare: Prepare,
    pieces: Pieces,
) -> tuple[Floats, Floats]:
    """Integrals (P, outputs) by those `points` that have weights, and positions (n, P, points)."""
    q = len(weights)

    def run(task: tuple[Group, Pieces]) -> tuple[Floats, Floats]:
        group, (cells, corners) = task
        in_cell = points @ corners
        positions, jacobians = cell_map.sampler(group, in_cell)(cells)
        integrand = prepare(Rule(in_cell[:, :q], weights))
        return integrand(Block(cells, positions[..., :q], jacobians[..., :q])), positions

    tasks, step = [], _POINTS_AT_ONCE // len(points) + 1
    for group in cell_map.groups:
        start, stop = np.searchsorted(pieces.cells, [group.cells.start, group.cells.stop])
        ends = (slice(i, min(i + step, stop)) for i in range(start, stop, step))
        tasks += [(group, pieces.only(chunk)) for chunk in ends]
    integrals, samples = zip(*in_parallel(run, tasks), strict=True)
    return np.concatenate(integrals), np.concatenate(samples, axis=1)


def _quietly(prepare: Prepare, rule: Rule) -> Integrand:
    """The same integrand with no warning where data is not finite, since that is looked into."""
    integrand = prepare(rule)

    def quiet(block: Block) -> Floats:
        with np.errstate(all="ignore"):
            return integrand(block)

    return quiet


def _zero_if_broken(values: Floats) -> tuple[Floats, np.ndarray]:
    """A point may fall on a seam, where data has no value; the piece's children will not."""
    broken = np.logical_or.reduce(~np.isfinite(values), axis=1)
    return np.where(broken[:, None], 0, values), broken


def _size(cells: Ints, values: Floats) -> Floats:
    """Σ over cells of |Σ over the cell's pieces| for `values` (P, outputs); shape (outputs,)."""
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    return np.abs(np.add.reduceat(values, firsts)).sum(axis=0)


@cache
def _children(m: int) -> Floats:
    """The corners (2^m, m + 1, m + 1) of Freudenthal's split, which never flattens a piece.

    The simplex 2 ≥ x₁ ≥ … ≥ xₘ ≥ 0 is tiled by paths of unit steps along each axis in turn.
    """
    paths = [
        np.cumsum([start, *np.eye(m)[list(axes)]], axis=0)
        for start in product((0, 1), repeat=m)
        for axes in permutations(range(m))
    ]
    corners = -np.diff(paths, axis=2, prepend=2, append=0) / 2
    return corners[(corners >= 0).all(axis=(1, 2))]
