"""Forms that leave the mean free. On such a piece of the domain, u is fixed by ∫ u = 0.

There is then a solution only if the load sums to zero over that piece.
"""

from functools import cached_property

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.fem.assembly import basis_integrals
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.solvers.fixed import Fixed
from ventcel_core.fem.solvers.linear import LinearSolver
from ventcel_core.fem.space import Space
from ventcel_core.geometry.domain import width
from ventcel_core.notes import note, place

QUADRATURE_DEFECT = 1e-4  # of a load's size: what the integrals of rough data may leave


class Means:
    """The connected pieces of a space, and those among them that a form leaves `free`."""

    def __init__(self, space: Space, free: np.ndarray | bool) -> None:
        self.space, self.free = space, free
        mesh = space.mesh.straight
        self._piece = np.empty(space.size, dtype=np.intp)
        self._piece[space.cell_dofs] = mesh.pieces[mesh.cells[:, :1]]
        self._weights = basis_integrals(space)
        self._measures = self.totals(self._weights)

    def totals(self, load: Floats) -> Floats:
        """The sum over each piece, shape (pieces,)."""
        return accumulate(load, self._piece)

    def of_source(self, load: Floats) -> Floats:
        """At each unknown of a free piece, the mean of the source with this load; else 0."""
        return (self.free * self.totals(load) / self._measures)[self._piece]

    def balanced(self, load: Floats) -> Floats:
        """The load, less that of the constant source which makes it sum to zero."""
        return load - self.of_source(load) * self._weights

    def centred(self, values: Floats) -> Floats:
        """The function less its mean."""
        return values - self.of_source(values * self._weights)

    def defects(self, load: Floats) -> Floats:
        """The load's sum over each free piece, as a share of its size there; shape (pieces,)."""
        return self.free * self.totals(load) / (self.totals(np.abs(load)) + 1e-300)

    def incompatible(self, load: Floats, what: str) -> InputError:
        """The error for a load that does not sum to zero; `what` names that sum."""
        piece = int(np.abs(self.defects(load)).argmax())
        total, share = self.totals(load)[piece], abs(self.defects(load)[piece])
        source = "g" if self.space.mesh.straight.is_surface else "f"
        return InputError(
            f"The data is not compatible{_where(self.space, piece)}: {what} must be 0, and is "
            f"{total:.6g}, or {100 * share:.3g}% of the data's size. Subtract "
            f"{total / self._measures[piece]:.12g} from the source {source}."
        )


class FormSolver:
    """`LinearSolver` for any positive form, with the checks that a form or a load may fail.

    `is_weak` says that, for the form's `conductivity`, the constants have far less energy than
    other functions. An error in the mean then dwarfs the others.

    With `fixed` unknowns (size,), a load must first be `reduced`, and its solution `completed`.
    Set `repeats` before the first load if very many will follow.
    """

    repeats = False

    def __init__(
        self, space: Space, form: CellMatrices, conductivity: float, fixed: np.ndarray | None = None
    ) -> None:
        mesh = space.mesh.straight
        masses = accumulate(form.row_sums.sum(axis=1), mesh.pieces[mesh.cells[:, 0]])
        loose = np.ones(len(masses), dtype=bool)
        self._fixed = None if fixed is None else Fixed(space, form, fixed)
        if fixed is not None:
            loose[mesh.pieces[fixed[: len(mesh.vertices)]]] = False
        self._space, self._form, self.free = space, form, loose & (masses == 0)
        usual = conductivity * width(mesh.domain) ** (mesh.cell_dim - 2) / 2
        self.is_weak = bool(loose.any() and masses[loose].sum() < usual)

    def fixes(self, fixed: np.ndarray | None) -> bool:
        """Whether these are its fixed unknowns."""
        if self._fixed is None or fixed is None:
            return self._fixed is fixed
        return np.array_equal(self._fixed.fixed, fixed)

    def reduced(self, load: Floats, given: Floats | None = None) -> Floats:
        """The load on the other unknowns, when the fixed ones have the `given` values, or 0."""
        return self._fixed.reduced(load, given) if self._fixed else load

    def completed(self, values: Floats, given: Floats | None = None) -> Floats:
        """The solution of a reduced load, with the fixed unknowns put in."""
        if self._fixed is None:
            return values
        return np.where(self._fixed.fixed, 0 if given is None else given, values)

    @cached_property
    def linear(self) -> LinearSolver:
        solver = LinearSolver(
            self._space, self._form, repeats=self.repeats, is_held=bool(self._fixed)
        )
        del self._form  # the solver keeps what it needs
        return solver

    @cached_property
    def means(self) -> Means:
        return Means(self._space, self.free)

    def check(self, zero_mean: bool) -> None:
        """Refuse a form that leaves a mean free unless `zero_mean` fixes it, and the reverse."""
        if self.free.any() and not zero_mean:
            raise mean_is_free(_where(self._space, int(self.free.argmax())))
        if zero_mean and not self.free.any():
            raise mean_is_fixed()

    def centred_solution(self, load: Floats) -> Floats:
        """The unknowns with zero mean, for a load whose defect is only that of its quadrature."""
        defect = np.abs(self.means.defects(load)).max()
        if defect > QUADRATURE_DEFECT:
            note(
                f"The load sums to {defect:.0e} of its size, not to 0. That was taken for an error "
                "of its integrals, and removed. Refine the mesh to see whether it is one."
            )
        return self.means.centred(self.linear.solve(self.means.balanced(load)))

    def solve(self, load: Floats, zero_mean: bool) -> Floats:
        """The unknowns (size,), for a load that cannot be integrated again."""
        self.check(zero_mean)
        allowed = float(np.clip(self._space.best_error, QUADRATURE_DEFECT, 1e-2))
        if zero_mean and np.abs(self.means.defects(load)).max() > allowed:
            raise self.means.incompatible(load, "the load's sum")
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                values = self.centred_solution(load) if zero_mean else self.linear.solve(load)
        except (SolveError, np.linalg.LinAlgError) as error:
            raise SolveError(
                "The form seems not to be positive definite: look for a term that is negative, or "
                "a part of the domain where all vanish. For an indefinite form, give its matrix() "
                f"to scipy.sparse.linalg.spsolve. (The solver said: {error})"
            ) from error
        if self.is_weak and self.linear.level(load) > np.abs(values).max() / allowed:
            note(
                "The solution's mean may be poor: the load nearly cancels, and the mass terms are "
                "too small beside it to fix the mean. Leave them out, and ask for a zero mean."
            )
        return values


def mean_is_free(circumstance: str) -> InputError:
    return InputError(
        f"The problem is not well posed{circumstance}: any constant can be added to a solution. "
        "Add a positive mass term or a Dirichlet part, or ask for zero mean, with zero_mean=True "
        "or --zero-mean."
    )


def mean_is_fixed() -> InputError:
    return InputError(
        "The mean cannot be set to zero, since a mass term fixes it already, or a Dirichlet part "
        "does. Make those terms 0 (alpha is 1 by default), or do not ask for zero mean."
    )


def _where(space: Space, piece: int) -> str:
    mesh = space.mesh.straight
    if not mesh.pieces.any():
        return ""
    vertex = mesh.vertices[np.argmax(mesh.pieces == piece)]
    return f" on the piece at {place(vertex, 1e-2 * width(mesh.domain))}"
