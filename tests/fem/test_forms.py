"""The public spaces, forms and fields, against closed forms and identities."""

from math import pi

import numpy as np
import pytest
import sympy
from scipy.sparse import block_array
from scipy.sparse.linalg import spsolve

from ventcel_core import (
    AccuracyWarning,
    Annulus,
    Ball,
    Disk,
    Ellipse,
    InputError,
    SolveError,
    Ventcel,
    lagrange_space,
    load,
    mass,
    solve,
    stiffness,
)
from ventcel_core.fem import lifted_map
from ventcel_core.fem.solvers import linear

x, y = sympy.symbols("x y")


def one(V):
    return V.field(np.ones(V.size))


@pytest.fixture(scope="module")
def mesh():
    return Disk().mesh(0.2).curved(4)


@pytest.fixture(scope="module")
def V(mesh):
    return lagrange_space(mesh, 3)


def energy(form, u):
    values = form.space.interpolate(u)
    return values @ form.matrix() @ values


@pytest.mark.parametrize("c", ["1 + x^2", 1 + x**2, lambda x, y: 1 + x * x], ids=type)
def test_forms_with_a_coefficient_on_the_disk(V, c):
    assert energy(mass(V, c), "y") == pytest.approx(pi / 4 + pi / 24, rel=V.best_error)
    assert energy(stiffness(V, c), "y") == pytest.approx(pi + pi / 4, rel=V.best_error)
    assert energy(mass(V.trace, c), "y") == pytest.approx(pi + pi / 4, rel=V.best_error)
    assert energy(stiffness(V.trace, c), "y") == pytest.approx(pi + 3 * pi / 4, rel=V.best_error)


def test_forms_with_a_coefficient_on_the_ball_and_the_sphere():
    mesh = Ball().mesh(0.5).curved(4)
    V, Q = lagrange_space(mesh, 3), lagrange_space(mesh.boundary, 3)
    assert energy(mass(V, "x^2"), "y") == pytest.approx(4 * pi / 105, rel=1e-3)
    assert energy(stiffness(V, "x^2"), "y") == pytest.approx(4 * pi / 15, rel=1e-3)
    for space in V.trace, Q:
        assert energy(mass(space, "H nx^2"), "y") == pytest.approx(8 * pi / 15, rel=1e-3)
        assert energy(stiffness(space, "x^2"), "y") == pytest.approx(16 * pi / 15, rel=1e-3)


def test_a_coefficient_is_taken_at_the_lifted_point():
    """On a polygon r² is below 1, and at the lifted points it is 1."""
    V = lagrange_space(Disk().mesh(0.5).curved(1), 2)
    difference = mass(V.trace, "x^2 + y^2") - mass(V.trace)
    assert abs(difference.matrix()).max() < 1e-15
    exact = mass(V, "x^2 + y^2").matrix(geometry=lifted_map)
    assert exact.sum() == pytest.approx(pi / 2, rel=1e-8)


@pytest.mark.filterwarnings("ignore::ventcel_core.AccuracyWarning")
@pytest.mark.parametrize(
    ("c", "integral"),
    [
        ("exp(-1e5 ((x - 0.13)^2 + y^2))", pi / 1e5),
        ("1/r", 2 * pi),
        ("1 + sign(0.3 - r)", 2 * pi * 0.09),
        (lambda x, y: np.hypot(x, y) < 0.3, pi * 0.09),
    ],
)
def test_a_rough_coefficient_is_integrated(V, c, integral):
    assert mass(V, c).matrix().sum() == pytest.approx(integral, rel=1e-4)
    assert energy(stiffness(V, c), "x") == pytest.approx(integral, rel=1e-4)


def test_forms_add_and_scale_as_their_matrices_do(V, mesh):
    a, b, c = stiffness(V), mass(lagrange_space(mesh, 3), "x"), mass(V.trace)
    form = sum([a * 2, np.float64(3) * b, -c / 4]) - sympy.Rational(1, 2) * a
    expected = 1.5 * a.matrix() + 3 * b.matrix() - c.matrix() / 4
    assert abs(form.matrix() - expected).max() < 1e-12
    assert repr(2 * b + c).startswith("∫_Ω 2 (x) u v + ∫_Γ u v, on P3 with")


