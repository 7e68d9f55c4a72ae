"""The formulas of "The Ventcel problem", which has no code, and of its exercises."""

import numpy as np
import pytest
import sympy as sp
from numpy.polynomial.legendre import leggauss

x, y, z, s = sp.symbols("x y z s", real=True)
ALPHA, BETA, KAPPA = 2, 3, 5
ANGLES = 2 * np.pi * np.arange(64) / 64
NODES, WEIGHTS = (leggauss(16)[0] + 1) / 2, leggauss(16)[1] / 2
CIRCLE = {x: sp.cos(s), y: sp.sin(s)}


def gradient(u, variables=(x, y)):
    return sp.Matrix([sp.diff(u, variable) for variable in variables])


def laplacian(u):
    return u.diff(x, 2) + u.diff(y, 2)


def normal(variables=(x, y)):
    return sp.Matrix(variables) / sp.sqrt(sum(variable**2 for variable in variables))


def tangential_gradient(u, variables=(x, y)):
    n, whole = normal(variables), gradient(u, variables)
    return whole - n * n.dot(whole)


def tangential_divergence(w, variables=(x, y)):
    n, jacobian = normal(variables), w.jacobian(variables)
    return jacobian.trace() - n.dot(jacobian * n)


def beltrami(u, variables=(x, y)):
    """By its definition, on the unit circle or sphere."""
    return tangential_divergence(tangential_gradient(u, variables), variables)


def on_circle(u):
    return sp.lambdify((x, y), u)(np.cos(ANGLES), np.sin(ANGLES)) + 0 * ANGLES


def over_circle(u):
    return 2 * np.pi * on_circle(u).mean()


def over_disk(u):
    points = np.outer(np.cos(ANGLES), NODES), np.outer(np.sin(ANGLES), NODES)
    return 2 * np.pi * np.mean((sp.lambdify((x, y), u)(*points) + 0 * points[0]) * NODES @ WEIGHTS)


def mode(m):
    return sp.re(sp.expand((x + sp.I * y) ** m))


def test_on_a_curve_the_tangential_derivatives_are_those_in_arc_length():
    u, t, n = y * sp.exp(x), sp.Matrix([-y, x]), normal()
    u_s, u_ss = (u.subs(CIRCLE).diff(s, j).subs(s, sp.atan2(y, x)) for j in (1, 2))
    for rest in gradient(u) - u_s * t - n.dot(gradient(u)) * n:
        assert np.allclose(on_circle(rest), 0)
    assert np.allclose(on_circle(beltrami(u)), on_circle(u_ss))
    for rest in [*(tangential_gradient(y) - x * t), beltrami(y) + y]:
        assert np.allclose(on_circle(rest), 0)


def test_the_two_terms_of_the_laplace_beltrami_operator():
    space, point = (x, y, z), {x: 2 / 7, y: 3 / 7, z: 6 / 7}
    u, n = x * y**2 + z**3, normal(space)
    hessian, flux = sp.hessian(u, space), n.dot(gradient(u, space))
    first = tangential_divergence(gradient(u, space), space) - hessian.trace() + n.dot(hessian * n)
    second = tangential_divergence(flux * n, space) - flux * n.jacobian(space).trace()
    assert abs(first.xreplace(point)) < 1e-12 and abs(second.xreplace(point)) < 1e-12


def test_both_integrations_by_parts():
    u, v = x**3 * y + y**2 + x, 1 + x + x * y + y**2
    flux = normal().dot(gradient(u))
    f, g = KAPPA * u - laplacian(u), -BETA * beltrami(u) + flux + ALPHA * u
    inside = over_disk(gradient(u).dot(gradient(v)) + KAPPA * u * v)
    along = over_circle(BETA * tangential_gradient(u).dot(tangential_gradient(v)) + ALPHA * u * v)
    exchange = over_circle(flux * v)
    assert abs(exchange) > 1
    assert inside - exchange == pytest.approx(over_disk(f * v))
    assert along + exchange == pytest.approx(over_circle(g * v))


@pytest.mark.parametrize("m", [1, 2, 5])
def test_the_gradient_inside_does_not_control_that_along_the_boundary(m):
    inside, along = gradient(mode(m)), tangential_gradient(mode(m))
    assert over_disk(inside.dot(inside)) == pytest.approx(np.pi * m)
    assert over_circle(along.dot(along)) == pytest.approx(np.pi * m**2)


@pytest.mark.parametrize(
    ("p", "m", "dim"),
    [(x * y, 2, 2), (x**3 - 3 * x * y**2, 3, 2), (x * y, 2, 3), (x * y * z, 3, 3)],
)
def test_harmonic_polynomials_on_the_sphere(p, m, dim):
    space = (x, y, z)[:dim]
    point = dict(zip(space, (0.6, 0.8) if dim == 2 else (2 / 7, 3 / 7, 6 / 7), strict=True))
    assert float((beltrami(p, space) / p).xreplace(point)) == pytest.approx(-m * (m + dim - 2))
    assert float((normal(space).dot(gradient(p, space)) / p).xreplace(point)) == pytest.approx(m)


@pytest.mark.parametrize("beta", [0, 100])
def test_a_perfect_conductor(beta):
    u = (1 - x**2 - y**2) / 4 + sp.Rational(3, 2 * ALPHA) + x / (beta + 1 + ALPHA)
    g = -beta * beltrami(u) + normal().dot(gradient(u)) + ALPHA * u
    assert laplacian(u) == -1
    assert np.allclose(on_circle(g), 1 + np.cos(ANGLES))
    assert ALPHA * over_circle(u) == pytest.approx(np.pi + over_circle(g))


@pytest.mark.parametrize("u", [x, x**2 * y + y**3])
def test_corners_add_point_terms(u):
    v, corners = 1 + 2 * x + x * y**2 + 5 * x * y, [(0, 0), (1, 0), (1, 1), (0, 1)]
    sides = [
        {x: a + s * (c - a), y: b + s * (d - b)}
        for (a, b), (c, d) in zip(corners, corners[1:] + corners[:1], strict=True)
    ]
    us, vs = ([sp.Poly(w.xreplace(side), s) for side in sides] for w in (u, v))
    integrals = sum(
        (p.diff() * q.diff() + p.diff().diff() * q).integrate()(1)
        for p, q in zip(us, vs, strict=True)
    )
    jumps = [us[i - 1].diff()(1) - us[i].diff()(0) for i in range(4)]
    assert integrals == sum(jump * q(0) for jump, q in zip(jumps, vs, strict=True)) != 0
    assert u != x or jumps == [-1, 1, 1, -1]
