"""Sparse factorisations of symmetric matrices."""

from collections.abc import Callable

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse
from scipy.sparse.linalg import splu

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import SolveError

Operator = Callable[[Floats], Floats]


def solver_failure(cause: str) -> SolveError:
    """The error for a system that could not be solved."""
    return SolveError(
        f"{cause}. Look for nearly flat cells, or bring the coefficients closer to 1."
    )


def definite(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with its diagonal raised, in place, by more than rounding may have taken."""
    matrix.setdiag(matrix.diagonal() * (1 + 1e-13))
    return matrix


def cholesky(matrix: sparse.csr_array) -> Operator | None:
    """A⁻¹ by CHOLMOD, or None if rounding or a negative term leaves A indefinite."""
    half = sparse.triu(matrix, format="coo")
    entries = (
        cvxopt.matrix(part) for part in (half.data, half.col.astype(int), half.row.astype(int))
    )
    lower = cvxopt.spmatrix(*entries, matrix.shape)
    try:
        cholmod.numeric(lower, factors := cholmod.symbolic(lower))
    except (ArithmeticError, ValueError):
        return None

    def solve(load: Floats) -> Floats:
        values = cvxopt.matrix(np.asarray(load, dtype=float))
        cholmod.solve(factors, values)
        return np.asarray(values).reshape(load.shape, order="F")

    return solve


def factorisation(matrix: sparse.csr_array) -> Operator:
    """A⁻¹ by `cholesky`, or else by SuperLU, told that A is symmetric and needs no pivoting."""
    try:
        return (
            cholesky(matrix)
            or splu(matrix.T, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
        )
    except RuntimeError as error:
        raise solver_failure("The matrix is singular to working precision") from error