@pytest.mark.parametrize("domain", [Ellipse(), Ball()], ids=str)
def test_restriction(domain):
    mesh = domain.mesh(0.5).curved(2)
    V, Q, R = (
        lagrange_space(*pair) for pair in [(mesh, 3), (mesh.boundary, 3), (mesh.boundary, 4)]
    )
    T = V.restriction(Q)
    assert T.shape == (Q.size, V.size) and set(T.data) == {1} and T.nnz == Q.size
    np.testing.assert_allclose(T @ V.interpolate("y e^x"), Q.interpolate("y e^x"), atol=1e-14)
    for space in Q, R:
        T = V.restriction(space)
        ours, theirs = (mass(W).matrix(extra_degree=16) for W in (space, V.trace))
        assert abs(T.T @ ours @ T - theirs).max() < 1e-12
    np.testing.assert_allclose(V.restriction(Q).T @ load(Q, "x nx"), load(V.trace, "x nx"))


def test_loads_and_integrals_are_those_of_the_exact_domain():
    V = lagrange_space(Disk().mesh(0.4).curved(1), 2)
    assert load(V, "x^2").sum() == pytest.approx(pi / 4, rel=1e-6)
    assert load(V.trace, "nx x").sum() == pytest.approx(pi, rel=1e-10)
    one = V.field(V.interpolate(1))
    assert (one.integral(), one.trace.integral()) == pytest.approx((pi, 2 * pi), rel=1e-8)


@pytest.mark.parametrize("surface", [False, True])
def test_errors_are_the_same_however_the_solution_is_given(surface):
    mesh = Ball().mesh(0.6, surface=surface).curved(2)
    V = lagrange_space(mesh, 2)
    u = V.field(V.interpolate(lambda x, y, z: y * np.exp(x)))
    expected = u.errors("y e^x")
    assert 0 < expected["l2_surface"] < 2e-2
    assert u.errors(y * sympy.exp(x)) == expected
    assert u.errors(lambda x, y, z: y * np.exp(x)) == pytest.approx(expected, rel=1e-8)
    assert u.errors(0) == pytest.approx(u.norms())


def test_interpolation_holds_at_the_lifted_nodes_and_at_removable_poles():
    V = lagrange_space(Disk().mesh(0.4).curved(1), 3)
    on_gamma = V.trace.interpolate("x^2 + y^2")
    assert set(on_gamma.round(13)) == {0, 1}
    node = V.nodes[-1]
    assert V.interpolate(f"sin(x - {node[0]:.17g})/(x - {node[0]:.17g})")[-1] == pytest.approx(1)
    with pytest.raises(InputError, match="not finite at"):
        V.interpolate("sqrt(x)")


@pytest.mark.filterwarnings("ignore:load.V, u. integrates")
def test_a_field_may_be_a_source_a_coefficient_or_a_solution(V):
    u = V.field(V.interpolate("1 + x y"))
    assert abs(load(V, u) - load(V, "1 + x y")).sum() < V.best_error * load(V, u).sum()
    assert abs((mass(V.trace, u) - mass(V.trace, "1 + x y")).matrix()).max() < 1e-6
    assert max(u.errors(u).values()) < 1e-10


@pytest.mark.parametrize(
    ("domain", "u", "c", "flux"),
    [
        (Disk(), "x^2 + y^2", 1, 4 * pi),
        (Disk(), "x", "x", pi),
        (Disk(), "x", "(1 + sign(x))/2", 2),
        (Ellipse(), "x^2 + y e^x", 1, 3 * pi),
        (Annulus(), "log(r)", lambda x, y: np.hypot(x, y) < 0.7, -2 * pi),
        (Ball(), "x^2 + y z", 1, 8 * pi / 3),
    ],
)
def test_flux(domain, u, c, flux):
    V = lagrange_space(domain.mesh(0.15 if domain.dim == 2 else 0.5).curved(4), 4)
    assert V.field(V.interpolate(u)).flux(c) == pytest.approx(flux, rel=1e-3)


