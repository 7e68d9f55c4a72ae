"""Where on a seam a formula is singular, and how strongly. Quadrature never finds out by itself.

Newton's method finds points of the seam. At each, an eighth difference with spacing t shrinks as
t^s: s is −1 for 1/x, 0 for a jump or a logarithm, 1 for a kink, and 8 for a smooth function.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from math import comb, inf
from typing import NamedTuple

import mpmath
import numpy as np
import sympy

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import ProjectionError
from ventcel_core.formulas import Formula
from ventcel_core.formulas.precise import precisely
from ventcel_core.geometry.domain import Domain, remembered

_SAMPLES = 1000
_STARTS = 24
_STEPS = 60
_ORDER = 8
_SPACINGS = 3e-4, 3e-5  # over the domain's extent
_MARGIN = 0.03  # the error of a measured exponent


class Singularity(NamedTuple):
    """A point (n,) of a seam, at a distance t from which the formula varies as t^exponent.

    The seam has this `codimension` in Ω or Γ. The exponent is infinite if the formula is smooth.
    """

    point: Floats
    exponent: float
    codimension: int

    def allows(self, derivatives: int) -> bool:
        """Whether so many derivatives of the formula are integrable functions."""
        least = max(derivatives - self.codimension, 0 if derivatives else -inf)
        return self.exponent > least + _MARGIN

    def is_bounded(self, derivatives: int) -> bool:
        """Whether so many derivatives are bounded, or grow no faster than a logarithm."""
        return self.exponent > derivatives - _MARGIN


def singularities(
    formula: Formula, seam: sympy.Expr, domain: Domain, on_boundary: bool
) -> list[Singularity]:
    """Some zeros of `seam` on Γ, or else in Ω and on Γ. The search may miss a short stretch."""
    random, extent = np.random.default_rng(0), domain.extent
    part, samples = (
        Formula(seam, formula.variables, formula.name),
        sample_points(domain, on_boundary),
    )
    onto = partial(_closest, domain) if on_boundary else np.asarray

    def zeros(starts: Floats) -> Floats:
        return onto(_descend(lambda x: part(*onto(x).T).T, starts, 1e-6 * extent, extent / 8))

    nearest = np.argsort(np.abs(part(*samples.T)))[:_STARTS]
    points = zeros(np.vstack([samples[nearest], samples[:_STARTS]]))
    points = points[~np.isnan(points).any(axis=1)]
    points = points[np.sort(np.unique(np.round(points / extent, 5), True, axis=0)[1])]
    points = points[on_boundary | _inside(domain, points)][:_STARTS]
    if not len(points) and not on_boundary:  # a seam that only touches Ω leaves it a cusp
        touching = singularities(formula, seam, domain, True)
        return [found._replace(codimension=found.codimension + 2) for found in touching]
    if not len(points):
        return []

    # Points that are pushed off the seam come back displaced along it alone.
    push = 1e-3 * extent
    pushed = points[:, None] + push * np.linalg.qr(random.standard_normal((domain.dim,) * 2))[0]
    slides = zeros(np.concatenate(pushed)).reshape(pushed.shape) - points[:, None]
    dimensions = np.linalg.matrix_rank(np.nan_to_num(slides), tol=0.3 * push)
    codimensions = np.maximum(domain.dim - on_boundary - dimensions, 1)

    values = np.abs(formula(*samples.T))
    size, found = float(np.median([0, *values[np.isfinite(values)]])), []
    for point, codimension in zip(points, codimensions.tolist(), strict=True):
        line = extent * _line(random, domain.dim)
        exponent = _exponent(formula, point, line, size)
        if on_boundary and exponent < inf:
            exponent = min(_exponent(formula, point, line, size, onto), _ORDER)
        found.append(Singularity(point, exponent, codimension))
    return found


@remembered
def sample_points(domain: Domain, on_boundary: bool) -> Floats:
    """Points (P, n) strewn over Γ, or over Ω and Γ."""
    lower, upper = domain.bounds
    points = np.random.default_rng(0).uniform(lower, upper, (_SAMPLES, domain.dim))
    kept = np.zeros(_SAMPLES, bool) if on_boundary else _inside(domain, points)
    points[~kept] = _closest(domain, points[~kept])
    return points[~np.isnan(points).any(axis=1)]


def _closest(domain: Domain, points: Floats) -> Floats:
    """b(x) for `points` (..., n), and nan where there is none."""
    flat = points.reshape(-1, domain.dim)
    closest, known = np.full(flat.shape, np.nan), np.isfinite(flat).all(axis=1)
    try:
        closest[known] = domain.project(flat[known]) if known.any() else np.nan
    except ProjectionError:
        if len(flat) > 1:
            closest = np.vstack([_closest(domain, half) for half in np.array_split(flat, 2)])
    return closest.reshape(points.shape)


def _inside(domain: Domain, points: Floats) -> np.ndarray:
    """Whether `points` (P, n) lie in Ω or on Γ."""
    closest = _closest(domain, points)
    # A point with several closest ones is far from Γ, so its neighbour's will do.
    central = np.isnan(closest).any(axis=1)
    aside = 1e-3 * domain.extent * np.sqrt([0.5, 0.3, 0.2])[: domain.dim]
    closest[central] = _closest(domain, points[central] + aside)
    known, inside = ~np.isnan(closest).any(axis=1), np.zeros(len(points), bool)
    if known.any():
        outward = (points - closest)[known] * domain.normal(closest[known])
        inside[known] = outward.sum(axis=1) < 1e-7 * domain.extent
    return inside


@np.errstate(all="ignore")
def _descend(
    function: Callable[[Floats], Floats], points: Floats, spacing: float, reach: float
) -> Floats:
    """Zeros (P, n) near `points`, or nan. Derivatives are differences with this `spacing`.

    A step is Newton's for a zero or for a stationary point, whichever is better, since a sum of
    squares has both at once. It is never longer than `reach`.
    """
    n, rows = points.shape[1], np.arange(len(points))
    stencil = np.array(list(product((0, -1, 1), repeat=n)), dtype=float)
    squares = np.einsum("si,sj->sij", stencil, stencil).reshape(len(stencil), -1) / 2
    fit = np.linalg.pinv(np.hstack([stencil, squares]))
    for _ in range(_STEPS):
        around = function(points[:, None] + spacing * stencil)
        value = around[:, :1]
        slope, bend = np.hsplit(np.nan_to_num(around - value, posinf=0, neginf=0) @ fit.T, [n])
        to_zero = -value * slope / np.sum(slope**2, axis=1, keepdims=True)
        to_rest = -np.einsum("pij,pj->pi", np.linalg.pinv(bend.reshape(-1, n, n), 1e-6), slope)
        steps = spacing * np.nan_to_num(np.stack([0 * slope, to_zero, to_rest, to_zero / 2], 1))
        steps *= np.minimum(1, reach / np.linalg.norm(steps, axis=2, keepdims=True))
        best = np.nan_to_num(np.abs(function(points[:, None] + steps)), nan=inf).argmin(axis=1)
        points = points + steps[rows, best]
        if np.abs(steps[rows, best]).max() < 1e-8 * spacing:
            break
    around = np.abs(function(points[:, None] + spacing * stencil))
    return np.where(
        around[:, :1] <= 1e-2 * np.fmax.reduce(around, 1, keepdims=True), points, np.nan
    )


def _line(random: np.random.Generator, n: int) -> Floats:
    """Equispaced points (9, n) that pass close by the origin, in a random direction."""
    along, aside = np.linalg.qr(random.standard_normal((n, 2)))[0].T
    return (np.arange(_ORDER + 1)[:, None] - _ORDER / 2 + 0.37) * along + 0.2 * aside


def _exponent(
    formula: Formula,
    point: Floats,
    line: Floats,
    size: float,
    onto: Callable[[Floats], Floats] | None = None,
) -> float:
    """The s with which differences along `line` shrink; infinite for a smooth formula."""
    weights = [(-1) ** j * comb(_ORDER, j) for j in range(_ORDER + 1)]
    differences = []
    with precisely(formula) as evaluate:
        for spacing in _SPACINGS:
            if onto:
                stencil = [list(map(mpmath.mpf, x)) for x in onto(point + spacing * line)]
            else:  # equispaced to all digits
                first, step = (mpmath.matrix(spacing * x) for x in (line[0], line[1] - line[0]))
                stencil = [mpmath.matrix(point) + first + j * step for j in range(_ORDER + 1)]
            values = [evaluate(*x) for x in stencil]
            differences.append(abs(mpmath.fdot(weights, values)))
        coarse, fine = differences
        size = max(size, *map(abs, values))
        if not mpmath.isfinite(coarse + fine):
            return 1.0  # it has no value on one side of the seam, which quadrature will find
        if fine <= 1e-80 * size:
            return inf
        exponent = float(mpmath.log10(coarse / fine))
    if exponent > _ORDER - 0.5:
        return inf
    # A jump or a kink no larger than the rounding of the formula's constants is not meant.
    return max(exponent, 2.5) if fine < 1e-13 * size else exponent
