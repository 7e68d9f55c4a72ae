import math
import pickle

import numpy as np
import pytest
import sympy
from scipy.special import i0, i1
from scipy.stats import ortho_group

from ventcel_core import (
    Annulus,
    Ball,
    Disk,
    Ellipse,
    InputError,
    LevelSet,
    SurfaceProblem,
    Ventcel,
    mesh_from_arrays,
    solve,
)


def rates(problem, size, order, degree, placement="lenoir", lift="paper"):
    coarse = problem.domain.mesh(size)
    first, second = (
        list(solve(problem, mesh.curved(order, placement), degree, lift).errors().values())[:4]
        for mesh in (coarse, coarse.refined())
    )
    return np.log2(np.divide(first, second))


def test_manufactured_data_are_the_papers():
    x, y = np.cos(np.arange(7.0)), np.sin(np.arange(7.0))
    disk = Ventcel.from_solution(Disk(), "y*exp(x)")
    np.testing.assert_allclose(disk.f(x, y), -y * np.exp(x), atol=1e-14)
    np.testing.assert_allclose(disk.g(x, y), y * np.exp(x) * (3 + 4 * x - y**2), atol=1e-14)
    sphere = SurfaceProblem.from_solution(Ball(), "exp(y)")
    np.testing.assert_allclose(sphere.g(0.6 * x, y, 0.8 * x), np.exp(y) * y * (y + 2), atol=1e-14)


@pytest.mark.parametrize(("alpha", "beta", "kappa"), [(1, 1, 4), (3, 0, 1), (0, 0, 2), (0, 5, 1)])
def test_bessel_solution(alpha, beta, kappa):
    root = math.sqrt(kappa)
    problem = Ventcel(Disk(), 0, root * i1(root) + alpha * i0(root), alpha, beta, kappa)
    solution = solve(problem, Disk().mesh(0.2).curved(5), 5)
    radii = np.linspace(0, 1, 5)
    np.testing.assert_allclose(solution(radii[:, None] * [0.6, 0.8]), i0(root * radii), atol=1e-7)


def test_spherical_harmonic_in_the_ball():
    """u = xy has degree l = 2, so g = (β l(l + 1) + l + α) u."""
    problem = Ventcel(Ball(), 0, "(3*6 + 2 + 0.5) x y", alpha=0.5, beta=3, exact="x y")
    assert min(rates(problem, 0.6, 3, 3) - [4, 3, 4, 3]) > -0.3


@pytest.mark.parametrize(
    ("domain", "order", "degree", "options", "expected"),
    [
        (Disk(), 1, 2, {}, [2, 1.5, 2, 2]),
        (Disk(), 3, 2, {}, [3, 2, 3, 2]),
        (Disk(), 3, 2, {"placement": "paper"}, [2.5, 1.5, 3, 2]),
        (Disk(), 2, 4, {}, [4, 3.5, 4, 4]),
        (Disk(), 3, 4, {"lift": "hybrid"}, [4, 3.5, 4, 4]),
        (Ellipse(), 2, 4, {}, [3.5, 2.5, 4, 3]),
    ],
)
def test_rates(domain, order, degree, options, expected):
    problem = Ventcel.from_solution(domain, "y*exp(x)")
    assert rates(problem, 0.07, order, degree, **options) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("lift", ["paper", "elliott-ranner"])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("domain", [Ellipse(), Ball()], ids=str)
def test_finer_quadrature_moves_no_error_by_one_percent(domain, order, degree, lift):
    assert_quadrature_suffices(domain, order, degree, lift)


@pytest.mark.parametrize(("order", "degree"), [(1, 6), (6, 1), (6, 6)])
def test_quadrature_suffices_at_the_highest_degrees(order, degree):
    assert_quadrature_suffices(Ellipse(), order, degree, "paper")


def assert_quadrature_suffices(domain, order, degree, lift):
    problem = Ventcel.from_solution(domain, "exp(y) + sin(2x)", kappa=1)
    mesh = domain.mesh(0.6).curved(order)
    finer = solve(problem, mesh, degree, lift, extra_degree=4).errors(extra_degree=4)
    assert solve(problem, mesh, degree, lift).errors() == pytest.approx(finer, rel=0.01)


@pytest.mark.parametrize("domain", [Disk(), Ball()], ids=str)
def test_renumbering_and_flipping_change_nothing(domain):
    mesh, rng = domain.mesh(0.5), np.random.default_rng(0)
    order = rng.permutation(len(mesh.vertices))
    cells = rng.permuted(rng.permutation(np.argsort(order)[mesh.cells]), axis=1)
    shuffled = mesh_from_arrays(domain, mesh.vertices[order], cells)
    problem = Ventcel.from_solution(domain, "y*exp(x)")
    expected = solve(problem, mesh.curved(3), 4).errors()
    assert solve(problem, shuffled.curved(3), 4).errors() == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_moved_rotated_and_rescaled_problem_has_the_same_solution(seed):
    """Under x' = c + L Q x, take f' = f/L², g' = g/L, α' = α/L, β' = βL and κ' = κ/L²."""
    rng, dim = np.random.default_rng(seed), 2 + seed % 2
    turn, length = ortho_group.rvs(dim, random_state=rng), 10 ** rng.uniform(-5, 5)
    centre = length * rng.uniform(-20, 20, dim)
    alpha, beta, kappa = rng.uniform(0.1, 3, 3)

    def back(*coordinates):
        return ((np.stack(coordinates, axis=-1) - centre) @ turn / length).T

    if dim == 2:
        x, y = (np.array(sympy.symbols("x y")) - centre) @ turn / length
        domain, moved = Ellipse(1.5, 1), LevelSet((x / 1.5) ** 2 + y**2 - 1)
    else:
        domain, moved = Ball(), Ball(length, centre)
    mesh = domain.mesh(0.4)
    moved_mesh = mesh_from_arrays(moved, centre + length * mesh.vertices @ turn.T, mesh.cells)
    problem = Ventcel(domain, "sin(x) + y", "exp(y)", alpha, beta, kappa)
    moved_problem = Ventcel(
        moved,
        lambda *x: problem.f(*back(*x)) / length**2,
        lambda *x: problem.g(*back(*x)) / length,
        alpha / length,
        beta * length,
        kappa / length**2,
    )
    points = rng.uniform(-0.55, 0.55, (20, dim))
    expected = solve(problem, mesh.curved(3), 3)(points)
    computed = solve(moved_problem, moved_mesh.curved(3), 3)(centre + length * points @ turn.T)
    np.testing.assert_allclose(computed, expected, atol=1e-6)  # quadrature points differ


