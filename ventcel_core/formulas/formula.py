"""A formula that is evaluated on arrays, with its derivatives."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.str import StrPrinter

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.formulas.coordinates import meanings, unknown_symbol
from ventcel_core.formulas.derivatives import derivative, without_deltas
from ventcel_core.formulas.limits import bounded_work, checked_size
from ventcel_core.formulas.parser import explained, parse
from ventcel_core.formulas.tokens import FUNCTIONS

_OPERATIONS = (
    *(function for function in FUNCTIONS.values() if isinstance(function, type)),
    *(sympy.Symbol, sympy.Number, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow),
    *(sympy.re, sympy.im, sympy.erfc, sympy.bessely, sympy.besselk, sympy.coth),
    *(sympy.Heaviside, sympy.Piecewise, sympy.Tuple, sympy.logic.boolalg.Boolean),
)
_PRINTING = {
    "order": "none",
    "fully_qualified_modules": False,
    "user_functions": {"radicand": "radicand"},
}
_COMPILING = threading.Lock()


class Formula:
    """A real function of `variables`, from text, a number or a sympy expression.

    Arguments are broadcast together, to the shape written (...) below. Where the formula is not
    defined its value is nan or inf, with no warning: the caller decides what that means.
    """

    def __init__(
        self, source: object, variables: Sequence[str] = ("x", "y"), name: str = "the formula"
    ) -> None:
        self.variables, self.name = tuple(variables), name
        self._symbols = [sympy.Symbol(variable, real=True) for variable in self.variables]
        self._derivatives: dict[str, Formula] = {}
        self._compiled: dict[tuple[tuple[str, ...], ...], Callable[..., Any]] = {}
        if isinstance(source, str):
            source = parse(source, self.variables, name)
        with explained(f"use {name}"), bounded_work():
            self.expression: sympy.Expr = self._checked(source)

    def __str__(self) -> str:
        return _TextPrinter().doprint(self.expression)

    def __repr__(self) -> str:
        return f"Formula({str(self)!r}, variables={self.variables})"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_compiled": {}}

    def diff(self, variable: str) -> Formula:
        """The partial derivative with respect to `variable`."""
        if variable not in self._derivatives:
            with explained(f"differentiate {self.name}"), bounded_work():
                slope = derivative(self.expression, sympy.Symbol(variable, real=True))
            name = "a derivative of " + self.name.removeprefix("a derivative of ")
            self._derivatives[variable] = Formula(slope, self.variables, name)
        return self._derivatives[variable]

    def __call__(self, *coordinates: ArrayLike) -> Floats:
        """The values, shape (...)."""
        return self.derivatives(((),), *coordinates)[0, ...]

    def gradient(self, *coordinates: ArrayLike) -> Floats:
        """The first derivatives, shape (n, ...)."""
        return self.derivatives(tuple((v,) for v in self.variables), *coordinates)

    def value_and_gradient(self, *coordinates: ArrayLike) -> tuple[Floats, Floats]:
        """Both at once, computing what they share only once."""
        both = self.derivatives(((), *((v,) for v in self.variables)), *coordinates)
        return both[0, ...], both[1:]

    def hessian(self, *coordinates: ArrayLike) -> Floats:
        """The second derivatives, shape (n, n, ...)."""
        pairs = tuple((min(a, b), max(a, b)) for a in self.variables for b in self.variables)
        entries, n = self.derivatives(pairs, *coordinates), len(self.variables)
        return entries.reshape(n, n, *entries.shape[1:])

    def derivatives(self, wanted: Sequence[tuple[str, ...]], *coordinates: ArrayLike) -> Floats:
        """One row for each list of variables to differentiate by, shape (len(wanted), ...)."""
        wanted = tuple(wanted)
        if wanted not in self._compiled:
            with _COMPILING:
                if wanted not in self._compiled:
                    self._compiled[wanted] = self._compile(wanted)
        arrays = [np.asarray(coordinate, dtype=float) for coordinate in coordinates]
        result = np.empty((len(wanted), *np.broadcast_shapes(*(a.shape for a in arrays))))
        with np.errstate(all="ignore"):
            for row, values in enumerate(self._compiled[wanted](*arrays)):
                result[row] = values
        return result

    def _compile(self, wanted: tuple[tuple[str, ...], ...]) -> Callable[..., Any]:
        expressions = []
        for variables in wanted:
            formula = self
            for variable in variables:
                formula = formula.diff(variable)
            expressions.append(formula.expression)
        # The generated code holds only numbers, our variables and the `_OPERATIONS`.
        with explained(f"evaluate {self.name}"), bounded_work(allowances=len(wanted) + 1):
            return sympy.lambdify(
                self._symbols,
                [_with_tolerant_roots(expression) for expression in expressions],
                modules=[{"integer_power": _integer_power, "radicand": _radicand}],
                printer=_CodePrinter(_PRINTING),
                cse=lambda trees: sympy.cse(trees, order="none"),
                use_imps=False,
                docstring_limit=0,
            )

    def _checked(self, source: object) -> sympy.Expr:
        if isinstance(source, Formula):
            source = source.expression
        elif isinstance(source, Real) and not isinstance(source, bool | sympy.Basic):
            exact = isinstance(source, Integral)
            source = sympy.Integer(source) if exact else sympy.Float(float(source))
        if not isinstance(source, sympy.Expr) or source.is_Matrix:
            raise InputError(
                f"It is of type {type(source).__name__}. "
                "Give text such as 'y*exp(x)', a real number or a sympy expression."
            )
        checked_size(source, {})
        ours = meanings(self.variables)
        if unknown := sorted({str(symbol) for symbol in source.free_symbols} - set(ours)):
            remedy = f"Replace it by a number or by one of {', '.join(self.variables)}."
            raise unknown_symbol(unknown[0], self.variables, remedy)
        foreign = source.free_symbols - {*self._symbols}
        expression = source.xreplace({s: sympy.Symbol(str(s), real=True) for s in foreign})
        if expression.has(sympy.Derivative, sympy.Sum, sympy.Product):
            expression = expression.doit()
        derived = expression.free_symbols - {*self._symbols}
        expression = without_deltas(expression.xreplace({s: ours[str(s)] for s in derived}))
        expression = _with_whole_exponents(expression)
        nodes: dict[sympy.Basic, int] = {}
        checked_size(expression, nodes)
        for node in nodes:
            if not isinstance(node, _OPERATIONS):
                raise InputError(
                    f"It holds {type(node).__name__}, which cannot be evaluated here. "
                    "Rewrite that term. The data f and g may also be Python functions."
                )
        return expression


def _with_whole_exponents(expression: sympy.Expr) -> sympy.Expr:
    """Undo sympy's split of exp((x − 1)/0.001) into 5e-435·exp(1000x), which is 0·∞ in floats."""
    joined = {}
    for product in expression.atoms(sympy.Mul) if expression.has(sympy.exp) else ():
        factor, powers = product.args[0], [f for f in product.args if isinstance(f, sympy.exp)]
        if powers and factor.is_Float and abs(shift := round(sympy.log(abs(factor)))) > 100:
            rest = product / powers[0] * sympy.exp(-shift).evalf(20)
            joined[product] = rest * sympy.exp(powers[0].args[0] + shift)
    return expression.xreplace(joined)


