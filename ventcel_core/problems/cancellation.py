"""Loads whose sum nearly cancels, and which must then be integrated with more care.

The solution's mean is that sum over α|Γ| + κ|Ω|, which magnifies any error in it. If α = κ = 0,
the sum decides whether there is a solution at all.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.fem.solvers.linear import LinearSolver
from ventcel_core.fem.solvers.means import QUADRATURE_DEFECT, Means
from ventcel_core.notes import note

# By how much the load may cancel before its sum is computed with more care. That is less if the
# constants have far less energy than other functions, since the mean then dwarfs the other errors.
_LEVERAGE = {False: 100, True: 2}
_COMPATIBLE = 1e-9  # a sum that is this share of the load's size counts as 0
_COMPATIBLE_IF_ROUGH = 1e-6  # so that a correction found on one mesh serves on another


class Load(NamedTuple):
    """A load's `values` (size,), and the share of its size that is known to be in `doubt`."""

    values: Floats
    doubt: float

    @classmethod
    def of(cls, values: Floats, doubts: list[float]) -> Self:
        return cls(values, sum(doubts) / (np.abs(values).sum() or 1))


Finer = Callable[[int], Load]
"""The load by rules of so many degrees more than usual."""


def compatible_load(usual: Load, finer: Finer, means: Means) -> Floats:
    """A load that sums to zero but for the error of its quadrature, which finer rules reveal."""
    if np.abs(means.defects(usual.values)).max() < _COMPATIBLE:
        return usual.values
    defects = []
    for load, doubt in map(finer, (2, 5, 9)):
        defects.append(means.defects(load))
        allowed = _COMPATIBLE if doubt < _COMPATIBLE / 100 else max(3 * doubt, _COMPATIBLE_IF_ROUGH)
        if np.abs(defects[-1]).max() < allowed:
            return load
    if np.any(np.abs(defects[-1]) > allowed + 30 * np.ptp(defects, axis=0)):
        is_surface = means.space.mesh.straight.is_surface
        raise means.incompatible(load, "∫ g" if is_surface else "∫ f + ∫ g")
    return load


def is_mean_at_risk(usual: Load, leverage: float, is_weak: bool, best_error: float) -> bool:
    """Whether the mean needs a better load; `leverage` is by how much it magnifies an error."""
    return leverage > _LEVERAGE[is_weak] or (is_weak and leverage * usual.doubt > best_error)


def solve_with_cancellation(finer: Finer, solver: LinearSolver, best_error: float) -> Floats:
    """The unknowns, from two finer rules. A sum that they cannot tell from zero is zero."""
    (before, _), (load, doubt) = finer(5), finer(9)
    errors, sizes = np.abs(solver.totals(load - before)), solver.totals(np.abs(load))
    noise = float(np.max(errors / np.where(sizes, np.abs(sizes), 1))) + 1e-15
    values = solver.solve(load, noise + min(3 * doubt, QUADRATURE_DEFECT))
    uncertainty = (noise + 3 * doubt) * np.abs(solver.solve(np.abs(load))).max()
    if uncertainty > max(best_error / 100, 1e-8) * np.abs(values).max():
        note(
            f"The solution's mean is uncertain by about {uncertainty:.0e}: the data's integrals "
            "nearly cancel, and alpha and kappa are too small beside them to fix it."
        )
    return values
