"""Domains given by a formula that is negative inside."""

from __future__ import annotations

from textwrap import shorten
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.geometry.sampled import FOCAL, SampledShape, Samples, principal_range
from ventcel_core.geometry.shape import dot, point_text

if TYPE_CHECKING:
    from ventcel_core.formulas import Formula
    from ventcel_core.geometry.factors import Factored

_MOST_MULTIPLIED = 16  # a product of more factors is not even tried as a whole


class LevelSet(SampledShape):
    """The domain {F < 0}, for a `formula` F given as text or as a sympy expression.

    It lies in space if F holds z, and in the plane otherwise, unless `dim` says which. It must be
    bounded, and F smooth with ∇F ≠ 0 on Γ. It may have holes and several pieces, and lie
    anywhere within about 1e14 of the origin. To cut holes, multiply F by one factor for each.
    """

    def __init__(self, formula: object, dim: int | None = None) -> None:
        from ventcel_core.formulas import Formula
        from ventcel_core.geometry.factors import Factored, factors

        if dim not in (None, 2, 3):
            raise InputError(f"The dimension is {dim!r}. Give 2 or 3.")
        name = "the domain's formula"
        if dim is None:  # r and theta take their meaning from the dimension, so they wait for it
            formula = read = Formula(formula, ("x", "y", "z", "r", "theta"), name)
            dim = 2 + any(symbol.name == "z" for symbol in read.expression.free_symbols)
        self.dim = dim
        self.formula = Formula(formula, "xyz"[:dim], name)

        count = len(factors(self.formula.expression))
        if count <= _MOST_MULTIPLIED:
            try:
                self._find_boundary(self.formula)
                return
            except InputError:
                if count < 2 or not self.formula.expression.is_Mul:
                    raise
        self._find_boundary(Factored(self.formula))

    def _find_boundary(self, level: Formula | Factored) -> None:
        """Sample Γ. `level` has the sign of the formula, and serves in its place from here on."""
        from ventcel_core.formulas.coordinates import meanings
        from ventcel_core.geometry.angle import check_cut, check_origin
        from ventcel_core.geometry.locate import locate, onto_zero_set

        self.level, name = level, self._brief
        try:
            level.hessian(*np.zeros(self.dim))  # refuses a kink before the search
        except InputError as error:
            if "kink" not in str(error):
                raise
            raise InputError(
                f"{error} Round any corners. To cut a hole or add a separate piece, multiply by a "
                "formula that is negative in it."
            ) from None
        if self.dim == 2:
            check_origin(level, name)
        if self.dim == 2 and self.formula.expression.has(meanings("xy")["theta"]):
            check_cut(level, name)
        points, sides = locate(level, name)
        with np.errstate(all="ignore"):
            normal, weingarten = self._frame(points)
            bends = np.abs(principal_range(weingarten)).max(axis=0)
            wobble = np.abs(onto_zero_set(level, points, steps=1) - points).max(axis=0)
        if not (sound := (wobble < 1e-4 * sides) & np.isfinite(bends)).all():
            raise InputError(
                f"The formula {name} is singular or lost in round-off near "
                f"{point_text(points[:, ~sound][:, 0])}. Give a smooth one, and move the domain "
                "towards the origin if it is far away for its size."
            )
        weights = sides ** (self.dim - 1) / np.abs(normal).sum(axis=0)  # a slope cuts more boxes
        self.samples = Samples(points.T, normal.T, weights, bends)
        self._sample_places = points
        self._noise = float(8 * wobble.max() + 1e-15 * np.abs(points).max())

    def __repr__(self) -> str:
        return f"LevelSet({str(self)!r})"

    def __str__(self) -> str:
        return str(self.formula)

    @property
    def _brief(self) -> str:
        return shorten(str(self), 120, placeholder=" …")

    def normal(self, points: Floats) -> Floats:
        gradient = self.level.gradient(*np.moveaxis(points, -1, 0))
        return np.moveaxis(gradient / np.sqrt(dot(gradient, gradient)), 0, -1)

    def loops(self) -> list[Floats]:
        """Each sample points to the nearest one ahead of it; the cycles are the loops."""
        points, normals, count = self.samples.points, self.samples.normals, len(self.samples.points)
        following, lost = np.arange(count), np.arange(count)
        for neighbours in (48, 384, 3072):  # where samples thin out, the nearest all lie behind
            near = self.samples.tree.query(points[lost], k=min(neighbours, count))[1]
            tangents = normals[lost, ::-1] * [-1, 1]
            advance = np.einsum("pkx,px->pk", points[near] - points[lost, None], tangents)
            aligned = np.einsum("pkx,px->pk", normals[near], normals[lost]) > 0.5
            ahead = aligned & (advance > 0.05 * self.samples.spacings[lost, None])
            following[lost] = near[np.arange(len(lost)), ahead.argmax(axis=1)]
            lost = lost[~ahead.any(axis=1)]
        graph = coo_array((np.ones(count), (np.arange(count), following)), shape=(count, count))
        labels = connected_components(graph, connection="strong")[1]
        _, starts, lengths = np.unique(labels, return_index=True, return_counts=True)
        loops = []
        for start, length in zip(starts[lengths > 2], lengths[lengths > 2], strict=True):
            loop = [start]
            while len(loop) < length:
                loop.append(following[loop[-1]])
            loops.append(points[loop])
        # A sample far from every loop belongs to a piece that the mesh would leave out.
        gaps = KDTree(np.vstack([*loops, points[:0]])).query(points)[0] / self.samples.spacings
        traced = sum(np.linalg.norm(loop - np.roll(loop, 1, 0), axis=1).sum() for loop in loops)
        if gaps.max() > 3 or abs(traced / self.measures[1] - 1) > 0.1:
            raise InputError(
                f"The boundary of {self._brief} < 0 could not be followed near "
                f"{point_text(points[gaps.argmax()])}. Widen any narrow gap or sharp turn there, "
                "or bring a Gmsh mesh file of the domain."
            )
        return loops

    def _first_guess(self, x: Floats) -> Floats:
        """Twice, the closest point of the plane on which F's linear part vanishes."""
        place = x
        for _ in range(2):
            value, gradient = self.level.value_and_gradient(*place)
            place = x - (value + dot(gradient, x - place)) / dot(gradient, gradient) * gradient
        return place

    def _step(self, x: Floats, place: Floats, limit: Floats) -> tuple[Floats, Floats]:
        """Newton's step for F(b) = 0 and x − b = d·n(b), turned downhill where need be."""
        height, normal, turning, weingarten = self._expansion(place)
        distance = dot(x - place, normal)
        slide = x - place - distance * (normal - height * turning)
        bending = distance * weingarten
        low, high = (1 + value for value in principal_range(bending))
        shift = np.maximum(np.abs(low), FOCAL) - low
        slide = (low + high - 1 + shift) * slide - np.einsum("ijc,jc->ic", bending, slide)
        slide /= (low + shift) * (high + shift)
        slide -= dot(slide, normal) * normal  # that division magnifies round-off
        length = np.sqrt(dot(slide, slide))
        slide *= limit / np.maximum(length, limit)
        return place + slide - height * normal, length + np.abs(height)

    def _position(self, place: Floats) -> Floats:
        return place

    def _frame(self, place: Floats) -> tuple[Floats, Floats]:
        _, normal, _, weingarten = self._expansion(place)
        return normal, weingarten

    def _expansion(self, place: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """F/|∇F|, n = ∇F/|∇F|, ∂ₙn = PAn and H = PAP, where A = ∇²F/|∇F| and P = I − n nᵀ."""
        value, gradient = self.level.value_and_gradient(*place)
        scale = dot(gradient, gradient) ** -0.5
        normal, hessian = gradient * scale, self.level.hessian(*place)
        hessian *= scale
        pushed = np.einsum("ijc,jc->ic", hessian, normal)
        turning = pushed - dot(pushed, normal) * normal
        hessian -= normal[:, None] * pushed
        hessian -= turning[:, None] * normal
        return value * scale, normal, turning, hessian