@pytest.mark.parametrize("limit", [0, np.inf])
def test_a_form_solves_as_the_named_problem_and_as_scipy_do(V, monkeypatch, limit):
    monkeypatch.setattr(linear, "DIRECT_LIMIT", {2: limit})
    form = stiffness(V, "1 + x^2") + stiffness(V.trace, "2 + y") + 3 * mass(V.trace)
    for f in "x", "e^y":
        vector = load(V, f) + load(V.trace, "nx")
        values = form.solve(vector).values
        np.testing.assert_allclose(values, spsolve(form.matrix(), vector), atol=1e-11)
    named = solve(Ventcel(Disk(), f, "nx", 3, "2 + y", sigma="1 + x^2"), V.mesh, 3)
    np.testing.assert_allclose(values, named.values, atol=1e-13)
    assert named.flux() == pytest.approx(-load(V, f).sum(), rel=1e-3)


def test_a_bulk_and_a_surface_unknown(mesh):
    """Elliott and Ranner's problem. u = x and v = 2x give f = x and g = 5x."""
    V, Q = lagrange_space(mesh, 3), lagrange_space(mesh.boundary, 3)
    T, M = V.restriction(Q), mass(Q).matrix()
    bulk = (stiffness(V) + mass(V) + mass(V.trace)).matrix()
    surface = (stiffness(Q) + 2 * mass(Q)).matrix()
    A = block_array([[bulk, -T.T @ M], [-M @ T, surface]], format="csc")
    u, v = np.split(spsolve(A, np.concatenate([load(V, "x"), load(Q, "5x")])), [V.size])
    assert V.field(u).errors("x")["l2_bulk"] < V.best_error
    assert Q.field(v).errors("2x")["l2_surface"] < V.best_error


def test_a_form_without_mass_is_solved_with_zero_mean(V):
    form = stiffness(V)
    u = form.solve(load(V, -4) + load(V.trace, 2), zero_mean=True)
    assert u.errors("r^2 - 1/2")["l2_bulk"] < 1e-6 and abs(u.integral()) < 1e-14
    with pytest.raises(InputError, match=r"must be 0, and is 3\.14159"):
        form.solve(load(V, 1), zero_mean=True)
    with pytest.raises(InputError, match="zero_mean=True"):
        form.solve(load(V, "x"))
    with pytest.raises(InputError, match="fixes it already"):
        (form + mass(V)).solve(load(V, "x"), zero_mean=True)


