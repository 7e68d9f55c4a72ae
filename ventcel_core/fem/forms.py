"""Bilinear forms and loads. An equation is a sum of the first, and a sum of the second."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ventcel_core.arrays import Floats
from ventcel_core.data.coefficients import Coefficient, coefficient, mean
from ventcel_core.exceptions import InputError
from ventcel_core.fem.assembly import CellMatrices, lifted_load
from ventcel_core.fem.basis import Basis
from ventcel_core.fem.field import Field
from ventcel_core.fem.integrals import mass_integral, stiffness_integral
from ventcel_core.fem.lifts import LiftedPoints
from ventcel_core.fem.maps import Block, Geometry, Integrand, mesh_map
from ventcel_core.fem.quadrature import Rule
from ventcel_core.fem.rough.sources import Source, source_on
from ventcel_core.fem.scatter import scatter
from ventcel_core.fem.solvers.means import FormSolver
from ventcel_core.fem.space import Space, checked_space
from ventcel_core.formulas import constant


def stiffness(space: Space, c: object = 1) -> Form:
    """∫ c ∇u·∇v over the mesh's cells, with c taken at the lifted point. On Γ it has ∇_Γ."""
    return _form(space, c, has_gradients=True)


def mass(space: Space, c: object = 1) -> Form:
    """∫ c u v over the mesh's cells, with c taken at the lifted point."""
    return _form(space, c, has_gradients=False)


def load(space: Space, f: object, *, extra_degree: int = 0) -> Floats:
    """∫ f v^ℓ over the exact Ω or Γ for each basis function v, shape (size,)."""
    source = source_on(checked_space(space), f, "f")
    values, integrate = source.integration(space, space.degree - 1, extra_degree)
    return lifted_load(space, values, extra_degree, integrate)


@dataclass(frozen=True, repr=False)
class Form:
    """A sum of terms, which are integrated only when the sum is complete."""

    terms: tuple[Term, ...]
    __array_ufunc__ = None  # so that a numpy number leaves the product to us

    def __post_init__(self) -> None:
        if not all(self.space.shares_unknowns(term.space) for term in self.terms):
            raise InputError(
                "These forms have different unknowns, so they cannot be added. Use one space V and "
                "V.trace; or join the matrices of two spaces with V.restriction(Q)."
            )

    def __repr__(self) -> str:
        return " + ".join(map(str, self.terms)) + f", on {self.space!r}"

    def __add__(self, other: Form) -> Form:
        if isinstance(other, Real) and other == 0:  # as `sum` starts
            return self
        if not isinstance(other, Form):
            raise InputError(f"Cannot add a form and a {type(other).__name__}. Use form.matrix().")
        return Form(self.terms + other.terms)

    def __mul__(self, factor: Any) -> Form:
        try:
            number = constant(factor, "the factor")
        except InputError as error:
            raise InputError(f"{error} Put one that varies inside, as in mass(V, c).") from None
        return Form(tuple(term._replace(weight=number * term.weight) for term in self.terms))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Form:
        return -1 * self

    def __sub__(self, other: Form) -> Form:
        return self + -other

    def __truediv__(self, divisor: float) -> Form:
        return self * (1 / divisor)

    @property
    def space(self) -> Space:
        """The space of the cells of highest dimension; any other is its trace."""
        return max((term.space for term in self.terms), key=lambda s: s.mesh.straight.cell_dim)

    def cell_matrices(self, extra_degree: int = 0, geometry: Geometry = mesh_map) -> CellMatrices:
        """The form on each cell of `space`, or with `lifted_map` on each lifted cell."""
        cells, nodes = self.space.cell_dofs.shape
        total = CellMatrices(np.zeros((cells, nodes, nodes)), np.zeros((cells, nodes)))
        for term in self.terms:
            if term.weight:
                term.add_to(total, extra_degree, geometry)
        return total

    def matrix(self, extra_degree: int = 0, geometry: Geometry = mesh_map) -> sparse.csr_array:
        """The sparse matrix, shape (size, size)."""
        matrices, row_sums = self.cell_matrices(extra_degree, geometry)
        # The rounding of the reference tables is the same in every cell, and would add up.
        diagonal = np.einsum("cii->ci", matrices)
        diagonal += row_sums - matrices.sum(axis=2)
        return scatter(matrices, self.space.cell_dofs, self.space.size)

    def solve(self, load: ArrayLike, *, zero_mean: bool = False) -> Field:
        """The u with form(u, v) = load(v) for all v, if the form is positive.

        A form that constants do not feel needs `zero_mean`, and a load that sums to zero. The
        solver is kept, so a further load costs less.
        """
        load = self.space.checked_values(load, "load's entries")
        return Field(self.space, self._solver.solve(load, zero_mean), self.space.lift)

    def solver(self, extra_degree: int = 0) -> FormSolver:
        """Integrate the form, and get ready to solve with it."""
        inside = [term for term in self.terms if term.weight and term.space.is_whole]
        if not inside:
            raise InputError("This form vanishes inside the domain. Add a term on the whole space.")
        conductivity = sum(t.weight * mean(t.c or 1.0) for t in inside if t.has_gradients)
        return FormSolver(self.space, self.cell_matrices(extra_degree), conductivity)

    @cached_property
    def _solver(self) -> FormSolver:
        return self.solver()


