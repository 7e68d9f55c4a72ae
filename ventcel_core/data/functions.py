"""The data f, g and u, however they were given, as functions of the coordinates."""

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
            together = np.asarray(self.function(*points.copy()))
            # A function written for one point may, say, take a norm over all of them.
            if together.shape == points.shape[1:]:
                alone = self.function(*points[:, -1:].copy())
                size = np.abs(together[np.isfinite(together)]).max(initial=0)
                if np.allclose(alone, together[-1], 1e-6, 1e-9 * size, equal_nan=True):
                    return together
        except (TypeError, ValueError):  # such as math.exp, or an `if` on a coordinate
            pass
        values, failures = [], []
        for point in points.T.tolist():
            try:
                values.append(self.function(*point))
            except (ArithmeticError, ValueError) as error:  # where numpy would give nan or inf
                values.append(np.nan)
                failures.append(error)
        if len(failures) == len(values):
            raise failures[0]
        return np.array(values)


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
