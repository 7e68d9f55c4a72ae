"""Functions on the reference cell that carry their derivatives, so a formula is written once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.geometry.domain import Domain


@dataclass(frozen=True)
class Jet:
    """A `value` (n, cells, q) and its `derivative` (n, m, cells, q) in x̂. A scalar has n = 1."""

    value: Floats
    derivative: Floats

    def __add__(self, other: Jet) -> Jet:
        return Jet(self.value + other.value, self.derivative + other.derivative)

    def __sub__(self, other: Jet) -> Jet:
        return Jet(self.value - other.value, self.derivative - other.derivative)

    def __mul__(self, other: Jet) -> Jet:
        derivative = self.value[:, None] * other.derivative
        derivative += self.derivative * other.value[:, None]
        return Jet(self.value * other.value, derivative)

    def __pow__(self, s: float) -> Jet:
        return Jet(self.value**s, s * self.value[:, None] ** (s - 1) * self.derivative)


def projected(domain: Domain, y: Jet) -> Jet:
    """b(y), whose derivative is Db(y) Dy."""
    b, db = domain.project_with_derivative(np.moveaxis(y.value, 0, -1))
    db = np.ascontiguousarray(np.moveaxis(db, (-2, -1), (0, 1)))
    return Jet(np.moveaxis(b, -1, 0), np.einsum("abcq,bjcq->ajcq", db, y.derivative))
