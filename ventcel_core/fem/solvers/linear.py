"""Solving the symmetric positive definite systems, to round-off.

Unknowns inside cells are eliminated first, and then the constants. The rest is solved by conjugate
gradients, preconditioned by a factorisation if the system is small, and by `two_level` otherwise.
"""

from math import comb

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.blas import daxpy

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import SolveError
from ventcel_core.fem.cell_matrices import CellMatrices
from ventcel_core.fem.scatter import accumulate, scatter
from ventcel_core.fem.solvers.condensation import condense
from ventcel_core.fem.solvers.constants import Constants
from ventcel_core.fem.solvers.factors import (
    Operator,
    cholesky,
    definite,
    factorisation,
    solver_failure,
)
from ventcel_core.fem.solvers.preconditioners import two_level
from ventcel_core.fem.space import Space
from ventcel_core.fem.threads import serial_blas

# The preconditioned residual estimates the error. It is held against the unknowns themselves,
# since in the energy norm a large β would hide the error in the bulk.
TOLERANCE = 1e-14
MAX_ITERATIONS = 5000
DIRECT_LIMIT = {1: np.inf, 2: 4_000, 3: 1_500}  # unknowns, by the dimension of the cells
REPEATED_DIRECT_LIMIT = {1: np.inf, 2: 500_000, 3: 60_000}
_CORRECTIONS = [1e-5, *[1e-11] * 20]  # the relative size below which each in turn is the last
# How well factors must find a constant, the function that they find worst, to serve as a
# preconditioner, to correct a guess, and alone.
_USABLE, _SHARP, _EXACT = 1e-3, 1e-9, 1e-13
_WORTH_CONDENSING = 0.05  # the share of a cell's nodes that lie inside it


