"""Finding the boundary of {F < 0}, knowing nothing of its size or position.

A vast box is halved along every axis, again and again. A part is dropped when interval arithmetic
shows that F keeps its sign there, so no hole or island is missed however small. It gives a sample
of Γ once F changes sign in it and ∇F is nearly constant. Where Γ is not smooth that never happens.
"""

from itertools import product

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError
from ventcel_core.formulas import Formula
from ventcel_core.geometry.factors import BLOCK, Factored, Family
from ventcel_core.geometry.intervals import enclose
from ventcel_core.geometry.shape import dot, point_text

_HALF_WIDTHS = (1e15, 1e4, 30.0)  # a smaller box serves when bounds are too loose far away
_OFF_CENTRE = np.array([0.0613, -0.0347, 0.0181]) * np.pi  # no box's side is a plane of symmetry
_BOXES_ACROSS = {2: 200, 3: 28}
_MAX_BOXES = 50_000
_FINEST = 1e-8  # relative to the whole


@np.errstate(all="ignore")
def locate(formula: Formula | Factored, name: str = "") -> tuple[Floats, Floats]:
    """Points of Γ (dim, N), and the side of the box that each stands for (N,).

    `name` stands for the formula in an error.
    """
    name = name or str(formula)
    for half_width in _HALF_WIDTHS:
        found = _subdivide(formula, half_width, name)
        if found is not None and len(found[1]):
            return found
        if found is not None and half_width == _HALF_WIDTHS[0]:
            raise InputError(
                f"The domain {name} < 0 is empty. Give a formula that is negative inside the "
                "domain and positive outside, such as x^2 + y^2 - 1."
            )
    raise InputError(
        f"The search for the boundary of {name} < 0 was inconclusive: over a wide region, the "
        "formula cannot be told from 0. The domain may be empty, unbounded or very thin, or large "
        "terms may cancel. Write the formula about the domain's centre, as in (x - 500)^2, and "
        "leave it unexpanded."
    )


def onto_zero_set(formula: Formula | Factored, points: Floats, steps: int) -> Floats:
    """Newton's steps along the gradient from `points` (dim, count)."""
    for _ in range(steps):
        value, gradient = formula.value_and_gradient(*points)
        points = points - value / dot(gradient, gradient) * gradient
    return points


def _subdivide(
    formula: Formula | Factored, half_width: float, name: str
) -> tuple[Floats, Floats] | None:
    """As `locate`, within one box; None if the search is inconclusive."""
    dim = len(formula.variables)
    root = half_width * np.add.outer([-1, 1], _OFF_CENTRE[:dim])[:, :, None]
    boxes, side = root, 2 * half_width  # boxes have shape (2, dim, count)
    points, sides = np.empty((dim, 0)), np.empty(0)
    while True:
        boxes, side = _halved(boxes), side / 2
        corners = _corners(boxes)
        inside = formula(*corners) < 0
        escaped = inside & np.any(corners == root[..., None], axis=(0, 1))
        if escaped.any():
            raise InputError(
                f"The domain {name} < 0 is unbounded: it reaches "
                f"{point_text(corners[:, escaped][:, 0])}. Give a formula that is negative inside "
                "a bounded domain and positive everywhere outside; its sign may need changing."
            )
        crossed = (inside != inside[0]).sum(axis=0) > 0
        zeros = _vanishing_factors(formula, boxes)
        kept = crossed | (zeros > 0)
        boxes, crossed, shared = boxes[..., kept], crossed[kept], zeros[kept] > 1
        if not kept.any():
            return points, sides

        known = np.hstack([points, *boxes])
        extent = np.ptp(known, axis=1).max()
        if side * _BOXES_ACROSS[dim] <= extent and crossed.any():
            sample, resolved = _sample(formula, boxes[..., crossed], side)
            resolved &= ~shared[crossed]
            points = np.hstack([points, sample[:, resolved]])
            sides = np.append(sides, np.full(resolved.sum(), side))
            pending = np.ones_like(crossed)
            pending[crossed] = ~resolved
            boxes, crossed, shared = boxes[..., pending], crossed[pending], shared[pending]

        crowded = len(crossed) > _MAX_BOXES / (8 if (boxes == root).any() else 1)
        if crowded or side < max(_FINEST * extent, 1e-12 * np.abs(known).max(), 1e-32):
            if shared.any() and not (boxes == root).any():
                raise InputError(
                    f"The boundary of {name} < 0 is not smooth, or has too narrow a gap, near "
                    f"{point_text(boxes[..., shared][..., 0].mean(axis=0))}: two factors vanish "
                    "there. Write each hole once, clear of the others and of the outer boundary."
                )
            if crossed.any() and not (boxes == root).any():
                raise InputError(
                    f"The boundary of {name} < 0 is not smooth, or has detail too fine to "
                    f"resolve, near {point_text(boxes[..., crossed][..., 0].mean(axis=0))}. Give "
                    "a smooth formula whose gradient does not vanish where the formula does."
                )
            return None if crowded else (points, sides)


