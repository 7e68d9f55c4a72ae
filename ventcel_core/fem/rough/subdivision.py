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
_DEGREE = {1: 21, 2: 9, 3: 9}  # of the rule on a piece, at least, by its dimension
_SPOTS = 6  # cells in a spot check, for each way of being the worst
_GAIN = 0.01  # one split leaves no more than this of the error on smooth data
_VISIBLE = 10  # a steep feature with a larger gauge may lie between the rule's points
_ROUNDING_DEPTH = 16  # from here on, rounding alone may put a point on a singularity
_POINTS_AT_ONCE = 2**12


class Roughness(Protocol):
    """Where some data may defeat a quadrature rule, feature by feature.

    A gauge is at most 1 on a piece that resolves its feature, and infinite on a seam.
    """

    def sample(self, positions: Floats) -> Floats:
        """The data at `positions` (n, ...), shape (...)."""

    def first_pass(self, cell_map: CellMap, degree: int, prepare: Prepare) -> tuple[Floats, Floats]:
        """The integrals (C, outputs) by the usual rules, and the cells' gauges (features, C)."""

    def probes(self, m: int) -> Floats:
        """The barycentric points (probes, m + 1) by which a piece is judged."""

    def gauges(self, positions: Floats, depth: int) -> Floats:
        """Shape (features, pieces), from the `positions` (n, pieces, probes) of the probes."""