class LinearSolver:
    """Solves Σ_T R_Tᵀ A_T R_T u = load, where R_T picks the unknowns of cell T.

    `repeats` says that many loads will follow, which favours a factorisation. `is_held` says that
    some unknowns are `Fixed`.
    """

    def __init__(
        self, space: Space, form: CellMatrices, *, repeats: bool = False, is_held: bool = False
    ) -> None:
        m = space.mesh.straight.cell_dim
        inner, nodes = comb(space.degree - 1, m), space.cell_dofs.shape[1]
        self._inner = inner * (inner > _WORTH_CONDENSING * nodes)
        shared = nodes - self._inner
        self._dofs = space.cell_dofs[:, :shared].astype(np.intp) if self._inner else space.cell_dofs
        self._size = space.size - self._inner * len(self._dofs)
        self.iterations = 0
        self._factor_error = np.inf
        self._matrix: sparse.csr_array | None = None  # kept if its factors alone are accurate
        with serial_blas():
            if self._inner:
                form, self._inner_inverse, self._extension = condense(form, self._dofs)
            self._form, self._constants = form, Constants(space, form, self._dofs, is_held)
            if self._size <= (REPEATED_DIRECT_LIMIT if repeats else DIRECT_LIMIT)[m]:
                self._factorise(repeats)
            else:
                self._inverse = two_level(space, form, self._dofs)
            self._apply = form.operator(self._dofs)

    def solve(self, load: Floats, noise: float = 0.0, guess: Floats | None = None) -> Floats:
        """The unknowns, shape (size,). A good `guess` of them saves work.

        A load that cancels over a piece to less than `noise` times its size there has sum 0.
        """
        with serial_blas(), np.errstate(over="ignore", invalid="ignore"):
            values = self._solve_shared(self._condensed(load), noise, guess)
            if self._inner:
                inner = self._inner_inverse @ load[self._size :] + self._extension @ values
                values = np.concatenate([values, inner])
        if not np.isfinite(values).all():
            raise SolveError("The solution exceeds 1e308. Scale the data down, or change units.")
        return values

    def among(self, unknowns: Ints) -> Operator:
        """From loads (count, unknowns) on these alone to their values, to nine digits or more."""
        is_quick = self._factor_error < _SHARP and unknowns.max() < self._size
        size = self._size + (not is_quick) * self._inner * len(self._dofs)

        def solve(given: Floats) -> Floats:
            loads = np.zeros((len(given), size))
            loads[:, unknowns] = given
            values = self._inverse(loads.T).T if is_quick else np.array([*map(self.solve, loads)])
            return values[:, unknowns]

        return solve

    def totals(self, load: Floats) -> Floats:
        """The load's sum over each piece of Ω, and over each further piece of Γ."""
        return self._constants.totals(self._condensed(load))

    def level(self, load: Floats) -> float:
        """The largest constant that the load would drive if none of its entries cancelled."""
        totals = self._constants.totals(np.abs(load[: self._size]))
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.abs(self._constants.fitted(totals, np.zeros(self._size))[0]).max())

    def _factorise(self, repeats: bool) -> None:
        """Factors that are sharp enough need no conjugate gradients."""
        matrix = scatter(self._form.store(), self._dofs, self._size)
        if repeats and (inverse := cholesky(matrix)):
            self._factor_error = np.abs(inverse(self._sum(self._form.row_sums)) - 1).max()
            if self._factor_error < _USABLE:
                self._inverse = inverse
                self._matrix = matrix if self._factor_error < _SHARP else None
                return
        self._inverse = factorisation(definite(matrix))

    def _condensed(self, load: Floats) -> Floats:
        if not self._inner:
            return load
        return load[: self._size] + self._extension.T @ load[self._size :]

    def _solve_shared(self, load: Floats, noise: float, guess: Floats | None) -> Floats:
        """Half the digits, then the rest from a residual that is more accurate than the matrix.

        Rounding hides the level of a part that conducts far better than all around it. The second
        correction is then large, and more follow.
        """
        self.iterations = 0
        totals = self._constants.totals(load)
        if noise:
            totals[np.abs(totals) <= noise * self._constants.totals(np.abs(load))] = 0
        if self._factor_error < _EXACT:
            rest = self._inverse(load)
            return self._constants.fitted(totals, rest)[0] + rest
        if guess is not None and self._matrix is not None:
            rest = guess[: self._size] + self._inverse(load - self._matrix @ guess[: self._size])
            return self._constants.fitted(totals, rest)[0] + rest
        if guess is None:
            rest = np.zeros_like(load)
            level, image = self._constants.fitted(totals, rest)
            rest += self._correction(load - image, np.sqrt(TOLERANCE), rest)
        else:
            rest = self._constants.pin(guess[: self._size].copy())
        for allowed in _CORRECTIONS:
            level, image = self._constants.fitted(totals, rest)
            residual = load - image - self._accurate_image(rest)
            rest += (change := self._correction(residual, TOLERANCE, level + rest))
            if not np.abs(change).max() > allowed * np.abs(level + rest).max():
                return self._constants.fitted(totals, rest)[0] + rest
        raise solver_failure("The coefficients differ by more than working precision can hold")

    def _correction(self, residual: Floats, tolerance: float, solution: Floats) -> Floats:
        """S⁻¹ residual by preconditioned conjugate gradients, where S is A without its constants.

        The tolerance is relative to the `solution` so far or, while that is zero, to the result.
        """
        constants, update = self._constants, np.zeros_like(residual)
        magnitude = np.abs(constants.balance(residual)).max()
        if not 0 < magnitude < np.inf:
            return magnitude * update
        residual = residual / magnitude  # so that its square neither overflows nor underflows
        known = linalg.norm(solution, check_finite=False) / magnitude
        direction = constants.pin(self._inverse(residual))
        energy = residual @ direction
        while self.iterations < MAX_ITERATIONS:
            self.iterations += 1
            image = constants.uncoupled(self._apply(direction), direction)
            curvature = direction @ image
            if not (0 < curvature < np.inf and energy > 0):
                raise solver_failure("The matrix is not positive definite to working precision")
            daxpy(direction, update, a=energy / curvature)
            daxpy(image, residual, a=-energy / curvature)
            correction = constants.pin(self._inverse(constants.balance(residual)))
            if np.linalg.norm(correction) <= tolerance * (known or np.linalg.norm(update)):
                return magnitude * update
            energy, previous = residual @ correction, energy
            direction *= energy / previous
            direction += correction
        raise solver_failure(f"Conjugate gradients did not converge in {MAX_ITERATIONS} iterations")

    def _accurate_image(self, values: Floats) -> Floats:
        local = values[self._dofs]
        return self._sum(self._form.times(local, out=local))

    def _sum(self, by_cell: Floats) -> Floats:
        return accumulate(by_cell, self._dofs)