def _with_tolerant_roots(expression: sympy.Expr) -> sympy.Expr:
    """Let √(1 − r²) vanish on the circle, where rounding may make 1 − r² negative."""
    radicand, tolerant = sympy.Function("radicand", real=True), dict[sympy.Expr, sympy.Expr]()
    roots = [p for p in expression.atoms(sympy.Pow) if p.exp.is_positive and not p.exp.is_integer]
    for root in sorted(roots, key=lambda p: len(p.atoms(sympy.Pow))):  # inner ones first
        constant, terms = root.base.as_coeff_add()
        if constant and terms and not root.base.is_nonnegative:
            base = radicand(root.base.xreplace(tolerant), 1e-14 * abs(constant))
            tolerant[root] = base**root.exp
    return expression.xreplace(tolerant)


def _radicand(value: Floats, rounding: float) -> Floats:
    return np.where(value < -rounding, value, np.maximum(value, 0))


class _TextPrinter(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))  # sympy's 15 digits would lose the last bits


class _CodePrinter(SciPyPrinter):
    def _print_Float(self, number: sympy.Number) -> str:
        return repr(float(number))

    _print_Integer = _print_Rational = _print_Float

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        if power.exp.is_Integer and power.exp > 2:
            return f"integer_power({self._print(power.base)}, {power.exp})"
        if power.exp.is_Integer and power.exp < 0:
            return f"(1/integer_power({self._print(power.base)}, {-power.exp}))"
        return super()._print_Pow(power, rational)


def _integer_power(base: Floats, exponent: int) -> Floats:
    """By squaring, which is many times faster than numpy's general power."""
    if exponent == 1:
        return base
    square = np.square(_integer_power(base, exponent // 2))
    return square * base if exponent % 2 else square
