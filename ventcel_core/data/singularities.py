"""Where on a seam a formula is singular, and how strongly. Quadrature never finds out by itself.

Newton's method finds points of the seam. At each, an eighth difference with spacing t shrinks as
t^s: s is −1 for 1/x, 0 for a jump or a logarithm, 1 for a kink, and 8 for a smooth function.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise, product, takewhile
from math import comb, inf
from typing import NamedTuple

import mpmath
import numpy as np
import sympy

from ventcel_core.arrays import Floats
from ventcel_core.data.samples import closest, inside, sample_points
from ventcel_core.formulas import Formula
from ventcel_core.formulas.precise import as_typed, precisely
from ventcel_core.geometry.domain import Domain, width

_STARTS = 24
_STEPS = 60
_ORDER = 8
_SPACINGS = 3e-4, 3e-5, 3e-6, 3e-7, 3e-8  # over the domain's extent
_MARGIN = 0.03  # the error of a measured exponent


class Singularity(NamedTuple):
    """A point (n,) of a seam, at a distance t from which the formula varies as t^exponent.

    The seam has this `codimension` in Ω or Γ. The exponent is infinite if the formula is smooth;
    `is_rounding` then says that it is so only up to the rounding of its constants.
    """

    point: Floats
    exponent: float
    codimension: int
    is_rounding: bool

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
    random, extent = np.random.default_rng(0), width(domain)
    part = Formula(seam, formula.variables, formula.name)
    samples = sample_points(domain, on_boundary)
    onto = partial(closest, domain) if on_boundary else np.asarray

    def zeros(starts: Floats) -> Floats:
        return onto(_descend(lambda x: part(*onto(x).T).T, starts, 1e-6 * extent, extent / 8))

    nearest = np.argsort(np.abs(part(*samples.T)))[:_STARTS]
    points = zeros(np.vstack([samples[nearest], samples[:_STARTS]]))
    points = points[~np.isnan(points).any(axis=1)]
    points = points[np.sort(np.unique(np.round(points / extent, 5), True, axis=0)[1])]
    points = points[on_boundary | inside(domain, points)][:_STARTS]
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
    jiggled = _jiggled(formula)
    # If the seam is Γ itself, no line on Γ crosses it.
    is_gamma = np.abs(part(*samples.T)).max() < 1e-9 * np.abs(part(*samples.T + push)).max()
    for point, codimension in zip(points, codimensions.tolist(), strict=True):
        line = extent * _line(random, domain.dim)
        straight = partial(_difference, formula, point, line, None)
        exponent, is_rounding = _exponent(straight, size), False
        if exponent < inf and jiggled:
            moved = _difference(jiggled, point, line, None, _SPACINGS[1])[0]
            is_rounding = moved > 10 * straight(_SPACINGS[1])[0]
        if is_rounding:
            exponent = inf
        elif exponent < inf and on_boundary and not is_gamma:
            along_gamma = partial(_difference, formula, point, line, onto)
            exponent = min(_exponent(along_gamma, size), _ORDER)
        found.append(Singularity(point, exponent, codimension, is_rounding))
    return found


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


def _exponent(differences: Callable[[float], tuple[float, float]], size: float) -> float:
    """The s with which `differences` shrink with their spacing; infinite for a smooth formula.

    They come with the largest value that entered them. `size` is the formula's usual size.
    """
    (coarse, _), (fine, largest) = map(differences, _SPACINGS[:2])
    size = max(size, largest)
    if not np.isfinite(coarse + fine):
        return 1.0  # it has no value on one side of the seam, which quadrature will find
    if fine <= 1e-80 * size or coarse > 10 ** (_ORDER - 0.5) * fine:
        return inf
    exponent = float(np.log10(coarse / fine + 1e-300))
    if fine < 1e-13 * size:  # a jump or kink no larger than the rounding of a constant
        return max(exponent, 2.5)
    # A second seam nearby spoils the wide spacings, and the point's own error the narrow ones.
    ladder = [coarse, fine, *(differences(spacing)[0] for spacing in _SPACINGS[2:])]
    slopes = -np.diff(np.log10([*takewhile(lambda d: 1e-13 * size <= d < inf, ladder)]))
    steady = [b for a, b in pairwise(slopes) if abs(a - b) < _MARGIN and b < _ORDER - 0.5]
    return float(steady[-1]) if steady else max(exponent, 0)


def _difference(
    formula: Formula,
    point: Floats,
    line: Floats,
    onto: Callable[[Floats], Floats] | None,
    spacing: float,
) -> tuple[float, float]:
    """The size of the eighth difference on `point` + `spacing` · `line`, and of its values."""
    weights = [(-1) ** j * comb(_ORDER, j) for j in range(_ORDER + 1)]
    with precisely(formula) as evaluate:
        if onto:
            stencil = [list(map(mpmath.mpf, x)) for x in onto(point + spacing * line)]
        else:  # equispaced to all digits
            first, step = (mpmath.matrix(spacing * x) for x in (line[0], line[1] - line[0]))
            stencil = [mpmath.matrix(point) + first + j * step for j in range(_ORDER + 1)]
        values = [evaluate(*x) for x in stencil]
        return float(abs(mpmath.fdot(weights, values))), float(max(map(abs, values)))


def _jiggled(formula: Formula) -> Formula | None:
    """The formula with its inexact constants changed by a few hundred roundings, if it has any."""
    expression, random = as_typed(formula.expression), np.random.default_rng(0)
    inexact = sorted(c for c in expression.atoms(sympy.Rational) if max(abs(c.p), c.q) > 10**12)
    changes = {c: c + c * int(random.integers(100, 999)) / 10**16 for c in inexact}
    return Formula(expression.xreplace(changes), formula.variables) if changes else None
