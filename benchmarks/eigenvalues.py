"""The ten lowest Ventcel eigenvalues of the unit ball (α = β = 1), from a straight mesh.

They are (l + 1)², each 2l + 1 times. The error is the largest relative one.
"""

import numpy as np
from codes import Case, Timed, curve, netgen_mesh

EXACT = np.repeat([1.0, 4, 9, 16], [1, 3, 5, 1])


def error(values: np.ndarray) -> list[float]:
    return [float(np.abs(np.sort(values)[: len(EXACT)] / EXACT - 1).max())]


def prepare_ventcel(case: Case, setting: str) -> Timed:
    from ventcel_core import Ball, eigenpairs

    mesh = Ball().mesh(case.size)

    def timed() -> tuple[int, list[float]]:
        curved, geometry = curve(mesh, case, setting)
        pairs = eigenpairs(curved, case.k, len(EXACT), geometry=geometry)
        return pairs.modes[0].dofs, error(pairs.values)

    return timed


def prepare_ngsolve(case: Case, setting: str) -> Timed:
    """Sparse Cholesky with static condensation, under ARPACK on the boundary's unknowns."""
    import ngsolve as ng
    from scipy.sparse.linalg import LinearOperator, eigsh

    mesh = netgen_mesh(case.domain, case.size, curvature=1)  # or no mesh would be coarse

    def by_arpack(form: ng.BilinearForm, mass: ng.BilinearForm) -> np.ndarray:
        inverse = form.mat.Inverse(form.space.FreeDofs(form.condense), inverse="sparsecholesky")
        x, y = form.mat.CreateColVector(), form.mat.CreateColVector()
        on_gamma = np.flatnonzero(list(form.space.GetDofs(mesh.Boundaries(".*"))))

        def on_boundary(matrix: ng.BaseMatrix) -> LinearOperator:
            def apply(values: np.ndarray) -> np.ndarray:
                x[:] = 0
                x.FV().NumPy()[on_gamma] = values
                y.data = matrix * x
                return y.FV().NumPy()[on_gamma]

            return LinearOperator((len(on_gamma),) * 2, apply, dtype=float)

        M, start = on_boundary(mass.mat), np.random.default_rng(0).standard_normal(len(on_gamma))
        return eigsh(
            M, len(EXACT), M, 0, v0=start, tol=1e-8, maxiter=50, OPinv=on_boundary(inverse)
        )[0]

    def timed() -> tuple[int, list[float]]:
        with ng.TaskManager():
            mesh.Curve(case.r)
            space = ng.H1(mesh, order=case.k)
            u, v = space.TnT()
            form = ng.BilinearForm(space, condense=True, symmetric=True)
            form += ng.grad(u) * ng.grad(v) * ng.dx
            form += (ng.grad(u).Trace() * ng.grad(v).Trace() + u * v) * ng.ds
            form.Assemble()
            mass = ng.BilinearForm(space, symmetric=True, check_unused=False)
            mass += u * v * ng.ds
            mass.Assemble()
            return space.ndof, error(by_arpack(form, mass))

    return timed


PREPARE = {"ventcel": prepare_ventcel, "NGSolve": prepare_ngsolve}