class Term(NamedTuple):
    """weight · ∫ c ∇u·∇v, or weight · ∫ c u v, over the cells of a space. Without `c`, it is 1."""

    weight: float
    space: Space
    has_gradients: bool
    c: Coefficient | None = None

    def __str__(self) -> str:
        factors = [f"{self.weight:g}"] * (self.weight != 1) + [f"({self.c})"] * bool(self.c)
        where = "Γ" if self.space.mesh.straight.is_surface else "Ω"
        return " ".join([f"∫_{where}", *factors, "∇u·∇v" if self.has_gradients else "u v"])

    def add_to(self, total: CellMatrices, extra_degree: int, geometry: Geometry = mesh_map) -> None:
        """Add the term's integral over each cell to the total."""
        # Γ_h has few cells, and β may magnify their share of the error.
        degree = 2 * self.space.degree - self.has_gradients + extra_degree
        degree += 4 * self.space.mesh.straight.is_surface
        if self.c is None:
            self._add_constant(total, degree, geometry)
        else:
            matrices = self.weight * self._varying(self.c, degree + 2, geometry)
            total.add(self.space, slice(len(matrices)), matrices, self.has_gradients)

    def _integral(self, c: Floats | float, block: Block, basis: Basis) -> Floats:
        integral = stiffness_integral if self.has_gradients else mass_integral
        return integral(c, block.jacobians, basis)

    def _add_constant(self, total: CellMatrices, degree: int, geometry: Geometry) -> None:
        """Each block goes straight into the total, while it is in the cache."""

        def prepare(rule: Rule) -> Integrand:
            basis = Basis(self.space.degree, rule)

            def add(block: Block) -> Floats:
                matrices = self._integral(self.weight, block, basis)
                total.add(self.space, block.cells, matrices, self.has_gradients)
                return np.empty(0)

            return add

        geometry(self.space.mesh).integrate(degree, prepare, self.space.cell_dofs.shape[1] ** 2)

    def _varying(self, c: Coefficient, degree: int, geometry: Geometry) -> Floats:
        """The integrals (C, nodes, nodes), on cells that are split where c is rough."""
        space, nodes = self.space, self.space.cell_dofs.shape[1]
        source = Source(c.data, c.name, c.domain, space.mesh.straight.is_surface)
        values, integrate = source.integration(space, space.degree - 1 + self.has_gradients)

        def prepare(rule: Rule) -> Integrand:
            basis = Basis(space.degree, rule)

            def integrand(block: Block) -> Floats:
                here = c.checked(values(block.positions), block.positions)
                return self._integral(here, block, basis).reshape(-1, nodes**2)

            return integrand

        cells = LiftedPoints(geometry(space.mesh), space.lift)
        return integrate(cells, degree, prepare).reshape(-1, nodes, nodes)


def _form(space: Space, c: object, has_gradients: bool) -> Form:
    mesh = checked_space(space).mesh.straight
    c = coefficient(c, mesh.domain, "c", on_boundary=mesh.is_surface)
    weight, varying = (1.0, c) if isinstance(c, Coefficient) else (c, None)
    return Form((Term(weight, space, has_gradients, varying),))
