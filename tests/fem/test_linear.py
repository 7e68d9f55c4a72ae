from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from ventcel_core import Ball, Disk, SolveError, SurfaceProblem, Ventcel, assemble, solve
from ventcel_core.fem import threads
from ventcel_core.fem.solvers import linear


@pytest.fixture
def iterative(monkeypatch):
    monkeypatch.setattr(linear, "DIRECT_LIMIT", dict.fromkeys((1, 2, 3), 0))


@pytest.mark.parametrize("kappa", [1e-6, 1e6])
@pytest.mark.parametrize("beta", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("domain", "size", "degree"), [(Disk(), 0.1, 4), (Ball(), 0.4, 3)], ids=str
)
def test_iteration_agrees_with_factorisation(monkeypatch, domain, size, degree, beta, kappa):
    problem = Ventcel.from_solution(domain, "y*exp(x)", beta=beta, kappa=kappa)
    mesh, solutions = domain.mesh(size).curved(3), []
    for limit in 0, np.inf:
        monkeypatch.setattr(linear, "DIRECT_LIMIT", {domain.dim: limit})
        solutions.append(solve(problem, mesh, degree))
    iterated, factorised = solutions
    assert factorised.iterations < 6 < iterated.iterations < 200
    assert iterated.errors() == pytest.approx(factorised.errors(), rel=1e-3)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_exported_system_has_the_same_solution(iterative, degree):
    for problem in Ventcel(Ball(), "x", "y*z"), SurfaceProblem(Ball(), "exp(y)"):
        mesh = Ball().mesh(0.7).curved(2)
        system = assemble(problem, mesh, degree)
        theirs = system.solution(spsolve(system.matrix.tocsc(), system.load))
        np.testing.assert_allclose(solve(problem, mesh, degree).values, theirs.values, atol=1e-11)


def test_rounding_does_not_add_up_over_cells():
    """At r = k = 6 the method's error is far below round-off, and that stays near 1e-14."""
    solution = solve(Ventcel.from_solution(Disk(), "5 + y*exp(x)"), Disk().mesh(0.04).curved(6), 6)
    assert solution.errors()["l2_bulk"] < 2e-14 * solution.norms()["l2_bulk"]


def test_iterations_barely_grow_with_the_mesh(iterative):
    problem = Ventcel.from_solution(Disk(), "y*exp(x)")
    coarse, fine = (solve(problem, Disk().mesh(h).curved(2), 3).iterations for h in (0.1, 0.025))
    assert fine < 1.5 * coarse


def test_failure_to_converge_is_loud(iterative, monkeypatch):
    monkeypatch.setattr(linear, "MAX_ITERATIONS", 5)
    with pytest.raises(SolveError, match="did not converge"):
        solve(Ventcel(Disk(), 1, "x"), Disk().mesh(0.2).curved(2), 3)


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_any_size_of_data_is_solved(scale):
    solution = solve(Ventcel(Disk(), 0, scale), Disk().mesh(0.3).curved(6), 3)
    np.testing.assert_allclose(solution.values, scale, rtol=1e-8)


def test_threads_change_no_bit(monkeypatch):
    problem, mesh = Ventcel.from_solution(Ball(), "exp(y)"), Ball().mesh(0.2).curved(2)
    monkeypatch.setattr(threads, "_chosen", 1)
    serial = solve(problem, mesh, 3).values
    threads.set_threads(3)
    with ThreadPoolExecutor(2) as callers:
        for solution in callers.map(lambda _: solve(problem, mesh, 3), range(2)):
            assert np.array_equal(solution.values, serial)
