"""Bilinear forms and loads. An equation is a sum of the first, and a sum of the second."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ventcel_core import memory
from ventcel_core.arrays import Floats
from ventcel_core.data.coefficients import mean
from ventcel_core.exceptions import InputError
from ventcel_core.fem.assembly import basis_integrals, lifted_load
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.field import Field
from ventcel_core.fem.geometries import GEOMETRIES, check_exact, checked_geometry
from ventcel_core.fem.lifts import lifted_map
from ventcel_core.fem.maps import Geometry, mesh_map
from ventcel_core.fem.parts import dirichlet_values, split
from ventcel_core.fem.rough.sources import source_on
from ventcel_core.fem.scatter import scatter
from ventcel_core.fem.solvers.means import FormSolver
from ventcel_core.fem.space import Space
from ventcel_core.fem.straight import StraightCells
from ventcel_core.fem.terms import Term, term
from ventcel_core.formulas import constant
from ventcel_core.geometry.domain import width
from ventcel_core.notes import note

_CONTRAST = 1e14


def stiffness(space: Space, c: object = 1, *, name: str = "c") -> Form:
    """∫ c ∇u·∇v over the mesh's cells, with c taken at the lifted point. On Γ it has ∇_Γ.

    Here and in `mass` and `load`, a dictionary {name: value, ...: value} goes by part or region.
    Messages call c by its `name`.
    """
    return _form(space, c, name, has_gradients=True)


def mass(space: Space, c: object = 1, *, name: str = "c") -> Form:
    """∫ c u v over the mesh's cells, with c taken at the lifted point."""
    return _form(space, c, name, has_gradients=False)


def _form(space: Space, c: object, name: str, has_gradients: bool) -> Form:
    terms = [term(own, value, has_gradients, label) for own, value, label in split(space, c, name)]
    return Form(tuple(terms) or (Term(0.0, space, has_gradients),))


def load(space: Space, f: object, *, extra_degree: int = 0) -> Floats:
    """∫ f v^ℓ over the exact Ω or Γ for each basis function v, shape (size,)."""
    loads = [_load(*piece, extra_degree) for piece in split(space, f, "f")]
    return sum(loads[1:], loads[0]) if loads else np.zeros(space.size)


def _load(space: Space, f: object, name: str, extra_degree: int) -> Floats:
    source = source_on(space, f, name)
    if isinstance(f, Field) and f.space.shares_unknowns(space):
        note(
            "load(V, u) integrates over the exact domain and mass(V) over the mesh, so a loop that "
            "pairs them, as time steps do, gains their difference at every turn. Use mass(V) @ u."
        )
    values, integrate = source.integration(space, space.degree - 1, extra_degree)
    return lifted_load(space, values, extra_degree, integrate)


