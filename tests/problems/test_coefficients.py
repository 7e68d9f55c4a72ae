"""Coefficients that vary, problems with a free mean, and the eigenvalues of a surface."""

import pickle
import re
from math import pi

import numpy as np
import pytest
import sympy
from scipy import linalg

from ventcel_core import (
    Annulus,
    Ball,
    Disk,
    Ellipse,
    Ellipsoid,
    InputError,
    SurfaceProblem,
    Torus,
    Ventcel,
    eigenpairs,
    parse_domain,
    solve,
    sweep,
)
from ventcel_core.fem.solvers import linear

U = "sin(2x + y) exp(y/2)"
VARYING = {"sigma": "1 + x^2", "beta": "1 + y^2/2", "alpha": "2 + x", "kappa": "1 + x y/4"}
NORMS = "l2_bulk", "grad_bulk", "l2_surface", "grad_surface"
TWO_DISKS = "((x - 2)^2 + y^2 - 1) ((x + 2)^2 + y^2 - 1)"


@pytest.mark.parametrize(
    ("r", "k", "rates"),
    [
        (1, 2, [1.93, 1.53, 2.04, 1.94]),
        (2, 4, [3.67, 2.47, 3.97, 2.93]),
        (3, 3, [4.14, 3.16, 3.99, 3]),
    ],
)
def test_rates_agree_with_an_independent_solver(r, k, rates):
    problem = Ventcel.from_solution(Ellipse(), U, **VARYING)
    study = sweep(problem, r, k, 0.4, refine=3, cache=False)
    assert [study.rate(r, k, norm) for norm in NORMS] == pytest.approx(rates, abs=0.15)
    assert all(study.predicted(r, k, norm) for norm in NORMS) and not study.notes


def test_derived_data_against_polar_coordinates():
    x, y, rho, t = sympy.symbols("x y rho t", real=True)
    u, sigma, beta, alpha, kappa = y * sympy.exp(x), 1 + x**2, 1 + y**2 / 2, 2 + x, 1 + x * y / 4
    problem = Ventcel.from_solution(Disk(), u, alpha, beta, kappa, sigma=sigma)
    u, s, b, a, k = (
        part.subs({x: rho * sympy.cos(t), y: rho * sympy.sin(t)})
        for part in (u, sigma, beta, alpha, kappa)
    )
    f = k * u - (rho * s * u.diff(rho)).diff(rho) / rho - (s * u.diff(t)).diff(t) / rho**2
    g = a * u + s * u.diff(rho) - (b * u.diff(t)).diff(t)
    angles = np.linspace(0, 6, 7)
    for ours, theirs, radius in (problem.f, f, 0.7), (problem.g, g, 1):
        computed = ours(radius * np.cos(angles), radius * np.sin(angles))
        np.testing.assert_allclose(computed, sympy.lambdify((rho, t), theirs)(radius, angles))


@pytest.mark.parametrize(
    ("problem", "size"),
    [
        (lambda: Ventcel.from_solution(Ball(), "y e^x + z", **VARYING), 0.5),
        (lambda: Ventcel.from_solution(Ellipse(), U, beta="1 + H/2 + nx/3", alpha="H"), 0.2),
        (lambda: Ventcel.from_solution(Disk(), U, lambda x, y: 2 + x, 1, np.hypot), 0.2),
        (lambda: SurfaceProblem.from_solution(Ellipsoid(), U, alpha="x^2", beta="2 + z"), 0.4),
        (lambda: SurfaceProblem.from_solution(Ellipse(), U, alpha=3, beta="2 + y"), 0.2),
    ],
)
def test_other_settings_converge_at_the_full_rate(problem, size):
    study = sweep(
        pickle.loads(pickle.dumps(problem())) if size > 0.3 else problem(), 2, 2, size, refine=1
    )
    assert study.rate(2, 2, "l2_surface") == pytest.approx(3, abs=0.3)
    assert study.rate(2, 2, "grad_surface") == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scaling_the_equation_changes_nothing(scale):
    mesh = Disk().mesh(0.3).curved(2)
    plain = solve(Ventcel(Disk(), "x", 1, 2, 3, 4), mesh, 2)
    scaled = Ventcel(Disk(), f"{scale} x", scale, 2 * scale, 3 * scale, 4 * scale, sigma=scale)
    np.testing.assert_allclose(solve(scaled, mesh, 2).values, plain.values, rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "c", "place"),
    [
        ("alpha", "x", (-1, 0)),
        ("beta", "x + 0.99999", (-1, 0)),
        ("kappa", "(x - 0.3)^2 + y^2 - 1e-6", (0.3, 0)),
        ("kappa", lambda x, y: y + 0.5, (0, -1)),
        ("kappa", "1 - 2 exp(-1e7 ((x - 0.3)^2 + (y - 0.1)^2))", (0.3, 0.1)),
        ("sigma", "(x - 0.2)^2 + y^2", (0.2, 0)),
        ("sigma", "1 + x", (-1, 0)),
        ("alpha", "ny + 0.5", (0, -1)),
    ],
)
def test_the_wrong_sign_is_refused_with_the_place(name, c, place):
    with pytest.raises(InputError, match=f"coefficient {name} is .* not well posed") as error:
        solve(Ventcel(Disk(), 1, 0, **{name: c}), Disk().mesh(0.3).curved(2), 2)
    found = re.search(r" at \((.*?), (.*?)\)", str(error.value)).groups()
    assert list(map(float, found)) == pytest.approx(place, abs=0.01)


