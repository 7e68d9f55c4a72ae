"""The solution's mean, for lengths and coefficients over twenty decades."""

import numpy as np
import pytest
from scipy.special import ive

from ventcel_core import (
    AccuracyWarning,
    Annulus,
    Ball,
    Disk,
    LevelSet,
    SolveError,
    SurfaceProblem,
    Ventcel,
    assemble,
    solve,
)
from ventcel_core.fem.solvers import linear
from ventcel_core.mesh.straight import Mesh

SHAPES = [(Disk, 0.25, 6, 1e-9), (Ball, 0.5, 4, 1e-4), (lambda a: Annulus(a / 2, a), 0.2, 6, 1e-8)]


def scaled(shape, size, length):
    unit = shape(1).mesh(size)
    return Mesh(shape(length), length * unit.vertices, unit.cells)


@pytest.fixture(params=["factorised", "iterated"])
def random(request, monkeypatch, seed):
    limit = np.inf if request.param == "factorised" else 0
    monkeypatch.setattr(linear, "DIRECT_LIMIT", dict.fromkeys((1, 2, 3), limit))
    return np.random.default_rng(seed)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.filterwarnings("ignore:.*boundary layer")
def test_a_constant_is_found_at_every_scale(random, seed):
    """f = κ and g = α give u = 1, up to the error in the mesh's area and length."""
    shape, size, order, geometric_error = SHAPES[seed % 3]
    length, *coefficients = 10 ** random.uniform(-10, 10, 4)
    alpha, beta, kappa = np.where(np.arange(3) == seed % 4, 0, coefficients)
    mesh = scaled(shape, size, length).curved(order)
    problem = Ventcel(mesh.straight.domain, kappa, alpha, alpha, beta, kappa)
    solution = solve(problem, mesh, 1 + seed % 5 % 4)
    assert solution.trace.integral() / solution.trace.norms()["l2_surface"] ** 2 == pytest.approx(
        1, abs=geometric_error
    )


@pytest.mark.parametrize("seed", range(12))
def test_each_piece_of_the_boundary_has_its_own_level(random, seed):
    """On the annulus, g = 1 outside and 0 inside gives u = A + B log(ρ/L), whatever β is."""
    length, alpha, beta = 10 ** random.uniform(-10, 10, 3)
    mesh = scaled(SHAPES[2][0], 0.2, length).curved(6)
    problem = Ventcel(mesh.straight.domain, 0, f"(4 (r/{length})^2 - 1)/3", alpha, beta)
    ratio = 2 / (alpha * length) + np.log(2)  # A/B, from the condition on the inner circle
    slope = 1 / (1 / length + alpha * ratio)
    solution = solve(problem, mesh, 5)
    expected = slope * (ratio + np.log(np.linalg.norm(solution.space.nodes, axis=1) / length))
    np.testing.assert_allclose(solution.values, expected, atol=1e-6 * expected.max())


@pytest.mark.parametrize("seed", range(8))
def test_the_mean_with_a_reaction(random, seed):
    """u = I₀(√κ ρ) in a disk, where κL² ≤ 1 lets a coarse mesh follow it."""
    length, beta = 10 ** random.uniform(-10, 10, 2)
    q = 10 ** random.uniform(-10, 0)
    mesh = scaled(Disk, 0.25, length).curved(6)
    g = q / length * ive(1, q) / ive(0, q)
    solution = solve(Ventcel(mesh.straight.domain, 0, g, 0, beta, (q / length) ** 2), mesh, 5)
    assert solution([0, 0]) == pytest.approx(np.exp(-q) / ive(0, q), rel=1e-8)


@pytest.mark.parametrize("length", [5e-8, 1e-20, 1e10])
@pytest.mark.parametrize(("shape", "size", "order", "geometric_error"), SHAPES)
def test_a_constant_on_a_surface(shape, size, order, geometric_error, length):
    mesh = scaled(shape, size, length).curved(order)
    solution = solve(SurfaceProblem(mesh.straight.domain, 1), mesh, 3)
    assert np.median(solution.values) == pytest.approx(1, abs=geometric_error)


def test_separate_bodies_have_separate_means():
    """With α tiny, u is nearly the mean of g/α over each body's own boundary."""
    pair = LevelSet("((x - 2)^2 + y^2 - 1) ((x + 2)^2 + y^2 - 1)")
    solution = solve(Ventcel(pair, 0, "3 + x", alpha=1e-14), pair.mesh(0.3).curved(5), 2)
    assert solution([[-2, 0], [2, 0]]) == pytest.approx([1e14, 5e14], rel=1e-7)