def _corners(boxes: Floats) -> Floats:
    """Shape (dim, 2^dim, count)."""
    dim = boxes.shape[1]
    ends = np.array(list(product((0, 1), repeat=dim))).T
    return boxes[ends, np.arange(dim)[:, None]]


def _halved(boxes: Floats) -> Floats:
    """Each part lies between its parent's centre and one of its corners."""
    corners, centres = _corners(boxes), boxes.mean(axis=0)[:, None]
    parts = np.array([np.minimum(corners, centres), np.maximum(corners, centres)])
    return parts.reshape(*boxes.shape[:2], -1)


def _vanishing_factors(formula: Formula | Factored, boxes: Floats) -> Ints:
    """How many factors may change sign in each box, shape (count,). A `Formula` is one factor."""
    families = (
        formula.families if isinstance(formula, Factored) else [Family(formula, np.empty((0, 1)))]
    )
    dim, counts = boxes.shape[1], np.zeros(boxes.shape[-1], dtype=int)
    for pattern, numbers in families:
        step = 1 + BLOCK // numbers.shape[1]
        for start in range(0, len(counts), step):
            # Each factor's numbers are further sides of the box, of no width.
            block = boxes[..., start : start + step]
            pairs = np.empty((2, dim + len(numbers), numbers.shape[1], block.shape[-1]))
            pairs[:, :dim], pairs[:, dim:] = block[:, :, None], numbers[..., None]
            possible = _may_change_sign(pattern, pairs.reshape(*pairs.shape[:2], -1), dim)
            counts[start : start + step] += possible.reshape(pairs.shape[2:]).sum(axis=0)
    return counts


def _may_change_sign(formula: Formula, boxes: Floats, dim: int) -> np.ndarray:
    """Bounds on F itself are tight on large boxes; the mean value theorem's, on small ones."""
    ((low, high),) = enclose([formula.expression], boxes, formula.variables)
    possible = (low < 0) & (high >= 0)
    boxes = boxes[..., possible]
    gradient = [formula.diff(name).expression for name in formula.variables[:dim]]
    slopes = enclose(gradient, boxes, formula.variables)
    variation = dot(np.abs(slopes).max(axis=1), (boxes[1] - boxes[0])[:dim]) / 2
    possible[possible] = ~(np.abs(formula(*boxes.mean(axis=0))) > 1.01 * variation)
    return possible


def _sample(formula: Formula | Factored, boxes: Floats, side: float) -> tuple[Floats, np.ndarray]:
    """A point of Γ for each box, and whether Γ is flat enough there for one point to do."""
    centres = boxes.mean(axis=0)
    gradient = formula.gradient(*centres)
    change = formula.gradient(*_corners(boxes)) - gradient[:, None]
    flat = dot(change, change).max(axis=0) < 0.3**2 * dot(gradient, gradient)
    points = onto_zero_set(formula, centres, steps=6)
    return points, flat & (np.linalg.norm(points - centres, axis=0) < 1.5 * side)
