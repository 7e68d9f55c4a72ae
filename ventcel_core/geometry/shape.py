"""What the package's own domains share: their measures, and checks of their parameters."""

from abc import abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError, ProjectionError
from ventcel_core.geometry.domain import Domain


class Shape(Domain):
    """A domain that the package can mesh. Two shapes are equal if their `repr`s are."""

    @property
    @abstractmethod
    def measures(self) -> tuple[float, float]:
        """The measures of Ω and of Γ, to a few per cent: enough to foresee a mesh's size."""

    def loops(self) -> list[Floats]:
        """In the plane, each piece of Γ as points (count, 2) in order, with Ω on their left.

        They need only be close enough for the midpoints between them to project well.
        """
        raise InputError(f"There is no way to mesh {self!r}. Bring a Gmsh mesh file of it.")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(repr(self))


def number(value: Any, name: str) -> float:
    """A constant in any form, as a float. Plain numbers do not wait for sympy to load."""
    if isinstance(value, float | int | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    from ventcel_core.formulas import constant

    return constant(value, name)


def checked_length(value: Any, name: str) -> float:
    """`value` as a positive length whose powers stay finite; `name` says which in the error."""
    length = number(value, f"the {name}")
    if not 0 < length < np.inf:
        raise InputError(f"The {name} is {value!r}. Give a positive, finite number.")
    if not 1e-30 <= length <= 1e30:
        raise InputError(f"The {name} is {length:g}. Choose units that put it in 1e-30 to 1e30.")
    return length


def component_first(points: Floats, dim: int) -> Floats:
    """`points` (..., dim) as a view of shape (dim, ...)."""
    array = np.asarray(points, dtype=float)
    if array.shape[-1:] != (dim,):
        raise InputError(f"The points have shape {array.shape}. Give shape (..., {dim}).")
    return np.moveaxis(array, -1, 0)


def dot(left: Floats, right: Floats) -> Floats:
    """The scalar product of vectors stored component first: (dim, ...) to (...)."""
    return np.einsum("i...,i...->...", left, right)


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def point_text(point: Floats) -> str:
    """A point as it appears in a message."""
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"


def require_projection(found: Any, points: Floats) -> None:
    """Raise `ProjectionError` unless `found` (...) holds at all of `points` (..., dim)."""
    if not np.all(found):
        point = np.asarray(points)[~np.asarray(found)][0]
        raise ProjectionError(
            f"The point {point_text(point)} has no unique closest point on the boundary: the "
            "mesh is too coarse for the boundary's curvature there. Use a smaller size."
        )
