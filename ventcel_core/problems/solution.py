"""From a problem and a curved mesh to the linear system, the solution and its errors."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter

import numpy as np
from scipy import sparse

from ventcel_core import memory
from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.fem.assembly import mass, stiffness
from ventcel_core.fem.field import Field, total
from ventcel_core.fem.lifts import Lift, as_lift
from ventcel_core.fem.rough.sources import Source
from ventcel_core.fem.solvers.linear import LinearSolver
from ventcel_core.fem.space import Space, lagrange_space
from ventcel_core.geometry.domain import width
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.mesh.straight import Mesh
from ventcel_core.notes import gathering, note, texts
from ventcel_core.problems.equations import Problem, Ventcel
from ventcel_core.progress import stage
from ventcel_core.simplex import checked_degree

# By how much the load may cancel before its sum is computed with more care. That is less if the
# constants have far less energy than other functions, since the mean then dwarfs the other errors.
_LEVERAGE = {False: 100, True: 2}


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Field):
    """The discrete solution, lifted to the exact domain. Call it to get its values at points.

    `notes` says, in sentences, where the data is not smooth and why the result may be poor.
    `leverage` is by how much a relative error in the load may grow in the solution's mean.
    """

    problem: Problem
    seconds: dict[str, float]
    iterations: int
    notes: list[str] = field(default_factory=list)
    leverage: float = np.inf

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self.notes])

    def errors(self, *, extra_degree: int = 0) -> dict[str, float]:
        """The norms of u − u_h^ℓ on the exact Ω and Γ; `extra_degree` raises the quadrature."""
        return total(self.cell_errors(extra_degree=extra_degree))

    def cell_errors(self, *, extra_degree: int = 0) -> dict[str, Floats]:
        """Each error on each lifted cell (C,), or boundary facet; squares add up to the total's."""
        exact = self.problem.exact
        if exact is None:
            raise InputError(
                "Errors need the exact solution, and this problem has none. Build it with "
                "from_solution, or estimate the errors with a sweep over several meshes."
            )

        u = Source(exact, "the solution u", self.problem.domain, self.problem.is_surface)
        with gathering(pass_on=True) as notes, stage("measuring the errors"):
            errors = u.errors(self, extra_degree)
        self.notes.extend(text for text in texts(notes) if text not in self.notes)
        return errors


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """The linear system `matrix @ values = load`, for a solver of your own.

    For the Ventcel problem, matrix = bulk_stiffness + κ bulk_mass + β surface_stiffness +
    α surface_mass. Every matrix is (dofs, dofs), and is assembled when first used.
    """

    problem: Problem
    space: Space
    lift: Lift
    load: Floats

    def __repr__(self) -> str:
        return f"Linear system with {self.space.size} unknowns"

    @property
    def nodes(self) -> Floats:
        """Where each unknown sits on the curved mesh, shape (dofs, dim)."""
        return self.space.nodes

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return self.problem.form(self.space).matrix()

    @cached_property
    def bulk_stiffness(self) -> sparse.csr_array:
        return stiffness(self._bulk()).matrix()

    @cached_property
    def bulk_mass(self) -> sparse.csr_array:
        return mass(self._bulk()).matrix()

    @cached_property
    def surface_stiffness(self) -> sparse.csr_array:
        return stiffness(self.space.trace).matrix()

    @cached_property
    def surface_mass(self) -> sparse.csr_array:
        return mass(self.space.trace).matrix()

    def solution(self, values: Floats) -> Solution:
        """Wrap your solver's `values` (dofs,), to get errors, pictures and point values."""
        if getattr(values, "shape", None) != self.load.shape:
            raise InputError(f"Give the values as an array of shape {self.load.shape}.")
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError(
                "The values are complex, and functions here are real. The problem is linear, so "
                "wrap values.real and values.imag one at a time."
            )
        if not np.isfinite(values := np.asarray(values.real, dtype=float)).all():
            raise InputError("Some values are not finite, so their solver has failed. Check it.")
        return Solution(self.space, values, self.lift, self.problem, {}, 0)

    def _bulk(self) -> Space:
        if self.problem.is_surface:
            raise InputError("A surface problem has no bulk matrices. Use the surface ones.")
        return self.space


