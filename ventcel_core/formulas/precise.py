"""Formulas in high precision, for the places where their terms cancel."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, reduce
from typing import Any

import mpmath
import numpy as np
import sympy
from numpy.typing import ArrayLike

from ventcel_core.arrays import Floats
from ventcel_core.formulas.formula import Formula

_DIGITS = 120
_NEAR = 0.05  # of the size of a divisor
_NOISE = 1e-12  # of the formula's size
ASKEW = np.sqrt([0.5, 0.3, 0.2])  # a direction that no seam is likely to follow
_OFFSETS = np.log([1, 1 / 7, 1 / 2, 3, 10])  # uneven, since at even steps roundings may cancel
_QUOTIENTS = sympy.tan, sympy.cot, sympy.sec, sympy.csc, sympy.coth
_PRECISION = threading.RLock()  # mpmath has one precision for all threads

Wanted = tuple[tuple[str, ...], ...]


@contextmanager
def precisely(formula: Formula) -> Iterator[Callable[..., Any]]:
    """Yield the formula as a function of mpmath's numbers. It is nan where it has no value."""

    def evaluate(*point: Any) -> Any:
        compiled = _compiled(formula.expression, formula.variables)
        try:
            return mpmath.mpmathify(compiled(*point))
        except (ArithmeticError, TypeError, ValueError, AttributeError):
            return mpmath.nan

    with _PRECISION, mpmath.workdps(_DIGITS):
        yield evaluate


def as_typed(expression: sympy.Expr) -> sympy.Expr:
    """The expression with each float as the shortest decimal that gives it: 0.1 becomes 1/10."""
    return expression.xreplace(
        {c: sympy.Rational(repr(float(c))) for c in expression.atoms(sympy.Float)}
    )


@lru_cache(maxsize=64)
def _compiled(expression: sympy.Expr, variables: tuple[str, ...]) -> Callable[..., Any]:
    symbols = [sympy.Symbol(variable, real=True) for variable in variables]
    return sympy.lambdify(symbols, as_typed(expression), "mpmath", cse=True, docstring_limit=0)


class Mended(Formula):
    """A formula with removable singularities, such as (1 − cos x)/x², right at and near them.

    Near the zeros of the `divisors`, a value is computed again in high precision if it is noisy:
    if its fourth difference is far larger than is usual at the domain's `samples` (n, P).
    """

    def __init__(self, formula: Formula, divisors: Sequence[Formula], samples: Floats) -> None:
        vars(self).update(vars(formula))
        self._plain, self._samples = formula, samples
        self._exact = Formula(as_typed(formula.expression), formula.variables, formula.name)
        self._step = 1e-7 * np.ptp(samples, axis=1).max() * ASKEW[: len(samples), None]
        self._divisors = [(d, _NEAR * np.nanmax(np.abs(d(*samples)))) for d in divisors]
        self._limits: dict[Wanted, Floats | None] = {}

    def derivatives(self, wanted: Sequence[tuple[str, ...]], *coordinates: ArrayLike) -> Floats:
        wanted = tuple(wanted)
        result = self._plain.derivatives(wanted, *coordinates)
        if wanted not in self._limits:
            self._limits[wanted] = self._usual(wanted)
        if (limits := self._limits[wanted]) is None:
            return result
        points = np.reshape(np.broadcast_arrays(*coordinates), (len(coordinates), -1))
        near = np.flatnonzero(np.any([abs(d(*points)) < limit for d, limit in self._divisors], 0))
        usual_size, usual_noise = limits[..., None]
        size, noise = self._noise(wanted, points[:, near])
        clean = noise <= _NOISE * np.maximum(size, usual_size) + 100 * usual_noise
        clean &= np.isfinite(size)
        for variables, row, is_clean in zip(wanted, result[:, None], clean, strict=True):
            with precisely(reduce(Formula.diff, variables, self._exact)) as evaluate:
                nudge = [1e-11 * mpmath.mpf(x) for x in self._step[:, 0]]
                for i in near[~is_clean]:
                    value = evaluate(*(x + dx for x, dx in zip(points[:, i], nudge, strict=True)))
                    row.flat[i] = np.nan if value.imag else float(value.real)
        return result

    def _usual(self, wanted: Wanted) -> Floats | None:
        """The median of `_noise`, shape (2, len(wanted)); None if nothing is ever divided."""
        parts = sympy.Tuple(*(reduce(Formula.diff, v, self._plain).expression for v in wanted))
        if parts.has(*_QUOTIENTS) or any(p.exp.is_negative for p in parts.atoms(sympy.Pow)):
            return np.asarray(np.nanmedian(self._noise(wanted, self._samples), axis=2))
        return None

    def _noise(self, wanted: Wanted, points: Floats) -> Floats:
        """The size of the values and of their fourth differences, shape (2, len(wanted), P)."""
        values = [self._plain.derivatives(wanted, *points + t * self._step) for t in _OFFSETS]
        weights = 1 / np.prod(_OFFSETS[:, None] - _OFFSETS + np.eye(len(_OFFSETS)), axis=1)
        with np.errstate(all="ignore"):
            return np.abs([values[0], np.tensordot(weights, values, 1)])
