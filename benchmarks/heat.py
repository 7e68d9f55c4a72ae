"""200 steps of BDF3 for the heat equation with a dynamic boundary condition, on the unit disk.

The solution is e^(−t) y eˣ, and the error is that in L²(Ω) at t = 1. NGSolve is given its first
three values, which we compute.
"""

from math import exp

import numpy as np
from codes import SOLUTIONS, Case, Timed, closed_forms, curve, netgen_mesh

STEPS = 200


def prepare_ventcel(case: Case, setting: str) -> Timed:
    from ventcel_core import Disk, lagrange_space, load, mass, stiffness, time_steps

    mesh, u = Disk().mesh(case.size), SOLUTIONS["disk"]

    def timed() -> tuple[int, list[float]]:
        V = lagrange_space(curve(mesh, case, setting)[0], case.k)
        M, A = mass(V) + mass(V.trace), stiffness(V) + stiffness(V.trace) + mass(V.trace)
        b = load(V, f"-2*{u}") + load(V.trace, f"{u}*(2 + 4*x - y^2)")
        run = time_steps(M, A, V.interpolate(u), 1, STEPS, source=lambda t: exp(-t) * b)
        return V.size, [V.field(run.last()).errors(f"exp(-1)*{u}")["l2_bulk"]]

    return timed


def prepare_ngsolve(case: Case, setting: str) -> Timed:
    """Sparse Cholesky, with or without static condensation."""
    import ngsolve as ng

    mesh, rate = netgen_mesh(case.domain, case.size), 11 / 6 * STEPS
    exact, _, f, g = closed_forms(case.domain, ng.x, ng.y, ng.exp)
    condense = "condensed" in setting

    def timed() -> tuple[int, list[float]]:
        with ng.TaskManager():
            mesh.Curve(case.r)
            space = ng.H1(mesh, order=case.k)
            u, v = space.TnT()
            mass = ng.BilinearForm(u * v * ng.dx + u * v * ng.ds).Assemble().mat
            form = ng.BilinearForm(space, condense=condense, symmetric=True)
            form += (ng.grad(u) * ng.grad(v) + rate * u * v) * ng.dx
            form += (ng.grad(u).Trace() * ng.grad(v).Trace() + (1 + rate) * u * v) * ng.ds
            inverse = form.Assemble().mat.Inverse(space.FreeDofs(condense), "sparsecholesky")
            b = ng.LinearForm((f - exact) * v * ng.dx + (g - exact) * v * ng.ds).Assemble().vec
            solution = ng.GridFunction(space)
            solution.Set(exact)
            past, load = b.CreateVector(), b.CreateVector()
            history = [(exp(-n / STEPS) * solution.vec).Evaluate() for n in range(3)]
            for n in range(3, STEPS + 1):
                new, older, old = history
                past.data = STEPS * 3 * old - STEPS * 3 / 2 * older + STEPS / 3 * new
                load.data = exp(-n / STEPS) * b + mass * past
                if condense:
                    load.data += form.harmonic_extension_trans * load
                new.data = inverse * load
                if condense:
                    new.data += form.harmonic_extension * new
                    new.data += form.inner_solve * load
                history = [older, old, new]
            solution.vec.data = history[-1]
            square = ng.Integrate((solution - exact / np.e) ** 2, mesh, order=2 * case.k + 2)
        return space.ndof, [float(np.sqrt(square))]

    return timed


PREPARE = {"ventcel": prepare_ventcel, "NGSolve": prepare_ngsolve}