def assemble(
    problem: Problem,
    mesh: CurvedMesh,
    degree: int,
    lift: Lift | str = "paper",
    *,
    extra_degree: int = 0,
) -> System:
    """The system for P^degree elements on a curved mesh; `extra_degree` raises the load's rule."""
    lift = as_lift(lift)
    mesh = checked_mesh(mesh, degree, surface=problem.is_surface)
    if repr(mesh.straight.domain) != repr(problem.domain):
        raise InputError(
            f"The mesh is of {mesh.straight.domain!r}, but the problem is posed on "
            f"{problem.domain!r}. Mesh the problem's domain."
        )
    space = lagrange_space(mesh, degree)
    with stage("integrating the data"):
        return System(problem, space, lift, problem.load(space, lift, extra_degree))


def solve(
    problem: Problem,
    mesh: CurvedMesh,
    degree: int,
    lift: Lift | str = "paper",
    *,
    extra_degree: int = 0,
) -> Solution:
    """Solve with P^degree elements on a curved mesh; `extra_degree` raises every quadrature.

    A surface problem on a volume mesh uses its boundary.
    """
    with gathering(pass_on=True) as notes, stage("assembling") as rename:
        start = perf_counter()
        system = assemble(problem, mesh, degree, lift, extra_degree=extra_degree)
        matrices = problem.form(system.space).cell_matrices(extra_degree)
        assembled = perf_counter()
        rename(f"solving for {system.space.size:,} unknowns")
        solver = LinearSolver(system.space, matrices)
        values, iterations = solver.solve(system.load), solver.iterations
        level, straight = solver.level(system.load), system.space.mesh.straight
        is_weak = matrices.row_sums.sum() < width(straight.domain) ** (straight.cell_dim - 2) / 2
        if level > _LEVERAGE[bool(is_weak)] * np.abs(values).max():
            values = _solve_with_cancellation(system, solver, extra_degree)
        leverage = level / (float(np.abs(values).max()) or np.inf)
        seconds = {"assemble": assembled - start, "solve": perf_counter() - assembled}
        if isinstance(problem, Ventcel) and problem.exact is None:
            note_boundary_layer(system.space, problem.kappa)
    return Solution(
        system.space, values, system.lift, problem, seconds, iterations, texts(notes), leverage
    )


def _solve_with_cancellation(system: System, solver: LinearSolver, extra_degree: int) -> Floats:
    """The mean is the load's sum over α|Γ| + κ|Ω|, which magnifies any error in that sum.

    So the load is integrated by two finer rules. A sum that they cannot tell from zero is zero.
    """
    with gathering():
        finer, finest = (
            system.problem.load(system.space, system.lift, extra_degree + more) for more in (5, 9)
        )
    errors, sizes = np.abs(solver.totals(finest - finer)), solver.totals(np.abs(finest))
    noise = float(np.max(errors / np.where(sizes, np.abs(sizes), 1))) + 1e-15
    values = solver.solve(finest, noise)
    doubt = noise * np.abs(solver.solve(np.abs(finest))).max()
    if doubt > max(system.space.best_error / 100, 1e-8) * np.abs(values).max():
        note(
            f"The solution's mean is uncertain by about {doubt:.0e}: the data's integrals nearly "
            "cancel, and alpha and kappa are too small beside them to fix it."
        )
    return values


def note_boundary_layer(space: Space, kappa: float) -> None:
    """P^k follows exp(−√κ d) across a cell to about 1% while √κ h ≤ k(k + 1)/2."""
    size, degree = space.trace.mesh.straight.diameter, space.degree
    if np.sqrt(kappa) * size > degree * (degree + 1) / 2:
        note(
            f"This kappa allows a boundary layer of width {kappa**-0.5:.1g}, which the cells are "
            "too large to follow, so values near the boundary may be poor. Refine the mesh."
        )


def checked_mesh(mesh: CurvedMesh, degree: int, *, surface: bool) -> CurvedMesh:
    """The mesh to solve on, if it is of the right kind and the solve will fit in memory."""
    if not isinstance(mesh, CurvedMesh):
        kind = "straight mesh" if isinstance(mesh, Mesh) else type(mesh).__name__
        raise InputError(
            f"A curved mesh is needed, not a {kind}. Give mesh.curved(order), where order 1 "
            "keeps the cells straight."
        )
    if mesh.straight.is_surface and not surface:
        raise InputError(
            "This mesh covers only the boundary. The Ventcel problem and its eigenvalues need one "
            "that fills the domain, and those of the surface alone are not computed. Leave out "
            "surface=True; or, for a file, have the mesher save the inner cells too."
        )
    if not mesh.follows_boundary:
        note(mesh.notes[-1], irregular=True)
    mesh = mesh.boundary if surface else mesh
    cells, cell_dim = len(mesh.straight.cells), mesh.straight.cell_dim
    memory.require(cells, cell_dim, checked_degree(degree, "element degree k"))
    return mesh
