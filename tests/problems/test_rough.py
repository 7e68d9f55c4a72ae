"""Rough data, against integrals in closed form and Fourier series."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
import sympy
from scipy.special import beta, ive

from ventcel_core import (
    AccuracyWarning,
    Annulus,
    Ball,
    Disk,
    Domain,
    InputError,
    SurfaceProblem,
    Ventcel,
    assemble,
    solve,
)
from ventcel_core.data.features import features
from ventcel_core.data.singularities import singularities
from ventcel_core.fem.assembly import load
from ventcel_core.fem.field import total
from ventcel_core.fem.lifts import Lift
from ventcel_core.fem.rough import subdivision
from ventcel_core.fem.rough.sources import Source
from ventcel_core.formulas import parse
from ventcel_core.mesh.straight import Mesh
from ventcel_core.notes import gathering, texts

PI, (X, Y) = math.pi, sympy.symbols("x y")
CUT_DISK = -2 * (math.asin(0.3) + 0.3 * math.sqrt(0.91))
SPIKE = "exp(-((x - 0.3)^2 + y^2)/0.003^2)/(pi*0.003^2)"


@pytest.fixture(scope="module")
def disk():
    return Disk().mesh(0.2).curved(3)


def total_load(mesh, f, g, degree=1):
    """∫f + ∫g, since the basis functions sum to 1; and the notes."""
    with gathering() as notes:
        system = assemble(Ventcel(mesh.straight.domain, f, g), mesh, degree)
    return system.load.sum(), " ".join(texts(notes))


@pytest.mark.parametrize(
    ("f", "g", "integral", "remark"),
    [
        (SPIKE, 0, 1, "finer than the cells"),
        ("1e-6/(1e-6 + r^2)^2", 0, PI / (1 + 1e-6), "finer than the cells"),
        ("exp((x - 1)/0.001)", 0, 2e-3 * PI * ive(1, 1000), "finer than the cells"),
        ("1/(1 + exp((r - 0.5)/0.002))", 0, PI / 4 + PI**3 * 4e-6 / 3, ""),
        ("1 + tanh((0.5 - r)/0.004)", 0, PI / 2 + PI**3 * 8e-6 / 3, ""),
        (0, "x^900", 2 * beta(450.5, 0.5), ""),
        ("sign(x - 0.3)", 0, CUT_DISK, "not smooth at (0.3, "),
        ("1e6 (1 - sign(r - 0.001))", 0, 2 * PI, "not smooth"),
        ("max(x, y)", 0, 2 * math.sqrt(2) / 3, ""),
        ("1/r", 0, 2 * PI, "not smooth at (0, 0)"),
        ("log(r)", 0, -PI / 2, "not smooth at (0, 0)"),
        ("sqrt(1 - r^2)", 0, 2 * PI / 3, "not smooth"),
        (0, "sign(y - 0.3)", -4 * math.asin(0.3), "not smooth"),
        (0, "|y|^(-1/4)", 2 * beta(3 / 8, 1 / 2), "not smooth"),
        (0, "max(0, 1 - |y|/0.0001)", 2e-4, ""),
        (0, "exp(-theta^2/1e-4)", 0.01 * math.sqrt(PI), "varies near (1, "),
        (0, "exp(-sin(theta)^2/1e-4)", 2 * PI * ive(0, 5000), "finer than the cells"),
        (0, "nx exp(-(theta - 1)^2/1e-6)", 1e-3 * math.sqrt(PI) * math.cos(1), ""),
        (0, "H (1 + sign(0.01 - |theta - 1|))/2", 0.02, "seems not to be smooth"),
        ("(x^2 - 0.09)/(x - 0.3)", 0, 0.3 * PI, ""),
        ("sign(1 - r)", 0, PI, ""),
        (0, "|nx - 0.6|", 3.2 + 2.4 * math.asin(0.6), ""),
        (lambda x, y: np.sign(x - 0.3), 0, CUT_DISK, "seems not to be smooth near (0.3, "),
        (lambda x, y: 1 / np.hypot(x, y), 0, 2 * PI, "seems not to be smooth near (0, 0)"),
        (0, lambda x, y: 1 if y > 0.3 else -1, -4 * math.asin(0.3), "seems not to be smooth"),
    ],
)
def test_integrals_of_rough_data(disk, f, g, integral, remark):
    computed, notes = total_load(disk, f, g, degree=2)
    assert computed == pytest.approx(integral, rel=2e-5)
    assert remark in notes and "too rough" not in notes


@pytest.mark.parametrize(
    ("f", "g", "integral"),
    [("1/r", 0, 2 * PI), ("|x|", 0, PI / 2), (0, "|z - 0.3|", 2 * PI * 1.09)],
)
def test_integrals_of_rough_data_in_space(f, g, integral):
    computed, notes = total_load(Ball().mesh(0.7).curved(2), f, g)
    assert computed == pytest.approx(integral, rel=5e-5)
    assert "too rough" not in notes


@pytest.mark.parametrize(
    ("f", "integral"),
    [("r^(-1.9)", 20 * PI), ("sin(5000x)^2", PI / 2), ("0.01 + sign(r - 0.9999999)", -0.99 * PI)],
)
def test_what_cannot_be_resolved_is_said(disk, monkeypatch, f, integral):
    monkeypatch.setattr(subdivision, "MAX_POINTS", 100_000)
    with pytest.warns(AccuracyWarning, match="too rough") as caught:
        solution = solve(Ventcel(Disk(), f, 0), disk, 1)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in solution.notes
    assert solution.trace.integral() == pytest.approx(integral, rel=0.1)


@pytest.mark.parametrize(
    "u", ["y exp(x)", "sin(10x) cos(7y)", "1/(1 + 25 r^2)", "exp(-20 r^2)", "sqrt(1.2 - x)"]
)
@pytest.mark.parametrize("degree", [1, 4])
def test_smooth_data_keeps_the_usual_rules(disk, u, degree):
    problem = Ventcel.from_solution(Disk(), u)
    with warnings.catch_warnings(action="error"):
        solution = solve(problem, disk, degree)
        errors = solution.errors()
    space = solution.space
    usual = load(space, lambda x: problem.f(*x), Lift())
    usual += load(space.trace, lambda x: problem.g(*x), Lift())
    assert np.array_equal(assemble(problem, disk, degree).load, usual)

    def reference(x):
        return problem.exact.value_and_gradient(*x)

    assert errors == total(solution.cell_norms(reference, reference))
    assert not solution.notes


@pytest.mark.parametrize(
    "f", ["exp(-10 r^2)", lambda x, y, z: np.exp(-10 * (x * x + y * y + z * z))]
)
def test_a_wide_bump_in_space_is_not_split(monkeypatch, f):
    monkeypatch.setattr(subdivision._Splitter, "run", lambda *_: pytest.fail("split"))
    assert not solve(Ventcel(Ball(), f, 0), Ball().mesh(0.3).curved(2), 2).notes


def test_a_thin_layer_along_gamma_is_found(disk):
    computed, notes = total_load(disk, "1 + sign(r - 0.9995)", 0)
    assert computed == pytest.approx(2 * PI * (1 - 0.9995**2), rel=0.01)
    assert "too rough" in notes


def test_a_root_that_vanishes_on_gamma_is_solved(disk):
    """Rounding gives 1 − r² either sign there. The second u is flat on Γ, so its g is 0."""
    constant = solve(Ventcel(Disk(), 0, "1 + sqrt(1 - r^2)"), disk, 2)
    assert constant.values == pytest.approx(1, abs=1e-4)
    bump = solve(Ventcel.from_solution(Disk(), "(1 - r^2)^3.5"), disk, 2)
    assert bump.integral() == pytest.approx(np.pi / 4.5, rel=1e-3)
    assert not any("too rough" in note for note in bump.notes)


def test_a_function_that_rounding_leaves_undefined_on_gamma_is_refused(disk):
    problem = Ventcel(Disk(), 0, lambda x, y: 1 + np.sqrt(1 - x * x - y * y))
    with pytest.raises(InputError, match="root or logarithm of a negative number"):
        solve(problem, disk, 2)


def test_the_error_of_a_rough_solution_is_the_methods_own():
    """|x|³ is a cubic on each side of x = 0, so P3 is nearly as good as on a smooth solution."""
    solution = solve(Ventcel.from_solution(Disk(), "|x|^3"), Disk().mesh(0.05).curved(3), 3)
    assert solution.errors()["l2_bulk"] == pytest.approx(1e-7, rel=0.3)
    assert len(solution.notes) == 1 and "u is not smooth at (0, " in solution.notes[0]


def test_errors_for_a_jump_fall_steadily_against_the_fourier_series():
    """g = sign(y) = Σ 4 sin(nθ)/(πn) over odd n, and mode n is divided by 1 + n + n²."""
    n, angles = np.arange(1, 4001, 2), np.linspace(0, 2 * PI, 997, endpoint=False)
    series = np.sin(np.outer(angles, n)) @ (4 / (PI * n * (1 + n + n**2)))
    circle, errors = np.column_stack([np.cos(angles), np.sin(angles)]), []
    for size in 0.4, 0.2, 0.1, 0.05:
        mesh = Disk().mesh(size)
        solution = solve(Ventcel(Disk(), 0, "sign(y)"), mesh.curved(2), 1)
        errors.append(np.linalg.norm(solution(circle) - series))
    slopes = -np.diff(np.log2(errors))
    assert min(slopes) > 1.5 and slopes[-1] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("domain", "u", "kappa", "bound"),
    [
        (Disk(), "besseli(0, sqrt(x^2 + y^2))", 1, 1e-5),
        (Disk(), "(1 - cos(x))/x^2", 0, 1e-5),
        (Disk(), "(1 - cos(r))/r^2", 0, 1e-5),
        (Disk(), "r^3 cos(3 theta)", 0, 1e-4),
        (Disk(), "sin(3.7 r)/(3.7 r)", 0.3, 1e-4),
        (Disk(), "(1 - cos(0.7x))/x^2", 0, 1e-5),
        (Disk(), "(exp(x) - exp(0.3))/(x - 0.3)", 0, 1e-5),
        (Ball(), "sinh(r)/r", 1, 2e-3),
    ],
)
def test_removable_singularities_are_smooth(domain, u, kappa, bound):
    mesh = domain.mesh(0.2 if domain.dim == 2 else 0.5).curved(3)
    solution = solve(Ventcel.from_solution(domain, u, kappa=kappa), mesh, 3)
    assert solution.errors()["l2_bulk"] < bound
    assert not solution.notes


def test_cancellation_beside_a_removable_singularity_is_mended():
    """In floats this formula is 0 for |x| < 1e-8, and it has no value at 0."""
    source = Source(Ventcel(Disk(), "(1 - cos(x))/x^2", 0).f, "f", Disk(), on_boundary=False)
    x = np.append(0, np.geomspace(1e-17, 1, 200))
    expected = np.sinc(x / (2 * PI)) ** 2 / 2
    np.testing.assert_allclose(source.values(np.array([x, 0 * x])), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("u", "rate"),
    [("((x - 1)^2 + y^2)^(5/4) cos(2.5 atan2(y, 1 - x))", 2.5), ("(x^2 + y^2)^0.75", 1.5)],
)
def test_integrable_singularities_converge_as_their_smoothness_allows(u, rate):
    """ρ^s lies in H^(s + 1 − ε) of the plane, so the gradient's error falls as h^s."""
    problem, coarse = Ventcel.from_solution(Disk(), u), Disk().mesh(0.2)
    meshes = coarse, coarse.refined().refined()
    first, second = (solve(problem, mesh.curved(4), 4) for mesh in meshes)
    slope = np.log(first.errors()["grad_bulk"] / second.errors()["grad_bulk"]) / np.log(4)
    assert slope == pytest.approx(rate, abs=0.35)
    assert ["is not smooth" in text for text in second.notes] == [True]