def test_a_mean_that_the_form_barely_fixes_gets_a_warning(V):
    with pytest.warns(AccuracyWarning, match="mean may be poor"):
        (stiffness(V) + 1e-12 * mass(V)).solve(load(V, "x"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("k", [1, 3, 5])
@pytest.mark.parametrize(("sigma", "kappa"), [(1, -20), (1, -1), (0, "max(x, 0)")])
def test_a_form_that_is_not_positive_is_sent_elsewhere(mesh, k, sigma, kappa):
    V = lagrange_space(mesh, k)
    with pytest.raises(SolveError, match=r"^The form seems not to be positive.*spsolve"):
        (stiffness(V, sigma) + mass(V, kappa)).solve(load(V, "e^x"))


def test_time_steps_with_the_mass_keep_a_constant_and_those_with_a_load_are_warned_of():
    V = lagrange_space(Disk().mesh(0.2).curved(1), 1)
    M, u = mass(V) + mass(V.trace), V.field(np.ones(V.size))
    a = M + 0.1 * stiffness(V)
    for _ in range(50):
        u = a.solve(M @ u)
    assert u.values == pytest.approx(1, abs=1e-12)
    assert mass(V.trace) @ u == pytest.approx(mass(V.trace).matrix() @ u.values)
    for space in V, V.trace:
        with pytest.warns(AccuracyWarning, match=r"Use mass\(V\) @ u"):
            load(space, u)


def test_a_coefficient_that_changes_after_its_form_is_made_is_refused(V):
    late = sum(mass(V, lambda x, y: c + 0 * x) for c in (1, 10))  # noqa: B023
    bound = sum(mass(V, lambda x, y, c=c: c + 0 * x) for c in (1, 10))
    assert bound.matrix().sum() == pytest.approx(11 * pi)
    u = V.field(np.ones(V.size))
    used = mass(V, u)
    used.solve(used @ u)
    u.values[:] = 2
    for use in late.matrix, lambda: used.solve(u.values), lambda: used @ u:
        with pytest.raises(InputError, match="has changed since"):
            use()


@pytest.mark.parametrize("factor", [1, 1e-6])
def test_a_form_notes_a_boundary_layer_that_its_cells_cannot_follow(V, factor):
    a = factor * (stiffness(V) + mass(V, "1e6 (1 + x^2)") + mass(V.trace))
    with pytest.warns(AccuracyWarning, match="boundary layer of width 0.0007"):
        a.solve(load(V.trace, 1))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda V: lagrange_space(V.mesh.straight, 2), "curved mesh is needed"),
        (lambda V: lagrange_space(V.mesh, 0), "whole number from 1"),
        (lambda V: stiffness(V.mesh), "A space is needed"),
        (lambda V: load(V.mesh, 1), "A space is needed"),
        (lambda V: mass(V) + mass(lagrange_space(V.mesh, 2)), "different unknowns"),
        (lambda V: mass(V) + mass(lagrange_space(V.mesh.boundary, 3)), "different unknowns"),
        (lambda V: mass(V) + mass(lagrange_space(V.mesh.straight.curved(2), 3)), "different"),
        (lambda V: mass(V) + mass(V).matrix(), "form.matrix"),
        (lambda V: x * mass(V), r"mass\(V, c\)"),
        (lambda V: mass(V, float("nan")), "finite"),
        (lambda V: mass(V, "nx"), "nx"),
        (lambda V: mass(V, "1/r^2").matrix(), "coefficient c is not finite at"),
        (lambda V: mass(V, "sqrt(x)").matrix(), "coefficient c is not finite at"),
        (lambda V: mass(V.trace).solve(load(V, 1)), "vanishes inside"),
        (lambda V: mass(V).solve("x"), "shape"),
        (lambda V: V.field(np.ones(3)), "shape"),
        (lambda V: V.field(np.full(V.size, np.nan)), "not finite"),
        (lambda V: V.field(np.full(V.size, 1j)), "complex"),
        (lambda V: V.restriction(V), "not on the boundary"),
        (lambda V: V.restriction(lagrange_space(V.mesh.straight.curved(2).boundary, 3)), "same"),
        (lambda V: V.field(V.interpolate(1)).trace.flux(), "no flux"),
        (lambda V: load(V, one(V).trace), "lives on the boundary of"),
        (lambda V: one(V).errors(one(V).trace), "lives on the boundary of"),
        (lambda V: load(V, one(lagrange_space(Ball().mesh(0.7).curved(1), 1))), "lives on"),
        (lambda V: stiffness(V, np.diag([1, 2])), "scalars"),
        (lambda V: stiffness(V, sympy.eye(2)), "scalars"),
        (lambda V: mass(V) @ np.ones(3), "shape"),
        (lambda V: mass(V) @ one(lagrange_space(V.mesh, 1)), "other unknowns"),
    ],
)
def test_mistakes_are_named(V, mistake, cause):
    with pytest.raises(InputError, match=cause):
        mistake(V)


def test_a_root_may_vanish_on_the_boundary():
    """There rounding gives 1 − r² either sign. The hemisphere has volume 2π/3."""
    V = lagrange_space(Disk().mesh(0.2).curved(3), 3)
    dome = V.field(V.interpolate("sqrt(1 - r^2)"))
    assert dome.integral() == pytest.approx(2 * np.pi / 3, rel=0.01)
    with pytest.raises(InputError, match="not finite"):
        V.interpolate("sqrt(1 - 1e-12 - r^2)")
