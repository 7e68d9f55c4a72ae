"""One term of a form, and its integral over each cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.data.coefficients import Coefficient, coefficient
from ventcel_core.exceptions import InputError
from ventcel_core.fem.basis import Basis
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.geometries import cells_of
from ventcel_core.fem.integrals import mass_integral, stiffness_integral
from ventcel_core.fem.lifts import LiftedPoints, lifted_map
from ventcel_core.fem.maps import Block, CellMap, Geometry, Integrand
from ventcel_core.fem.quadrature import Rule
from ventcel_core.fem.rough.sources import source_on
from ventcel_core.fem.space import Space, checked_space
from ventcel_core.mesh.parts import submesh
from ventcel_core.simplex import lattice_points

_SAMPLED_CELLS = 500


class Term(NamedTuple):
    """weight · ∫ c ∇u·∇v, or weight · ∫ c u v, over the cells of a space. Without `c`, it is 1.

    `signature` is what `c` had when the term was made.
    """

    weight: float
    space: Space
    has_gradients: bool
    c: Coefficient | None = None
    signature: tuple[float, ...] = ()

    def __str__(self) -> str:
        factors = [f"{self.weight:g}"] * (self.weight != 1) + [f"({self.c})"] * bool(self.c)
        where = "Γ" if self.space.mesh.straight.is_surface else "Ω"
        where += "'" * (self.space.cells is not None)
        return " ".join([f"∫_{where}", *factors, "∇u·∇v" if self.has_gradients else "u v"])

    def coefficient_at(self, positions: Floats) -> Floats | float:
        """weight · c at `positions` (n, ...), shape (...)."""
        return self.weight * (self.c(*positions) if self.c else 1.0)

    def check_unchanged(self) -> None:
        """A function is called only when the term is integrated, and may see other variables."""
        if not (self.c and self.signature):
            return
        rounding = 1e-12 * np.median(np.abs(self.signature))
        if not np.allclose(self.c.signature(), self.signature, rtol=1e-10, atol=rounding):
            raise InputError(
                f"The coefficient, a {self.c}, has changed since its form was made. In a loop, "
                "bind the function's variables, as in lambda x, y, c=c: c * x; or make the form "
                "again after the change."
            )

    def add_to(
        self, total: CellMatrices, extra_degree: int, geometry: str | Geometry = "mesh"
    ) -> None:
        """Add the term's integral to each matrix that the total stores."""
        self.check_unchanged()
        cells = cells_of(self.space, geometry)
        degree = rule_degree(self.space, self.has_gradients) + extra_degree
        if self.c is None:
            self._add_constant(total, degree, cells)
        else:
            matrices = self.weight * self._varying(self.c, degree + 2, cells)
            total.add(self.space, slice(len(matrices)), matrices, self.has_gradients)

    def _integral(self, c: Floats | float, block: Block, basis: Basis) -> Floats:
        integral = stiffness_integral if self.has_gradients else mass_integral
        return integral(c, block.jacobians, basis)

    def _add_constant(self, total: CellMatrices, degree: int, cells: CellMap) -> None:
        """Each block goes straight into the total, while it is in the cache."""

        def prepare(rule: Rule) -> Integrand:
            basis = Basis(self.space.degree, rule)

            def add(block: Block) -> Floats:
                matrices = self._integral(self.weight, block, basis)
                total.add(self.space, block.cells, matrices, self.has_gradients)
                return np.empty(0)

            return add

        cells.integrate(degree, prepare, self.space.cell_dofs.shape[1] ** 2, len(total.matrices))

    def _varying(self, c: Coefficient, degree: int, cells: CellMap) -> Floats:
        """The integrals (C, nodes, nodes), on cells that are split where c is rough."""
        space, nodes = self.space, self.space.cell_dofs.shape[1]
        source = source_on(space, c, c.name)
        values, integrate = source.integration(space, space.degree - 1 + self.has_gradients)

        def prepare(rule: Rule) -> Integrand:
            basis = Basis(space.degree, rule)

            def integrand(block: Block) -> Floats:
                here = c.checked(values(block.positions), block.positions)
                return self._integral(here, block, basis).reshape(-1, nodes**2)

            return integrand

        return integrate(LiftedPoints(cells, space.lift), degree, prepare).reshape(-1, nodes, nodes)


def rule_degree(space: Space, has_gradients: bool) -> int:
    """Of a term's rule. Γ_h has few cells, and β may magnify their share of the error."""
    return 2 * space.degree - has_gradients + 4 * space.mesh.straight.is_surface


def term(space: Space, c: object, has_gradients: bool, name: str = "c") -> Term:
    """The term with a coefficient, however that was given."""
    mesh = checked_space(space).mesh.straight
    c = coefficient(c, mesh.domain, name, on_boundary=mesh.is_surface)
    if isinstance(c, Coefficient):
        c = c if space.cells is None else c.within(_strewn(space))
        return Term(1.0, space, has_gradients, c, c.signature())
    return Term(c, space, has_gradients)


def _strewn(space: Space) -> Floats:
    """Points (P, n) just inside some of the lifted cells."""
    m, count = space.mesh.straight.cell_dim, len(space.cell_dofs)
    some = submesh(space.mesh, np.arange(0, count, count // _SAMPLED_CELLS + 1))
    inside = (lattice_points(m, 2) + 0.01) / (1 + 0.01 * (m + 1))
    return np.concatenate(lifted_map(some, space.lift).points(inside))