@pytest.mark.parametrize(
    ("domain", "u", "fault"),
    [
        (Disk(), sympy.Piecewise((X, X > 0), (0, True)), "has a kink"),
        (Disk(), sympy.Piecewise((1, (X > 0.5) & (Y > 0)), (0, True)), "jumps"),
        (Disk(), "x/r", "jumps"),
        (Disk(), "sqrt(1 - cos(x))", "has a kink"),
        (Disk(), "asin(sin(3x))", "has a kink"),
        (Disk(), "atan(1/x)", "jumps"),
        (Annulus(), "atan2(y, x)", "jumps"),
        (Annulus(), "cos(theta/2)", "has a kink"),
        (Ball(), "atan2(y, x)", "jumps"),
    ],
)
@pytest.mark.parametrize(
    "pose",
    [
        Ventcel.from_solution,
        SurfaceProblem.from_solution,
        lambda domain, u: Ventcel(domain, 0, 0, exact=u),
    ],
    ids=["derived", "surface", "beside data"],
)
def test_a_jump_or_kink_is_refused_however_it_is_given(domain, u, fault, pose):
    if u == "x/r" and pose == SurfaceProblem.from_solution:
        u = "x/sqrt(x^2 + (y - 1)^2)"
    with pytest.raises(InputError, match=f"solution u {fault}"):
        solve(pose(domain, u), domain.mesh(0.3 * domain.dim - 0.3).curved(2), 1)


