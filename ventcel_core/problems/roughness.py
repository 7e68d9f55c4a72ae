"""Two ways to find where data is rough: from its formula, or from its values alone."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.maps import Block, CellMap, Integrand, Prepare
from ventcel_core.fem.quadrature import Rule
from ventcel_core.geometry.domain import Domain, remembered
from ventcel_core.mesh.straight import Mesh
from ventcel_core.problems.features import Feature, gauges
from ventcel_core.simplex import lagrange, lattice_points

_BULGE = 0.25  # how far a lifted cell may leave the box of its vertices, over that box's size
_ALARM = 3  # the usual rules cope with features that are up to so many times too steep
_FEW_CELLS = 100  # too few to tell what is usual
_FIT = 4  # the degree of the polynomial that a smooth function must resemble on a piece


class FromFormula:
    """Interval arithmetic on a formula's `features`. It costs nothing if there are none."""

    def __init__(self, features: tuple[Feature, ...]) -> None:
        self._features, self._peaks = features, np.full(len(features), -np.inf)

    def first_pass(
        self, cell_map: CellMap, degree: int, prepare: Prepare
    ) -> tuple[Floats, np.ndarray]:
        mesh, values = cell_map.mesh.straight, cell_map.integrate(degree, prepare)
        none = np.zeros((max(len(self._features), 1), len(values)), dtype=bool)
        if _is_mild(self._features, mesh.domain):
            return values, none
        corners = mesh.vertices.T[:, mesh.cells.T]
        found = self._gauges(_boxes(corners, _BULGE * (mesh.contacts >= 2)))
        return values, found > 1 if found.max() > _ALARM else none

    def probes(self, m: int) -> Floats:
        return np.eye(m + 1)

    def gauges(self, positions: Floats, depth: int) -> Floats:
        if not self._features:
            return np.zeros((1, positions.shape[1]))
        return self._gauges(_boxes(positions.swapaxes(1, 2), _BULGE / 2**depth))

    def _gauges(self, boxes: Floats) -> Floats:
        return gauges(self._features, boxes, self._peaks)


@remembered
def _is_mild(features: tuple[Feature, ...], domain: Domain) -> bool:
    """Whether even a cell as large as the domain would raise no alarm."""
    peaks = np.full(len(features), -np.inf)
    return not features or gauges(features, np.atleast_3d(domain.bounds), peaks).max() <= _ALARM


def _boxes(corners: Floats, bulge: np.ndarray | float) -> Floats:
    """Boxes (2, n, count) round simplices with `corners` (n, m + 1, count)."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    margin = bulge * (high - low).max(axis=0) + 1e-15 * np.abs(high)
    return np.array([low - margin, high + margin])


class FromValues:
    """For a function of positions (n, ...) that can only be called, as `sample` then must be.

    The values that the usual rule takes anyway are fitted by a polynomial on each cell. Cells
    whose fits disagree at a vertex by more than is usual are then probed, like pieces.
    """

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function, self._latest, self._size = function, threading.local(), 0.0

    def sample(self, positions: Floats) -> Floats:
        self._latest.values = self._function(positions)
        return self._latest.values

    def first_pass(
        self, cell_map: CellMap, degree: int, prepare: Prepare
    ) -> tuple[Floats, np.ndarray]:
        mesh, fit = cell_map.mesh.straight, min(degree // 2, 6)
        at_vertices = np.empty(mesh.cells.shape)

        def watching(rule: Rule) -> Integrand:
            integrand, root = prepare(rule), np.sqrt(rule.weights)
            to_vertices = root[:, None] * np.linalg.pinv(lagrange(fit, rule.points)[0] * root)

            def watched(block: Block) -> Floats:
                integrals = integrand(block)
                fitted = self._latest.values @ to_vertices[:, : mesh.cell_dim + 1]
                at_vertices[block.cells] = np.where(np.isfinite(fitted), fitted, 0)
                return integrals

            return watched

        values = cell_map.integrate(degree, watching)
        self._size = float(np.abs(at_vertices).max())
        spread, h = _spread(mesh, at_vertices), mesh.diameter / mesh.domain.extent
        usual = np.full(
            len(values), max(30 * np.quantile(spread, 0.25), h ** (fit + 1) * self._size)
        )
        if cell_map.mesh.order < fit:  # a smooth function is no nearer a polynomial than the lift
            usual[: mesh.count_touching(1)] += (2 * h) ** (cell_map.mesh.order + 1) * self._size
        usual = np.clip(usual, 1e-12 * self._size, 0.05 * self._size)
        unusual = (spread[mesh.cells.T].max(axis=0) > usual) | (len(values) <= _FEW_CELLS)
        suspects = self._probed(cell_map, unusual)
        if suspects.any():  # a seam goes on through cells where it is faint
            suspects |= self._probed(cell_map, ~unusual)
        return values, suspects[None]

    def _probed(self, cell_map: CellMap, chosen: np.ndarray) -> np.ndarray:
        """Which of the `chosen` cells (C,) are rough at their probes."""
        rough = np.zeros(len(chosen), dtype=bool)
        for group in cell_map.groups:
            cells = group.cells.start + np.flatnonzero(chosen[group.cells.start : group.cells.stop])
            if len(cells):
                sample = cell_map.sampler(group, self.probes(cell_map.cell_dim))
                for block in np.array_split(cells, len(cells) // 2**12 + 1):
                    rough[block] = self.gauges(sample(block)[0], 0)[0] > 1
        return rough

    def probes(self, m: int) -> Floats:
        """A lattice, just inside the piece: a jump along its side needs no splitting."""
        return (lattice_points(m, _FIT + 1) + 1e-6) / (1 + (m + 1) * 1e-6)

    def gauges(self, positions: Floats, depth: int) -> Floats:
        values = self._function(positions)
        defined = np.isfinite(values)
        values = np.where(defined, values, 0)
        misfit = np.abs(values @ _misfit(positions.shape[2])).max(axis=1)
        rough = misfit > 1e-4 * np.ptp(values, axis=1) + 1e-12 * self._size
        return np.where(defined.any(axis=1) & (rough | ~defined.all(axis=1)), np.inf, 0)[None]


def _spread(mesh: Mesh, at_vertices: Floats) -> Floats:
    """By how much the cells round each vertex differ there, shape (V,)."""
    least, most = np.full((2, len(mesh.vertices)), [[np.inf], [-np.inf]])
    np.minimum.at(least, mesh.cells.ravel(), at_vertices.ravel())
    np.maximum.at(most, mesh.cells.ravel(), at_vertices.ravel())
    return most - least


@cache
def _misfit(probes: int) -> Floats:
    """Takes values at the probes to what their best polynomial fit leaves: (probes, probes)."""
    points = next(p for m in (1, 2, 3) if len(p := lattice_points(m, _FIT + 1)) == probes)
    basis = lagrange(_FIT, points)[0]
    return np.eye(probes) - np.linalg.pinv(basis) @ basis