def test_cell_errors_add_up():
    mesh = Disk().mesh(0.3)
    solution = solve(Ventcel.from_solution(Disk(), "y*exp(x)"), mesh.curved(1), 3)
    by_cell = solution.cell_errors()
    assert by_cell["l2_surface"].shape == (len(mesh.boundary.cells),)
    assert mesh.contacts[by_cell["grad_bulk"].argmax()] == 2
    assert np.sum(by_cell["l2_bulk"] ** 2) == pytest.approx(solution.errors()["l2_bulk"] ** 2)


@pytest.mark.parametrize(
    "f",
    [
        sympy.exp(sympy.Symbol("x")) * sympy.Abs(sympy.Symbol("y")),
        lambda x, y: np.exp(x) * abs(y),
        lambda x, y: math.exp(x) * (y if y > 0 else -y),
        lambda x, y: np.exp(x) * np.linalg.norm([y]),
    ],
)
def test_data_in_any_form(f):
    mesh = Disk().mesh(0.5).curved(2)
    expected = solve(pickle.loads(pickle.dumps(Ventcel(Disk(), "e^x |y|", 2))), mesh, 2).values
    np.testing.assert_allclose(solve(Ventcel(Disk(), f, lambda x, y: 2), mesh, 2).values, expected)


def test_a_coefficient_may_be_any_constant():
    problem = Ventcel.from_solution(Disk(), "x", "2/3", np.array(1.0), sympy.pi)
    assert (problem.alpha, problem.beta, problem.kappa) == (2 / 3, 1, math.pi)
    assert problem.f(1.0, 0.0) == pytest.approx(math.pi)


@pytest.mark.parametrize(
    "coefficients", [(-1, 1, 0), (1, np.nan, 0), (1, 1, np.inf), (0, 1, 0), ("1 - pi", 1, 0)]
)
def test_ill_posed_coefficients_are_refused(coefficients):
    with pytest.raises(InputError, match="not well posed"):
        Ventcel(Disk(), 0, 0, *coefficients)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        *((f, 0) for f in ["sqrt(x)", "1/x", "1/(x^2 + y^2)", "sqrt(0.999 - x)", "tan(2x)"]),
        ("exp(1000x)", 0),
        (0, "1/(x - 0.3)"),
        (0, "1/(1 - x)"),
        (0, "1/nx"),
        (lambda x, y: np.log(x), 0),
        (lambda x, y: 1 / (x**2 + y**2), 0),
    ],
)
def test_data_that_is_not_finite_is_refused(f, g):
    with pytest.raises(InputError, match="not finite at"):
        solve(Ventcel(Disk(), f, g), Disk().mesh(0.3).curved(2), 2)


def test_poles_off_the_domain_and_removable_ones_are_accepted():
    mesh = Annulus().mesh(0.15).curved(4)
    assert (
        solve(Ventcel.from_solution(Annulus(), "ln(x^2+y^2)"), mesh, 4).errors()["l2_bulk"] < 1e-5
    )
    mesh = Disk().mesh(0.3).curved(2)
    solution = solve(Ventcel(Disk(), "sin(x)/x + 1/(x - 1.01)", "1/(x^2 + y^2)"), mesh, 2)
    assert np.isfinite(solution.values).all()
    with pytest.raises(InputError, match=r"not finite at \(0, 0\)"):
        solve(Ventcel.from_solution(Disk(), "ln(x^2+y^2)"), mesh, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, m: solve(p, m, 2), "curved mesh is needed"),
        (lambda p, m: solve(p, m.curved(2), 7), "element degree"),
        (lambda p, m: solve(p, m.boundary.curved(2), 2), "only the boundary"),
        (lambda p, m: solve(p, Disk(2).mesh(1).curved(2), 2), "problem is posed on"),
        (lambda p, m: solve(p, m.curved(2), 2).errors(), "exact solution"),
        (lambda p, m: solve(Ventcel(Disk(), lambda x: x, 0), m.curved(1), 1), r"take \(x, y\)"),
        (lambda p, m: solve(Ventcel(Disk(), lambda x, y: 1j * x, 0), m.curved(1), 1), "complex"),
        (lambda p, m: Ventcel("disk", 1, 0), "not a domain"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call(Ventcel(Disk(), 1, 0), Disk().mesh(0.5))