@pytest.mark.parametrize(
    ("text", "domain", "on_boundary", "exponent", "codimension"),
    [
        ("((x - 0.3)^2 + 100 y^2)^(-0.35)", Disk(), False, -0.7, 2),
        ("(x^2 - 0.6x + 0.09 + y^2)^0.25", Disk(), False, 0.5, 2),
        ("1/(x + 2y - 0.1)", Disk(), False, -1, 1),
        ("log(x^2 + y^2)", Ball(), False, 0, 2),
        ("r^3", Ball(), False, 3, 3),
        ("sqrt(1 - x)", Disk(), True, 1, 1),
        ("1/(1 - z)", Ball(), True, -2, 2),
    ],
)
def test_strength_of_a_singularity(text, domain, on_boundary, exponent, codimension):
    formula = Ventcel(domain, parse(text, "xyz"), 0).f
    (seam,) = (feature for feature in features(formula.expression) if feature.is_seam)
    found = singularities(formula, seam.part, domain, on_boundary)
    assert found
    for point in found:
        assert point.exponent == pytest.approx(exponent, abs=0.02)
        assert point.codimension == codimension


def test_a_boundary_layer_that_the_mesh_cannot_follow_is_noted(disk):
    """u = 1/(1 + √κ I₁/I₀) on Γ. Where there is no note, the value is good to 2%."""
    for kappa in np.geomspace(1, 1e6, 13):
        with gathering():
            solution = solve(Ventcel(Disk(), 0, 1, kappa=kappa), disk, 2)
        root = math.sqrt(kappa)
        error = solution.trace.integral() / (2 * PI) * (1 + root * ive(1, root) / ive(0, root)) - 1
        assert abs(error) > 1e-3 if solution.notes else abs(error) < 0.02


def test_a_domain_of_the_users_own_needs_no_hash(disk):
    @dataclass
    class Mine(Domain):
        dim, bounds = 2, ((-1, -1), (1, 1))
        project, project_with_derivative = Disk().project, Disk().project_with_derivative
        normal, curvature = Disk().normal, Disk().curvature

    mesh = Mesh(Mine(), disk.straight.vertices, disk.straight.cells).curved(3)
    assert total_load(mesh, "1/r", "sin(y)/y") == total_load(disk, "1/r", "sin(y)/y")


@pytest.mark.parametrize("m", [1, 2, 3])
def test_pieces_tile_their_simplex(m):
    pieces = subdivision.Pieces(np.zeros(1, int), np.eye(m + 1)[None]).split().split()
    points = np.random.default_rng(0).dirichlet(np.ones(m + 1), 200)
    holders = (points @ np.linalg.inv(pieces.corners) > 0).all(axis=2).sum(axis=0)
    assert (holders == 1).all()
    assert np.abs(np.linalg.det(pieces.corners)) == pytest.approx(4.0**-m)
