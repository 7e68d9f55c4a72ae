"""Formulas on Γ, which may hold its normal and its curvature."""

from dataclasses import dataclass

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.formulas import Formula
from ventcel_core.geometry.domain import Domain


@dataclass(frozen=True)
class BoundaryFormula:
    """g(x, n(x), H(x)) at points x of Γ, where n is the outward unit normal and H = div n."""

    domain: Domain
    formula: Formula

    def __str__(self) -> str:
        return str(self.formula)

    def __call__(self, *coordinates: Floats) -> Floats:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)
        held = {symbol.name for symbol in self.formula.expression.free_symbols}
        normal = np.moveaxis(self.domain.normal(points), -1, 0)
        curvature = self.domain.curvature(points) if "H" in held else 0.0
        return self.formula(*coordinates, *normal, curvature)


def boundary_formula(source: object, domain: Domain, name: str) -> Formula | BoundaryFormula:
    """A function of position on Γ. It is a plain `Formula` unless it holds nx, ny, nz or H."""
    position = "xyz"[: domain.dim]
    read = Formula(source, [*position, *("n" + axis for axis in position), "H"], name)
    if {symbol.name for symbol in read.expression.free_symbols} <= {*position}:
        return Formula(read, position, name)
    return BoundaryFormula(domain, read)
