"""A long product F = f₁f₂…fₙ, such as a plate with many holes, taken one factor at a time.

F itself overflows, and its second derivatives have n³ terms. But near a smooth boundary only one
factor vanishes, and that factor alone, given the sign of F, describes the same boundary.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy

from ventcel_core.arrays import Floats, Ints
from ventcel_core.formulas import Formula

BLOCK = 2**14  # values at a time, to stay in the processor's cache


class Family(NamedTuple):
    """Factors that differ only in their `numbers` (p, factors), the formula's last p variables.

    So they are differentiated once, and evaluated together.
    """

    formula: Formula
    numbers: Floats


def factors(expression: sympy.Expr) -> list[sympy.Expr]:
    """The factors that are not constant. A whole power counts as its base, up to three times."""
    found = []
    for part in sympy.Mul.make_args(expression):
        if part.is_Pow and part.exp.is_Integer and part.exp > 1:
            found += [part.base] * (2 + part.exp % 2)
        elif part.free_symbols:
            found.append(part)
    return found


class Factored:
    """G = ±fⱼ, where j makes |fⱼ|/|∇fⱼ| least and G has the sign of F. Called as a `Formula` is."""

    def __init__(self, formula: Formula) -> None:
        self.variables = formula.variables
        parts = sympy.Mul.make_args(formula.expression)
        # A factor that never vanishes gives only its sign.
        self._flips = sum(bool(part.is_negative) for part in parts)
        vanishing = (part for part in parts if not (part.is_positive or part.is_negative))
        tables: dict[sympy.Expr, list[list[float]]] = {}
        for factor in factors(sympy.Mul(*vanishing)) or [sympy.S.One]:
            numbers: list[float] = []
            tables.setdefault(_pattern(factor, numbers), []).append(numbers)
        self.families = []
        for pattern, table in tables.items():
            names = [*self.variables, *(f"c{i}" for i in range(len(table[0])))]
            self.families.append(Family(Formula(pattern, names, formula.name), np.array(table).T))

    def __call__(self, *coordinates: Floats) -> Floats:
        return self._derivatives([()], coordinates)[0]

    def gradient(self, *coordinates: Floats) -> Floats:
        return self.value_and_gradient(*coordinates)[1]

    def value_and_gradient(self, *coordinates: Floats) -> tuple[Floats, Floats]:
        both = self._derivatives([(), *product(self.variables)], coordinates)
        return both[0], both[1:]

    def hessian(self, *coordinates: Floats) -> Floats:
        entries = self._derivatives(list(product(self.variables, repeat=2)), coordinates)
        return entries.reshape(len(coordinates), len(coordinates), *entries.shape[1:])

    def _derivatives(self, wanted: list[tuple[str, ...]], coordinates: Sequence[Floats]) -> Floats:
        """One row for each list of variables to differentiate G by, shape (len(wanted), ...)."""
        grid = np.array(np.broadcast_arrays(*coordinates), dtype=float)
        points = grid.reshape(len(grid), -1)
        nearest, sign = self._nearest(points)
        result = np.empty((len(wanted), len(nearest)))
        for formula, numbers in self.families:
            own = (nearest >= 0) & (nearest < numbers.shape[1])
            result[:, own] = formula.derivatives(wanted, *points[:, own], *numbers[:, nearest[own]])
            nearest = nearest - numbers.shape[1]
        return (sign * result).reshape(len(wanted), *grid.shape[1:])

    @np.errstate(all="ignore")
    def _nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """At `points` (dim, count): j, and the sign of all other factors together, (count,)."""
        wanted = [(), *product(self.variables)]
        nearest, sign = np.empty(points.shape[1], dtype=int), np.empty(points.shape[1])
        step = 1 + BLOCK // max(family.numbers.shape[1] for family in self.families)
        for start in range(0, points.shape[1], step):
            block = slice(start, start + step)
            jets = []
            for formula, numbers in self.families:
                copies = points[:, None, block].repeat(numbers.shape[1], axis=1)
                jets.append(formula.derivatives(wanted, *copies, *numbers[..., None]))
            jet = np.concatenate(jets, axis=1)
            closeness = np.einsum("xfp,xfp->fp", jet[1:], jet[1:]) / jet[0] ** 2
            nearest[block] = j = np.fmax(closeness, 0).argmax(axis=0)
            negative = jet[0] < 0
            flips = self._flips + negative.sum(axis=0) - negative[j, np.arange(len(j))]
            sign[block] = np.where(np.isnan(jet[0]).any(axis=0), np.nan, 1 - 2 * (flips % 2))
        return nearest, sign


def _pattern(node: sympy.Expr, numbers: list[float]) -> sympy.Expr:
    """`node` with symbols c0, c1, … for its constant terms and factors, which join `numbers`."""
    if node.is_number:
        numbers.append(float(node))
        return sympy.Symbol(f"c{len(numbers) - 1}", real=True)
    if node.is_Add or node.is_Mul:
        # In an order that does not depend on the numbers, so that like factors get one pattern.
        parts = sorted(node.args, key=lambda part: sorted(map(str, part.free_symbols)))
        return node.func(*(_pattern(part, numbers) for part in parts))
    if node.is_Pow and node.exp.is_Integer:
        return _pattern(node.base, numbers) ** node.exp
    if node.is_Pow or isinstance(node, sympy.exp):
        return node.func(*(p if p.is_number else _pattern(p, numbers) for p in node.args))
    return node