class Goal(NamedTuple):
    """Relative errors in integrals, whose size is taken to be at least `floor`.

    Attributes:
        tolerance: what splitting aims for.
        negligible: what the usual rules may leave on data that is steep but smooth.
    """

    tolerance: float
    negligible: float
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
        point: where the last splitting that mattered changed most, shape (n,).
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
    positions (n, pieces, q) in pieces where the data has no value, beyond chance hits of a seam.
    """
    prepare = partial(_quietly, prepare)
    plain, gauges = roughness.first_pass(cell_map, degree, prepare)
    # Cells with no finite integral count as one more feature, which a single split clears.
    parents, broken = _zero_if_broken(plain)
    gauges = np.vstack([gauges, np.where(broken, np.inf, 0)])
    if gauges.max() > 1:
        splitter = _Splitter(cell_map, degree, prepare, roughness, refuse)
        if not splitter.passes_spot_check(parents, gauges, goal):
            return splitter.run(plain, gauges > 1, goal)
    return Subdivided(plain, plain, np.empty(0))


class _Level(NamedTuple):
    """What is known of P pieces. Integrals that are `broken`, or not finite, are set to 0."""

    integrals: Floats  # (P, outputs)
    broken: np.ndarray  # (P,)
    gauges: Floats  # (features, P)
    points: Floats  # of the rule, (n, P, q)
    probes: Floats  # (n, P, probes)


class _Splitter:
    def __init__(
        self,
        cell_map: CellMap,
        degree: int,
        prepare: Prepare,
        roughness: Roughness,
        refuse: Callable[[Floats], NoReturn],
    ) -> None:
        self.map, self.prepare, self.roughness, self.refuse = cell_map, prepare, roughness, refuse
        self.m, self.count = cell_map.cell_dim, len(cell_map.mesh.straight.cells)
        self.rule = simplex_rule(self.m, max(degree, _DEGREE[self.m]))
        whole = np.broadcast_to(np.eye(self.m + 1), (self.count, self.m + 1, self.m + 1))
        self.cells = Pieces(np.arange(self.count), whole)

    def passes_spot_check(self, plain: Floats, gauges: Floats, goal: Goal) -> bool:
        """Whether one split of the worst few cells shows that the usual rules will do.

        Data with no value is refused here too, before the work of splitting every cell.
        """
        worst = gauges.max(axis=0)
        weights = np.abs(plain).sum(axis=1) * (worst > 1)
        ranks = [np.argsort(-key)[:_SPOTS] for key in (worst, weights, gauges[-1])]
        chosen = np.intersect1d(ranks, np.flatnonzero(worst > 1))
        level = self._examine(self.cells.only(chosen).split(), 1)
        if np.isinf(np.delete(worst, chosen)).any() or gauges[-1].any():
            return False
        sums = level.integrals.reshape(len(chosen), 2**self.m, -1).sum(axis=1)
        change = np.abs(sums - plain[chosen]).sum(axis=0)
        share = len(chosen) / np.count_nonzero(worst > 1)
        size = np.maximum(
            np.abs(sums).sum(axis=0), share * (np.abs(plain).sum(axis=0) + goal.floor)
        )
        return level.gauges.max() <= _VISIBLE and bool(np.all(change < goal.negligible * size))

    def run(self, plain: Floats, suspects: np.ndarray, goal: Goal) -> Subdivided:
        """Split the `suspects` (features, C) until each feature is cleared, settled or given up."""
        m, pieces, parents = self.m, self.cells, _zero_if_broken(plain)[0]
        kept = np.logical_or.reduce(suspects)
        result = Subdivided(np.where(kept[:, None], 0, plain), plain, np.empty(0))
        histories = [_History(few=8 * 4**m) for _ in suspects]
        while kept.any():
            result.depth += 1
            cells, parents, suspects = pieces.cells[kept], parents[kept], suspects[:, kept]
            pieces = pieces.only(kept).split()
            level = self._examine(pieces, result.depth)

            sums = level.integrals.reshape(len(cells), 2**m, -1).sum(axis=1)
            size = np.abs(result.values).sum(axis=0) + _size(cells, sums) + goal.floor + 1e-300
            change = (sums - parents) / size
            if np.abs(change).max() > 1e-14 or not len(result.point):
                result.point = level.points[:, np.abs(change).sum(axis=1).argmax() * 2**m, 0]
            if result.depth >= _ROUNDING_DEPTH:
                lost = level.broken.reshape(len(cells), -1).any(axis=1)
                result.doubt = max(result.doubt, np.abs(change[lost]).sum(axis=0).max())
            missing = self._share(level.broken, result.depth)
            for history, own in zip(histories, suspects, strict=True):
                if own.any():
                    history.changes.append(_size(cells[own], change[own]).max() + missing)

            suspects[-1], suspects[:-1] = False, suspects[:-1] | suspects[-1]
            suspects = np.repeat(suspects, 2**m, axis=1) & (level.gauges > 1)
            self._retire(suspects, level, histories, goal, result)
            kept, parents = np.logical_or.reduce(suspects), level.integrals
            np.add.at(result.values, pieces.cells[~kept], parents[~kept])

        result.stays_rough |= result.depth >= 10
        result.change = float(np.max(np.abs(result.values - plain).sum(axis=0) / size))
        return result

    def _retire(
        self,
        suspects: np.ndarray,
        level: _Level,
        histories: list[_History],
        goal: Goal,
        result: Subdivided,
    ) -> None:
        """Clear the `suspects` of settled features, and of the largest if room is short."""
        room = MAX_POINTS // (2**self.m * len(self.rule.weights)) * (result.depth < MAX_DEPTH)
        counts = suspects.sum(axis=1)
        for feature in np.argsort(-counts)[: np.count_nonzero(counts)]:
            history, own = histories[feature], suspects[feature]
            settled = history.has_settled(level.gauges[feature, own], goal.tolerance)
            is_full = suspects.any(axis=0).sum() > room
            is_hidden = (settled or is_full) and not history.is_slow and self._hides(level, own)
            if is_full or (settled and not is_hidden):
                doubt = 0 if settled else history.doubt(level.gauges[feature, own])
                result.doubt = max(result.doubt, doubt, is_hidden and max(history.changes) < 1e-3)
                result.stays_rough |= history.is_slow and history.changes[-1] > 1e-12
                suspects[feature] = False

    def _hides(self, level: _Level, chosen: np.ndarray) -> bool:
        """Whether the probes meet values far from all the rule's, as in a thin layer along Γ."""
        some = np.flatnonzero(chosen)[:: np.count_nonzero(chosen) // 1000 + 1]
        seen, probed = (self.roughness.sample(at[:, some]) for at in (level.points, level.probes))
        excess = np.abs(probed - seen.mean(axis=1, keepdims=True)).max(axis=1)
        usual = 100 * np.ptp(seen, axis=1) + 1e-6 * np.nanmax(np.abs(np.hstack([seen, probed])))
        return bool(np.mean(excess > usual) > 0.05)

    def _examine(self, pieces: Pieces, depth: int) -> _Level:
        q, weights = len(self.rule.weights), self.rule.weights / 2 ** (self.m * depth)
        points = np.vstack([self.rule.points, self.roughness.probes(self.m)])
        integrals, positions = _evaluate(self.map, points, weights, self.prepare, pieces)
        integrals, broken = _zero_if_broken(integrals)
        gauges = np.vstack([self.roughness.gauges(positions[..., q:], depth), 0 * broken])
        undefined = broken & ~np.isinf(gauges).any(axis=0)
        if depth > 3 and self._share(broken, depth) > 0.05:  # as where a seam is Γ itself
            undefined = broken
        if depth < _ROUNDING_DEPTH and undefined.any():
            self.refuse(positions[:, undefined, :q])
        return _Level(integrals, broken, gauges, positions[..., :q], positions[..., q:])

    def _share(self, chosen: np.ndarray, depth: int) -> float:
        """About how much of the mesh so many pieces cover."""
        return np.count_nonzero(chosen) / 2 ** (self.m * depth) / self.count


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
        return len(recent) > 1 and all(b > a * _GAIN + 1e-14 for a, b in pairwise(recent))

    def has_settled(self, gauges: Floats, tolerance: float) -> bool:
        """Small changes mean nothing while the feature may still lie between the rule's points."""
        if np.inf in gauges:
            is_seen = len(gauges) > self.few or (self.is_slow and len(self.changes) > 2)
        else:
            is_seen = gauges.max() <= _VISIBLE
            if is_seen and not self.is_slow and self.changes[-1] * _GAIN < tolerance:
                return True
        return is_seen and len(self.changes) > 1 and max(self.changes[-2:]) < tolerance

    def doubt(self, gauges: Floats) -> float:
        """What further splitting might change."""
        if _VISIBLE < gauges.max() < np.inf:
            return 1.0
        if len(gauges) <= self.few:  # at a point the changes are erratic
            return sum(self.changes[-4:])
        if len(self.changes) == 1:  # that was the usual rule's error, and a piece's rule is better
            return self.changes[0] * (1 if np.inf in gauges else _GAIN)
        return self.changes[-1] * min(2 * self.changes[-1] / (self.changes[-2] + 1e-300), 1)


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
