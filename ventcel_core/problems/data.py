"""The data f, g and u, however they were given, as functions that refuse to be infinite."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError, VentcelError
from ventcel_core.formulas import Formula
from ventcel_core.geometry.boundary import BoundaryFormula, boundary_formula
from ventcel_core.geometry.domain import Domain

Data = Callable[..., Floats]
"""A function of the coordinate arrays x, y and, in space, z."""


def formula(source: object, domain: Domain, name: str) -> Formula:
    """Text, a number or a sympy expression, as a formula in the domain's coordinates."""
    return Formula(source, "xyz"[: domain.dim], name)


def as_data(source: object, domain: Domain, name: str, on_boundary: bool = False) -> Data:
    """A formula, which on Γ may hold n and H, or else a Python function of the coordinates."""
    if isinstance(source, PythonFunction | BoundaryOperator | BoundaryFormula):
        return source
    if callable(source) and not isinstance(source, Formula | sympy.Basic):
        return PythonFunction(source, name)
    return (boundary_formula if on_boundary else formula)(source, domain, name)


def finite(values: Floats, positions: Floats, name: str) -> Floats:
    """`values` (..., cells, q), taken at `positions` (n, cells, q), unless one is not finite."""
    if not np.isfinite(values).all():
        where = np.argwhere(~np.isfinite(values))[0][values.ndim - positions.ndim + 1 :]
        raise not_finite(name, positions[:, *where])
    return values


def not_finite(name: str, point: Floats) -> InputError:
    """The error for data that has no finite value at `point` (n,)."""
    place = ", ".join(f"{x:.4g}" for x in point)
    return InputError(
        f"The value of {name} is not finite at ({place}), a point of the domain. Look for a "
        "division by zero, a root or logarithm of a negative number, or an overflow."
    )


@dataclass(frozen=True)
class PythonFunction:
    """The user's own function. It is given whole arrays if it takes them, else one point a call."""

    function: Callable[..., Any]
    name: str

    def __str__(self) -> str:
        return f"Python function {getattr(self.function, '__name__', type(self.function).__name__)}"

    def __call__(self, *coordinates: Floats) -> Floats:
        shape = np.shape(coordinates[0])
        try:
            with np.errstate(all="ignore"):
                values = self._values(np.reshape(coordinates, (len(coordinates), -1)))
            if np.iscomplexobj(values):
                raise TypeError("its values are complex")
            return values.astype(float).reshape(shape)
        except (VentcelError, MemoryError):
            raise
        except Exception as error:
            arguments = ", ".join("xyz"[: len(coordinates)])
            raise InputError(
                f"The function given for {self.name} failed ({type(error).__name__}: {error}). "
                f"It must take ({arguments}) and return one real number for each point."
            ) from error

    def _values(self, points: Floats) -> np.ndarray:
        try:
            values = np.asarray(self.function(*points.copy()))
            # A function written for one point may, say, take a norm over all of them.
            if values.shape == points.shape[1:]:
                alone = self.function(*points[:, -1:].copy())
                if np.allclose(alone, values[-1], 1e-6, 1e-9 * abs(values).max(), equal_nan=True):
                    return values
        except (TypeError, ValueError):  # such as math.exp, or an `if` on a coordinate
            pass
        return np.array([self.function(*point) for point in points.T.tolist()])


@dataclass(frozen=True)
class BoundaryOperator:
    """−β Δ_Γu + flux ∂ₙu + αu at points of Γ, with Δ_Γu = Δu − nᵀ(∇²u)n − (div n) ∂ₙu."""

    domain: Domain
    u: Formula
    alpha: float
    beta: float
    flux: float

    def __str__(self) -> str:
        return f"derived from u = {self.u}"

    def __call__(self, *coordinates: Floats) -> Floats:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)
        normal = np.moveaxis(self.domain.normal(points), -1, 0)
        value, gradient = self.u.value_and_gradient(*coordinates)
        with np.errstate(all="ignore"):
            outward = np.sum(gradient * normal, axis=0)
            result = self.flux * outward + self.alpha * value
            if self.beta:
                hessian = self.u.hessian(*coordinates)
                across = np.einsum("i...,ij...,j...->...", normal, hessian, normal)
                bending = self.domain.curvature(points) * outward
                result -= self.beta * (np.trace(hessian) - across - bending)
        return result
