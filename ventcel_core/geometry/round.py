"""The disk and the ball, where b(x) = c + R (x − c) / |x − c|."""

from collections.abc import Sequence
from math import gamma, pi

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.geometry.shape import (
    Shape,
    checked_length,
    component_first,
    dot,
    number,
    number_text,
    require_projection,
)


class Round(Shape):
    """The points within `radius` of `center` (default: the origin), in any dimension."""

    def __init__(self, radius: float = 1, center: Sequence[float] | None = None) -> None:
        self.radius = checked_length(radius, "radius")
        given = np.zeros(self.dim) if center is None else np.array(center, dtype=object)
        position = np.array([number(x, "the center") for x in given] if given.ndim == 1 else [])
        if position.shape != (self.dim,) or not np.isfinite(position).all():
            raise InputError(f"The center is {center!r}. Give {self.dim} finite coordinates.")
        if np.abs(position).max() > 1e8 * self.radius:
            raise InputError(
                f"At the center {center!r}, round-off would hide a radius of {self.radius:g}. "
                "Move the domain towards the origin."
            )
        self.center: tuple[float, ...] = tuple(position.tolist())

    def __repr__(self) -> str:
        center = f", center=({', '.join(map(number_text, self.center))})" * any(self.center)
        return f"{type(self).__name__}(radius={number_text(self.radius)}{center})"

    def __str__(self) -> str:
        values = [f"radius={number_text(self.radius)}"] * (self.radius != 1)
        values += [f"{x}={number_text(c)}" for x, c in zip("xyz", self.center, strict=False) if c]
        return f"{type(self).__name__.lower()}:{','.join(values)}".removesuffix(":")

    @property
    def bounds(self) -> Floats:
        return np.add.outer([-self.radius, self.radius], self.center)

    @property
    def measures(self) -> tuple[float, float]:
        volume = pi ** (self.dim / 2) / gamma(self.dim / 2 + 1) * self.radius**self.dim
        return volume, volume * self.dim / self.radius

    def project(self, points: Floats) -> Floats:
        return self._point_towards(self._polar(points)[0])

    def project_with_derivative(self, points: Floats) -> tuple[Floats, Floats]:
        """Db = (R / |x − c|) (I − n nᵀ)."""
        normal, distance = self._polar(points)
        stretch = self.radius / distance
        derivative = (normal * -stretch)[:, None] * normal
        for i in range(self.dim):
            derivative[i, i] += stretch
        return self._point_towards(normal), np.moveaxis(derivative, (0, 1), (-2, -1))

    def normal(self, points: Floats) -> Floats:
        return np.moveaxis(self._polar(points)[0], 0, -1)

    def curvature(self, points: Floats) -> Floats:
        return np.full(np.shape(points)[:-1], (self.dim - 1) / self.radius)

    def signed_distance(self, points: Floats) -> Floats:
        return np.linalg.norm(np.subtract(points, self.center), axis=-1) - self.radius

    def _polar(self, points: Floats) -> tuple[Floats, Floats]:
        """The direction (dim, ...) and the length (...) of x − c."""
        offset = component_first(points, self.dim)
        if any(self.center):
            offset = (offset.T - self.center).T
        distance = np.sqrt(dot(offset, offset))
        require_projection((distance > 1e-9 * self.radius) & (distance < np.inf), points)
        return offset / distance, distance

    def _point_towards(self, normal: Floats) -> Floats:
        closest = np.moveaxis(self.radius * normal, 0, -1)
        if any(self.center):
            closest += self.center
        return closest


class Disk(Round):
    """The disk of this `radius` about `center` (default: the origin)."""

    dim = 2


class Ball(Round):
    """The ball of this `radius` about `center` (default: the origin)."""

    dim = 3