@pytest.mark.parametrize("alpha", [1e-10, 1e-20])
def test_data_with_no_mean_gives_none_and_a_warning(alpha):
    with pytest.warns(AccuracyWarning, match="mean is uncertain"):
        solution = solve(Ventcel(Disk(), 0, "x", alpha), Disk().mesh(0.3).curved(5), 5)
    assert solution([[0, 0], [1, 0]]) == pytest.approx([0, 0.5], abs=1e-7)
    assert "mean is uncertain" in repr(solution)


def test_quadrature_does_not_spoil_a_weakly_fixed_mean():
    """With the usual rule, the error in ∫f would be magnified a million times."""
    mesh, errors = Disk().mesh(0.3).curved(2), []
    for alpha in 1, 1e-6:
        solution = solve(Ventcel.from_solution(Disk(), "1 + exp(x + y)", alpha), mesh, 1)
        errors.append(solution.errors()["l2_bulk"])
        assert not solution.notes
    assert errors[1] < 1.5 * errors[0]


def test_a_mean_from_steep_data_that_partly_cancels():
    problem = Ventcel(Disk(), "1/(0.01 + r^2) - 4.55", 0, alpha=1e-3)
    integral = solve(problem, Disk().mesh(0.3).curved(3), 1).trace.integral()
    assert integral == pytest.approx(np.pi * (np.log(101) - 4.55) / 1e-3, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_norms_of_any_size(scale):
    solution = solve(Ventcel.from_solution(Disk(), f"{scale} x"), Disk().mesh(0.3).curved(5), 5)
    assert solution.norms()["grad_bulk"] == pytest.approx(scale * np.sqrt(np.pi), rel=1e-7, abs=0)
    assert 0 < solution.errors()["grad_bulk"] < 1e-5 * scale


def test_a_solution_beyond_floating_point_is_refused():
    with pytest.raises(SolveError, match="exceeds 1e308"):
        solve(Ventcel(Disk(), 0, 1e200, alpha=1e-200), Disk().mesh(0.5).curved(2), 2)


@pytest.mark.parametrize(("fault", "cause"), [(1j, "complex"), (np.nan, "not finite")])
def test_values_from_another_solver_are_checked(fault, cause):
    system = assemble(Ventcel(Disk(), 0, 1), Disk().mesh(0.5).curved(2), 2)
    x, y = system.nodes.T
    with pytest.raises(ValueError, match=cause):
        system.solution(x + fault * y)


# Each has ∫ f + ∫ g = 0 on the unit disk.
BALANCED = [
    (0, "sign(y - 0.5) + 1/3"),
    (0, "abs(x) - 2/pi"),
    (0, "theta"),
    (0, lambda x, y: np.where(y > 0.5, 2.0, -1.0)),
    ("1/r", -1),
    ("abs(x)", "-2/(3 pi)"),
]


@pytest.mark.parametrize(("size", "degree"), [(0.2, 1), (0.3, 3)])
@pytest.mark.parametrize(("f", "g"), BALANCED)
@pytest.mark.filterwarnings("ignore:.*mean is uncertain")
def test_rough_data_that_balances_gives_no_mean(f, g, size, degree):
    """Testing with 1 gives α ∫_Γ u = 0, so u is the solution for α = 0 up to a constant."""
    mesh = Disk().mesh(size).curved(degree)
    weak = solve(Ventcel(Disk(), f, g, 1e-8), mesh, degree)
    free = solve(Ventcel(Disk(), f, g, 0, zero_mean=True), mesh, degree)
    assert weak.trace.integral() == pytest.approx(0, abs=1e-4)
    assert np.ptp(weak.values - free.values) < 1e-4


def test_a_small_mean_beside_a_jump_is_kept():
    problem = Ventcel(Disk(), 0, "sign(y - 0.5) + 1/3 + 1e-7", 1e-8)
    integral = solve(problem, Disk().mesh(0.2).curved(2), 1).trace.integral()
    assert integral == pytest.approx(20 * np.pi, rel=1e-4)


def test_data_that_the_elements_cannot_see_gives_no_mean():
    """With one period to an edge, each entry of the load is only the error of its rule."""
    mesh = Disk().mesh(0.2).curved(1)
    waves = len(mesh.boundary.straight.cells)
    with pytest.warns(AccuracyWarning, match="mean is uncertain"):
        solution = solve(Ventcel(Disk(), 0, f"cos({waves} theta)", 1e-6), mesh, 1)
    assert np.abs(solution.values).max() < 1 / waves**2