@pytest.mark.parametrize(
    "given",
    [
        {"alpha": "1 + x", "beta": "x^2 - 2 x y + y^2", "kappa": "1 - r^2"},
        {"alpha": "r - 0.5", "beta": "1 - r^2"},
        {"kappa": "1.0001 - x - y^2/2", "sigma": "exp(10 x)"},
        {"alpha": 0, "kappa": "max(x, 0)"},
    ],
)
def test_a_coefficient_need_only_have_its_sign_where_it_acts(given):
    problem = Ventcel.from_solution(Disk(), 1, **given)
    np.testing.assert_allclose(solve(problem, Disk().mesh(0.2).curved(3), 2).values, 1, rtol=1e-3)


@pytest.mark.parametrize(
    ("pose", "cause"),
    [
        (lambda: Ventcel(Disk(), 0, 0, sigma=0), "sigma is 0"),
        (lambda: Ventcel(Disk(), 0, 0, kappa="z"), "z"),
        (lambda: Ventcel(Disk(), 0, 0, sigma="2 + nx"), "nx"),
        (lambda: Ventcel.from_solution(Disk(), U, sigma="2 + sign(x)"), "sigma jumps at"),
        (lambda: Ventcel.from_solution(Disk(), U, beta="2 + sign(x)"), "beta jumps at"),
        (lambda: Ventcel.from_solution(Disk(), U, beta="2 + sign(nx)"), "no jump"),
        (lambda: Ventcel.from_solution(Disk(), U, beta="4 + atan2(ny, nx)"), "no jump"),
        (lambda: Ventcel.from_solution(Disk(), U, beta="2 + nx/abs(nx)"), "no jump"),
        (lambda: Ventcel.from_solution(Ball(), U, beta="2 + atan(1/(nz - 0.9))"), "no jump"),
        (lambda: Ventcel.from_solution(Disk(), U, sigma=lambda x, y: 2), "differentiated"),
        (lambda: Ventcel(Disk(), 0, 1, alpha="1 - r^2"), "any constant can be added"),
        (lambda: Ventcel(parse_domain(TWO_DISKS), 0, 1, "max(x, 0)"), r"on the piece at \(-"),
        (lambda: SurfaceProblem(Disk(), 0, beta="1 + x"), "beta is 0 at"),
        (lambda: SurfaceProblem(Disk(), 0, alpha=0), "zero_mean=True"),
        (lambda: Ventcel(Disk(), 0, 0, zero_mean=True), "fixes it already"),
        (lambda: Ventcel(Disk(), 0, 0, "1 + x", zero_mean=True), "fixes it already"),
    ],
)
def test_refusals(pose, cause):
    with pytest.raises(InputError, match=cause):
        problem = pose()
        solve(problem, problem.domain.mesh(0.4).curved(2), 1)


def test_no_rate_is_predicted_where_a_coefficient_spoils_it():
    jumping = sweep(Ventcel(Disk(), 1, "x", sigma="2 + sign(x)"), 2, 2, 0.5, refine=1)
    assert jumping.predicted(2, 2, "l2_bulk") is None and "sigma is not smooth" in repr(jumping)
    fading = sweep(Ventcel.from_solution(Ellipse(), U, beta="x^2"), 1, 3, 0.5, refine=1)
    assert fading.predicted(1, 3, "grad_surface") is None and fading.predicted(1, 3, "grad_bulk")


@pytest.mark.parametrize("limit", [0, np.inf])
@pytest.mark.parametrize(
    ("domain", "beta", "size"),
    [
        (Disk(), 0, 0.2),
        (Annulus(), "2 + x", 0.2),
        (parse_domain(TWO_DISKS), 1, 0.2),
        (Ball(), 1, 0.5),
    ],
    ids=str,
)
def test_zero_mean_recovers_a_solution_up_to_its_constants(monkeypatch, domain, beta, size, limit):
    monkeypatch.setattr(linear, "DIRECT_LIMIT", {domain.dim: limit})
    problem = Ventcel.from_solution(domain, "7 + x + y^2", 0, beta, zero_mean=True)
    u = solve(problem, domain.mesh(size).curved(4), 4)
    assert u.errors()["l2_bulk"] < 1e-4 and not u.notes
    assert abs(u.integral()) < 1e-12 and u.errors("7 + x + y^2")["l2_bulk"] > 5