@dataclass(frozen=True, repr=False)
class Form:
    """A sum of terms, which are integrated only when the sum is complete."""

    terms: tuple[Term, ...]
    __array_ufunc__ = None  # so that a numpy number leaves the product to us

    def __post_init__(self) -> None:
        if not all(self.space.shares_unknowns(t.space) for t in self.terms):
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
        return Form(tuple(t._replace(weight=number * t.weight) for t in self.terms))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Form:
        return -1 * self

    def __sub__(self, other: Form) -> Form:
        return self + -other

    def __truediv__(self, divisor: float) -> Form:
        return self * (1 / divisor)

    def __matmul__(self, u: Field | ArrayLike) -> Floats:
        """form(u, v) for each basis function v, shape (size,); `u` is a field or its values."""
        if isinstance(u, Field):
            if not (u.space.shares_unknowns(self.space) or self.space.shares_unknowns(u.space)):
                raise InputError("The field has other unknowns than the form. Use load(V, u).")
            u = u.values
        self._check_unchanged()
        return self._matrix @ self.space.checked_values(u, "values")

    @property
    def space(self) -> Space:
        """The space of the cells of highest dimension; any other is its trace."""
        return max((t.space.entire for t in self.terms), key=lambda s: s.mesh.straight.cell_dim)

    def cell_matrices(
        self, extra_degree: int = 0, geometry: str | Geometry = "mesh", *, compact: bool = False
    ) -> CellMatrices:
        """The form on each cell of `space`; `geometry` is as for `matrix`.

        If it is `compact`, straight cells with constant coefficients have no matrices yet.
        """
        geometry = geometry if callable(geometry) else checked_geometry(geometry)
        if isinstance(extra_degree, str):
            raise InputError(f"Name the geometry, as in geometry={extra_degree!r}.")
        if geometry == "exact":
            basis_integrals(self.space)  # which refuses a lift that folds a cell
        self._note_contrast()
        total = self._straight_part(geometry, compact)
        for t in self.terms:
            if t.weight:
                t.add_to(total, extra_degree, geometry)
        if not compact:
            total.store()
        return total

    def matrix(self, extra_degree: int = 0, geometry: str | Geometry = "mesh") -> sparse.csr_array:
        """The sparse matrix, shape (size, size).

        It is integrated on the "mesh", or on the "exact" cells that the space's lift gives. A
        function from a curved mesh to a cell map may stand for other cells.
        """
        matrices, row_sums = self.cell_matrices(extra_degree, geometry)
        # The rounding of the reference tables is the same in every cell, and would add up.
        diagonal = np.einsum("cii->ci", matrices)
        diagonal += row_sums - matrices.sum(axis=2)
        return scatter(matrices, self.space.cell_dofs, self.space.size)

    def solve(
        self,
        load: ArrayLike,
        *,
        zero_mean: bool = False,
        geometry: str = "mesh",
        dirichlet: Mapping[str, object] | None = None,
    ) -> Field:
        """The u with form(u, v) = load(v) for all v, if the form is positive.

        With `dirichlet`, {part: value}, u has these values on those parts of Γ, and v vanishes
        there. On a piece with no such part, a form that constants do not feel needs `zero_mean`,
        and a load that sums to zero. The solver is kept, so further loads and values cost less.
        """
        load = self.space.checked_values(load, "load's entries")
        self._check_unchanged()
        fixed, given = dirichlet_values(self.space, dirichlet) or (None, None)
        solver = self._solvers.get(checked_geometry(geometry))
        if solver is None or not solver.fixes(fixed):
            solver = self._solvers[geometry] = self.solver(0, geometry, fixed)
        values = solver.completed(solver.solve(solver.reduced(load, given), zero_mean), given)
        self.note_boundary_layer()
        return Field(self.space, values, self.space.lift)

    def solver(
        self, extra_degree: int = 0, geometry: str = "mesh", fixed: np.ndarray | None = None
    ) -> FormSolver:
        """Integrate the form, and get ready to solve for all but the `fixed` unknowns (size,)."""
        inside = [t for t in self.terms if t.weight and t.space.is_whole]
        if not inside:
            raise InputError("This form vanishes inside the domain. Add a term on the whole space.")
        if geometry == "exact" and not self.space.mesh.straight.is_surface:
            check_exact(self.space.lift, self.space.mesh.order)  # the load may have a part on Γ
        conductivity = sum(t.weight * mean(t.c or 1.0) for t in inside if t.has_gradients)
        matrices = self.cell_matrices(extra_degree, geometry, compact=True)
        return FormSolver(self.space, matrices, conductivity, fixed)

    def note_boundary_layer(self) -> None:
        """P^k follows exp(−d/w), with w = √(σ/κ), to about 1% while h/w ≤ k(k + 1)/2.

        Here σ and κ are the coefficients of the stiffness and of the mass in Ω.
        """
        facets, k = self.space.trace.mesh.straight, self.space.degree
        bulk = [t for t in self.terms if not t.space.mesh.straight.is_surface]
        kappa, sigma = sums = np.zeros((2, *facets.cells.shape))
        with np.errstate(all="ignore"):
            for t in bulk:
                own = np.arange(len(kappa)) if t.space.cells is None else t.space.cells
                if len(own := own[own < len(kappa)]):
                    corners = facets.vertices.T[:, facets.cells[own]]
                    sums[int(t.has_gradients), own] += t.coefficient_at(corners)
            ratios = kappa / sigma
        steepness = np.sqrt(np.max(ratios, where=np.isfinite(ratios), initial=0))
        if steepness * facets.diameter > k * (k + 1) / 2:
            note(
                f"The mass term, kappa, allows a boundary layer of width {1 / steepness:.1g}, "
                "which the cells are too large to follow, so values near the boundary may be "
                "poor. Refine the mesh."
            )

    def _straight_part(self, geometry: str | Geometry, compact: bool) -> CellMatrices:
        """The form on the straight cells inside, if it is constant there, and 0 on the others."""
        space, (cells, nodes) = self.space, self.space.cell_dofs.shape
        last = mesh_map(space.mesh).groups[-1]
        bulk = [t for t in self.terms if t.weight and not t.space.mesh.straight.is_surface]
        is_constant = all(t.c is None and t.space.cells is None for t in bulk)
        is_known = geometry in (*GEOMETRIES, mesh_map, lifted_map)  # to leave such cells straight
        is_straight = is_known and last.affine and not last.contacts
        stored = last.cells.start if is_constant and is_straight else cells
        memory.require(stored if compact else cells, space.mesh.straight.cell_dim, space.degree)
        total = CellMatrices(np.zeros((stored, nodes, nodes)), np.zeros((cells, nodes)))
        if stored < cells:
            kappa, sigma = (sum(t.weight for t in bulk if t.has_gradients == g) for g in (0, 1))
            total.straight = StraightCells.of(space, slice(stored, cells), sigma, kappa)
            if kappa:
                total.row_sums[stored:] = total.straight.row_sums()
        return total

    def _note_contrast(self) -> None:
        """The solver's corrections reveal the rounding of a stiff part, unless that swamps them."""
        stiff = [t for t in self.terms if t.has_gradients and t.weight > 0]
        if any(t.space.cells is not None for t in stiff):
            size = width(self.space.mesh.straight.domain)
            scales = [
                t.weight * mean(t.c or 1.0) / (1 if t.space.is_whole else size) for t in stiff
            ]
            inside = (scale for scale, t in zip(scales, stiff, strict=True) if t.space.is_whole)
            if max(scales) > _CONTRAST * min(inside, default=np.inf):
                note(
                    f"Some parts conduct over {_CONTRAST:.0e} times better than others, which is "
                    "beyond working precision, so the result may be wrong. Lessen the contrast."
                )

    def _check_unchanged(self) -> None:
        for t in self.terms:
            t.check_unchanged()

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return self.matrix()

    @cached_property
    def _solvers(self) -> dict[str, FormSolver]:
        return {}
