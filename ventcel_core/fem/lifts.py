"""Lifts. G∘F^(r) is a second map of the reference cell, so no map is ever inverted.

Every lift has the form  B(x̂) + (λ*)^s (b(S(ŷ)) − B(ŷ)):  it starts from the cell B and pulls its
side on the boundary to the projection of S. B and S are each F^(r) or F_T.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from math import inf
from numbers import Real
from typing import NamedTuple

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.fem.jets import Jet, projected
from ventcel_core.fem.kept import kept
from ventcel_core.fem.maps import CellMap, Cells, Group, Sampler, combine, jet
from ventcel_core.fem.quadrature import Rule, conical_rule, simplex_rule
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.mesh.placements import boundary_coordinates

Map = Callable[[Floats], Jet]
"""A map of some cells, as a function of reference points in tabulated form."""


def lifted(F: Map, b: Callable[[Jet], Jet], x: Floats, y: Floats, weight: Jet, s: float) -> Jet:
    """The paper's lift, G∘F(x̂) = F(x̂) + (λ*)^s (b(F(ŷ)) − F(ŷ)), where λ* is `weight`.

    With the straight cell F_T for F, it is Elliott and Ranner's.
    """
    on_side = F(y)
    return F(x) + weight**s * (b(on_side) - on_side)


def hybrid(
    B: Map, S: Map, b: Callable[[Jet], Jet], x: Floats, y: Floats, weight: Jet, s: float
) -> Jet:
    """B(x̂) + (λ*)^s (b(S(ŷ)) − B(ŷ)), for two different cells B and S."""
    return B(x) + weight**s * (b(S(y)) - B(y))


class Recipe(NamedTuple):
    """Whether B, and whether S, is the curved cell F^(r) rather than the straight cell F_T."""

    curved_base: bool
    curved_source: bool


LIFTS = {
    "paper": Recipe(curved_base=True, curved_source=True),
    "elliott-ranner": Recipe(curved_base=False, curved_source=False),
    "hybrid": Recipe(curved_base=True, curved_source=False),
}


@dataclass(frozen=True)
class Lift:
    """A volume lift by name, with its exponent s; None stands for r + 2.

    'paper' equals b on Γ_h. 'elliott-ranner' is the exact map F^e. 'hybrid' has the trace of
    the second, but stays as close to the mesh as the first.
    """

    name: str = "paper"
    exponent: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in LIFTS:
            raise InputError(f"Unknown lift {self.name!r}. Choose from {', '.join(LIFTS)}.")
        s = self.exponent
        if s is not None and not (isinstance(s, Real) and 1 <= s < inf):
            raise InputError(
                f"The lift's exponent is {s!r}. Give a finite number of at least 1: "
                "below 1 the lift's derivative is unbounded."
            )

    def __str__(self) -> str:
        return self.name if self.exponent is None else f"{self.name} (s = {self.exponent:g})"


def as_lift(lift: Lift | str) -> Lift:
    """A lift, given as itself or by its name."""
    return lift if isinstance(lift, Lift) else Lift(lift)


class LiftedMap(CellMap):
    """G∘F^(r), which covers Ω or Γ exactly."""

    def __init__(self, mesh: CurvedMesh, lift: Lift) -> None:
        super().__init__(mesh)
        self.recipe = LIFTS["paper" if mesh.straight.is_surface else lift.name]
        self.moves = mesh.straight.domain.is_smooth  # or else Ω is Ω_h, and G the identity
        self.exponent = mesh.order + 2 if lift.exponent is None else lift.exponent

    def sampler(self, group: Group, points: Floats) -> Sampler:
        if not self.moves:
            return super().sampler(group, points)
        if not group.contacts:
            affine = group.affine or not self.recipe.curved_base
            return super().sampler(group._replace(affine=affine), points)

        tables = cache(partial(self._tabulated, group, points))
        b, s = partial(projected, self.mesh.straight.domain), self.exponent

        def sample(cells: Cells) -> tuple[Floats, Floats]:
            x, y, weight = tables()
            B, S = (self._map(cells, curved and not group.affine) for curved in self.recipe)
            if group.contacts > self.cell_dim:  # on Γ, ŷ = x̂ and λ* = 1
                result = b(B(x))
            elif self.recipe.curved_base == self.recipe.curved_source:
                result = lifted(B, b, x, y, weight, s)
            else:
                result = hybrid(B, S, b, x, y, weight, s)
            return result.value, result.derivative

        if points.ndim > 2:
            return sample
        return kept(sample, self.mesh, group, (self.recipe, s, points.tobytes()))

    def _map(self, cells: Cells, curved: bool) -> Map:
        """F^(r) or F_T, for these cells."""

        def evaluate(table: Floats) -> Jet:
            terms = self.coefficients(cells, curved)
            both = combine(terms, table[:, : terms.shape[2]])
            return Jet(both[:, 0], both[:, 1:])

        return evaluate

    def _tabulated(self, group: Group, points: Floats) -> tuple[Floats, Floats, Jet]:
        """The `table`s at x̂ and at ŷ, both with derivatives in x̂, and λ*."""
        weight, shadow = boundary_coordinates(points, group.contacts)
        weight = np.maximum(weight, 1e-100)  # Dŷ grows as 1/λ*, and (λ*)^s tames it
        d_boundary = jet(1, points)[1:, : group.contacts]
        d_weight = d_boundary.sum(axis=1)
        d_shadow = -d_weight[:, None] * np.moveaxis(shadow, -1, 0)
        d_shadow[:, : group.contacts] += d_boundary
        x, y = self.table(points, not group.affine), self.table(shadow, not group.affine)
        y[1:] = np.einsum("ji...,in...->jn...", d_shadow[:, 1:] / weight, y[1:])
        shape = -1, points.shape[-2]
        return x, y, Jet(weight.reshape(1, *shape), d_weight.reshape(1, self.cell_dim, *shape))

    def rule(self, group: Group, degree: int) -> Rule:
        """The lift adds terms of degree max(s, r + 1) that errors square, and is no polynomial."""
        m, r = self.cell_dim, self.mesh.order
        if not self.moves:  # data are no polynomials, and on Γ there are few cells
            return super().rule(group, degree + 4 * (group.contacts > m))
        if not group.contacts:
            return super().rule(group, degree)
        if group.contacts > m:  # on Γ there are few cells, and β may magnify their share
            return simplex_rule(m, max(degree, 2 * r + 2) + 6)
        degree += 2 * max(max(r + 1, min(int(self.exponent), 20) - 1) - degree // 2, 0)
        degree += max(r - 4, 0)  # measured: coarse balls need it to stay within 1%
        smooth = self.recipe.curved_base and self.exponent >= r + 2
        if m == 3 and smooth:
            return simplex_rule(m, degree)
        return conical_rule(m, degree + 2, group.contacts)


class LiftedPoints(CellMap):
    """Another map's cells and Jacobians, with the points of the lift: where coefficients live."""

    def __init__(self, cells: CellMap, lift: Lift) -> None:
        super().__init__(cells.mesh)
        self._cells, self._lifted = cells, LiftedMap(cells.mesh, lift)

    def sampler(self, group: Group, points: Floats) -> Sampler:
        own, moved = self._cells.sampler(group, points), self._lifted.sampler(group, points)
        if group.affine and not group.contacts:
            return own
        return lambda cells: (moved(cells)[0], own(cells)[1])

    def rule(self, group: Group, degree: int) -> Rule:
        return self._cells.rule(group, degree)


def lifted_map(mesh: CurvedMesh, lift: Lift | str = "paper") -> LiftedMap:
    """G∘F^(r) for a volume mesh; b∘F^(r) for a surface, whatever the lift."""
    return LiftedMap(mesh, as_lift(lift))