def test_zero_mean_against_closed_forms():
    """With a wrong mean, the error would not fall."""
    sphere = Ball().mesh(0.4, surface=True)
    for problem, mesh, u in [
        (Ventcel(Disk(), -4, 2, 0, 0, zero_mean=True), Disk().mesh(0.2), "r^2 - 1/2"),
        (SurfaceProblem(Ball(), "6 x y", alpha=0, zero_mean=True), sphere, "x y"),
    ]:
        coarse, fine = (solve(problem, m.curved(4), 4).errors(u) for m in (mesh, mesh.refined()))
        assert np.log2(coarse["l2_surface"] / fine["l2_surface"]) == pytest.approx(5, abs=0.25)
    pair = Ventcel(parse_domain(TWO_DISKS), "x - 2", "0", "max(-x, 0)", 0, zero_mean=True)
    u = solve(pair, pair.domain.mesh(0.3).curved(3), 3)
    assert u([[2, 0], [3, 0]]) == pytest.approx([0, 1 / 4], abs=1e-4)


@pytest.mark.parametrize(("size", "k"), [(0.7, 1), (0.2, 3)])
@pytest.mark.parametrize(("f", "g"), [("sign(x - y/3)", 0), ("1/r", -1), ("sin(9x + y)", "nx")])
@pytest.mark.filterwarnings("ignore::ventcel_core.AccuracyWarning")
def test_compatible_data_is_accepted_however_it_is_integrated(f, g, size, k):
    u = solve(Ventcel(Disk(), f, g, 0, zero_mean=True), Disk().mesh(size).curved(1), k)
    assert abs(u.integral()) < 1e-13


@pytest.mark.parametrize(("size", "k"), [(0.7, 1), (0.2, 3)])
@pytest.mark.parametrize(("g", "defect"), [(0, pi), (-0.49999, 2e-5 * pi)])
def test_data_that_is_not_compatible_is_refused_with_its_defect(g, defect, size, k):
    with pytest.raises(InputError, match="not compatible") as error:
        solve(Ventcel(Disk(), 1, g, 0, zero_mean=True), Disk().mesh(size).curved(2), k)
    assert float(re.search("and is (.*?),", str(error.value))[1]) == pytest.approx(defect, rel=1e-4)


@pytest.mark.parametrize(
    ("domain", "size", "values"),
    [
        (Ball(), 0.3, [n * (n + 1) for n in range(4) for _ in range(2 * n + 1)]),
        (Torus(2, 1), 0.5, [0, 0.24936805694, 0.24936805694, 0.79456780163, 0.79456780163]),
        (Annulus(), 0.1, [0, 0, 1, 1, 4, 4, 4, 4]),
    ],
    ids=str,
)
def test_laplace_beltrami_eigenvalues(domain, size, values):
    pairs = eigenpairs(domain.mesh(size, surface=True).curved(4), 4, len(values))
    assert pairs.values == pytest.approx(values, rel=1e-6) and pairs.values[0] == 0
    assert np.all(np.abs(pairs.values - values) <= pairs.estimates + 1e-11) and not pairs.notes


def test_eigenvalues_with_coefficients_that_vary():
    """On the circle, against Fourier's method. In the disk, |m|σ stands for σ∂ₙ."""
    m = np.arange(-30, 31)
    cosine = (np.abs(m[:, None] - m) == 1) / 2
    surface = np.outer(m, m) * (2 * np.eye(61) + cosine) + np.eye(61) + cosine
    mesh, given = Disk().mesh(0.15).curved(4), {"alpha": "1 + x", "beta": "2 + x"}
    for pairs, matrix in [
        (eigenpairs(mesh.boundary, 4, **given), surface),
        (eigenpairs(mesh, 4, **given, sigma=3), surface + 3 * np.diag(abs(m))),
    ]:
        errors = np.abs(pairs.values - linalg.eigvalsh(matrix)[:6])
        assert errors.max() < 1e-6 and np.all(errors <= pairs.estimates)
    with pytest.raises(InputError, match="no kappa or sigma"):
        eigenpairs(mesh.boundary, 2, kappa=1)


@pytest.mark.parametrize("name", ["kite", "annulus:inner=0.95", "torus"])
@pytest.mark.parametrize("beta", ["1 + abs(nx)", "0.1 + H^2", "2 + tanh(100 ny)"])
def test_a_beta_that_is_steep_or_differs_between_pieces_is_not_taken_for_a_jump(name, beta):
    assert Ventcel.from_solution(parse_domain(name), U, beta=beta).exact is not None


def test_a_derived_source_that_is_rounding_alone_is_not_taken_for_rough():
    calls = []

    def noisy_one(x, y):
        calls.append(x.size)
        return np.sin(9 * x) ** 2 + np.cos(9 * x) ** 2

    u = solve(
        Ventcel.from_solution(Disk(), "y e^x", kappa=noisy_one), Disk().mesh(0.3).curved(3), 3
    )
    assert u.errors()["l2_bulk"] < 1e-4 and not u.notes and sum(calls) < 1e5


def test_the_estimates_of_eigenvalues_are_doubted_where_sigma_jumps():
    mesh = Disk().mesh(0.3).curved(2)
    layered = eigenpairs(mesh, 1, 3, alpha=0, beta=0, sigma="50.5 - 49.5 sign(r - 0.9)")
    assert any("estimates assume smooth" in text for text in layered.notes)
    assert not eigenpairs(mesh, 1, 3, alpha=0, beta=0, sigma="1 + r^2").notes
