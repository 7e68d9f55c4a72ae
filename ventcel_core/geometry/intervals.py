"""Bounds on a formula over boxes, by interval arithmetic.

An interval is an array (2, count) of lower and upper bounds; nan means defined nowhere in the box.
A bound holds at the points where the formula and its conditions are defined. Rounding is not
directed, so it holds to round-off.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from math import inf, pi

import numpy as np
import sympy
from scipy import special

from ventcel_core.arrays import Floats

_HUGE = 1e300
_ANYTHING = np.array([[-inf], [inf]])


@np.errstate(all="ignore")
def enclose(
    expressions: Sequence[sympy.Expr], boxes: Floats, variables: Sequence[str] = "xyz"
) -> Floats:
    """Bounds (expressions, 2, count) over `boxes` (2, dim, count), given by two corners.

    The boxes' axes are the first `variables`. Any other symbol or function may take any value.
    """
    sides = dict(zip(variables, boxes.swapaxes(0, 1), strict=False))

    @cache
    def bounds(node: sympy.Expr) -> Floats:
        if node.is_Symbol:
            return sides.get(node.name, _ANYTHING)
        if node.is_number:
            return np.full((2, 1), float(node))
        low, high = operation(node)
        return np.array([np.minimum(low, _HUGE), np.maximum(high, -_HUGE)])  # never inf − inf

    def operation(node: sympy.Expr) -> Floats:
        if node.func in _FOLDS:
            return reduce(_FOLDS[node.func], map(bounds, node.args))
        if node.is_Pow and node.exp.is_number:
            return _power(bounds(node.base), float(node.exp))
        if node.is_Pow:
            return np.exp(_product(bounds(node.exp), np.log(_within(bounds(node.base), 0, inf))))
        if node.func in _FUNCTIONS:
            return _FUNCTIONS[node.func](*map(bounds, node.args))
        if node.func in _BESSEL and node.args[0].is_number:
            return _BESSEL[node.func](float(node.args[0]), bounds(node.args[1]))
        if node.func is sympy.Piecewise:
            low, high, unclaimed = np.full(1, np.nan), np.full(1, np.nan), np.ones(1, bool)
            for value, condition in node.args:
                always, sometimes = truth(condition)
                piece = np.where(unclaimed & sometimes, bounds(value), np.nan)
                low, high = np.fmin(low, piece[0]), np.fmax(high, piece[1])
                unclaimed = unclaimed & ~always
            return np.array([low, high])
        return _ANYTHING

    def truth(condition: sympy.Basic) -> np.ndarray:
        """Whether it holds in all of each box, and whether it may hold in it, shape (2, count)."""
        if condition is sympy.true:
            return np.ones((2, 1), bool)
        if condition.func in (sympy.And, sympy.Or):
            join = np.logical_and if condition.func is sympy.And else np.logical_or
            return reduce(join, map(truth, condition.args))
        if condition.func in (sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge):
            gap = bounds(condition.gts) - bounds(condition.lts)[::-1]
            return gap > 0 if condition.func in (sympy.Lt, sympy.Gt) else gap >= 0
        return np.array([[False], [True]])

    return np.array([np.broadcast_to(bounds(e), (2, boxes.shape[-1])) for e in expressions])


def _product(left: Floats, right: Floats) -> Floats:
    ends = np.where((left[:, None] == 0) | (right == 0), 0, left[:, None] * right)  # 0·inf is 0
    return np.array([ends.min(axis=(0, 1)), ends.max(axis=(0, 1))])


def _power(base: Floats, exponent: float) -> Floats:
    if not exponent.is_integer():
        base = _within(base, 0, inf)
    elif exponent % 2 == 0:
        base = _magnitude(base)
    ends = (base + 0.0) ** exponent  # the sum turns −0 into 0
    if exponent > 0:
        return ends
    return np.where((base[0] < 0) & (base[1] >= 0), _ANYTHING, ends[::-1])


def _within(interval: Floats, low: float, high: float) -> Floats:
    outside = (interval[1] < low) | (interval[0] > high)
    return np.where(outside, np.nan, np.clip(interval, low, high))


def _magnitude(interval: Floats) -> Floats:
    low, high = interval
    return np.array([np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)])


def _meets(angle: Floats, place: float, period: float) -> np.ndarray:
    """Whether the interval holds `place` plus a multiple of `period`, shape (count,)."""
    turns = (angle - place) / period
    return np.ceil(turns[0]) <= turns[1]


def _wave(function: np.ufunc, crest: float, angle: Floats) -> Floats:
    ends = function(angle)
    low = np.where(_meets(angle, crest + pi, 2 * pi), -1, ends.min(axis=0))
    return np.array([low, np.where(_meets(angle, crest, 2 * pi), 1, ends.max(axis=0))])


_cosine, _sine = partial(_wave, np.cos, 0), partial(_wave, np.sin, pi / 2)


def _angle(y: Floats, x: Floats) -> Floats:
    """Away from its cut, atan2 takes its extremes at corners."""
    corners = np.arctan2(y[:, None], x)
    on_cut = (x[0] <= 0) & (y[0] <= 0) & (y[1] >= 0)
    return np.where(on_cut, [[-pi], [pi]], [corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def _cylinder(function: np.ufunc, order: float, x: Floats) -> Floats:
    """J or Y, by the mean value theorem with C′ₙ = (Cₙ₋₁ − Cₙ₊₁)/2."""
    if function is special.yv or not order.is_integer():
        x = _within(x, 0, inf)

    def size(n: float) -> Floats:
        """At least |Cₙ|: √(Jₙ² + Yₙ²) decreases."""
        if function is special.jv and (n >= 0 or n.is_integer()):
            return np.ones_like(x[0])
        return np.nan_to_num(np.hypot(special.jv(n, x[0]), special.yv(n, x[0])), nan=inf)

    middle = function(order, x.mean(axis=0))
    change = (x[1] - x[0]) * (size(order - 1) + size(order + 1)) / 4
    ends = [np.fmax(middle - change, -size(order)), np.fmin(middle + change, size(order))]
    return np.where(np.isnan(x), np.nan, ends)


def _bessel_i(order: float, x: Floats) -> Floats:
    """Iₙ increases for x, n ≥ 0, has the parity of a whole n, and I₋ₙ = Iₙ + (2/π) sin(nπ) Kₙ."""
    if order.is_integer():
        x = x if order % 2 else _magnitude(x)
        return special.iv(abs(order), np.clip(x, -1e4, 1e4))  # infinite from there on
    rising = special.iv(abs(order), np.minimum(_within(x, 0, inf), 1e4))
    weight = np.full((2, 1), 2 / pi * np.sin(max(-order, 0) * pi))
    return rising + _product(weight, _bessel_k(order, x))


def _bessel_k(order: float, x: Floats) -> Floats:
    return special.kv(order, np.minimum(_within(x, 0, inf), 1e4))[::-1]


_FOLDS: dict[type, Callable[[Floats, Floats], Floats]] = {
    sympy.Add: np.add,
    sympy.Mul: _product,
    sympy.Min: np.minimum,
    sympy.Max: np.maximum,
}
_FUNCTIONS: dict[type, Callable[..., Floats]] = {
    sympy.exp: np.exp,
    sympy.log: lambda x: np.log(_within(x, 0, inf)),
    sympy.sin: _sine,
    sympy.cos: _cosine,
    sympy.tan: lambda x: np.where(_meets(x, pi / 2, pi), _ANYTHING, np.tan(x)),
    sympy.cot: lambda x: np.where(_meets(x, 0, pi), _ANYTHING, 1 / np.tan(x[::-1])),
    sympy.sec: lambda x: _power(_cosine(x), -1.0),
    sympy.csc: lambda x: _power(_sine(x), -1.0),
    sympy.sinh: np.sinh,
    sympy.cosh: lambda x: np.cosh(_magnitude(x)),
    sympy.tanh: np.tanh,
    sympy.coth: lambda x: _power(np.tanh(x), -1.0),
    sympy.asin: lambda x: np.arcsin(_within(x, -1, 1)),
    sympy.acos: lambda x: np.arccos(_within(x, -1, 1))[::-1],
    sympy.atan: np.arctan,
    sympy.atan2: _angle,
    sympy.asinh: np.arcsinh,
    sympy.acosh: lambda x: np.arccosh(_within(x, 1, inf)),
    sympy.atanh: lambda x: np.arctanh(_within(x, -1, 1)),
    sympy.erf: special.erf,
    sympy.erfc: lambda x: special.erfc(x)[::-1],
    sympy.Abs: _magnitude,
    sympy.sign: np.sign,
    sympy.Heaviside: lambda x, _: np.array([np.heaviside(x[0], 0), np.heaviside(x[1], 1)]),
    sympy.re: np.positive,
    sympy.im: np.zeros_like,
}
_BESSEL: dict[type, Callable[[float, Floats], Floats]] = {
    sympy.besselj: partial(_cylinder, special.jv),
    sympy.bessely: partial(_cylinder, special.yv),
    sympy.besseli: _bessel_i,
    sympy.besselk: _bessel_k,
}
