"""The formulas of "The theorem" that its notebook does not check, and its pencil exercises."""

import numpy as np
import pytest
import sympy as sp

from ventcel_core import Disk, Ellipse, predicted_rate

x, y = X = sp.symbols("x y", real=True)
ANGLES = 2 * np.pi * np.arange(64) / 64
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def gradient(u):
    return sp.Matrix([u.diff(x), u.diff(y)])


def laplacian(u):
    return u.diff(x, 2) + u.diff(y, 2)


def on_circle(f, radius=1.0):
    values = sp.lambdify(X, f)(radius * np.cos(ANGLES), radius * np.sin(ANGLES))
    return 2 * np.pi * radius * np.mean(values)


def on_ring(f, inner=0.0, outer=1.0):
    radii = inner + (outer - inner) * (NODES[:, None] + 1) / 2
    values = radii * sp.lambdify(X, f)(radii * np.cos(ANGLES), radii * np.sin(ANGLES))
    return np.pi * (outer - inner) * WEIGHTS @ values.mean(axis=1)


def mode(m):
    return sp.re(sp.expand((x + sp.I * y) ** m))


def test_the_negative_norms_of_waves():
    """The maximum in the definition, over linear elements on a fine polygon."""
    step, identity = 2 * np.pi / 400, np.eye(400)
    angles, shift = step * np.arange(400), np.roll(identity, 1, axis=0)
    M = step * (4 * identity + shift + shift.T) / 6
    K = (2 * identity - shift - shift.T) / step
    m, sizes = np.array([0, 2, 7]), np.array([0.1, 1, 3])
    waves = sizes[:, None] * np.cos(m[:, None] * angles)
    squares, d = np.array([wave @ M @ wave for wave in waves]), waves.sum(axis=0)
    negative = M @ d @ np.linalg.solve(K + M, M @ d)
    assert negative == pytest.approx(np.sum(squares / (1 + m**2)), rel=1e-3)
    assert np.sum(squares / np.sqrt(1 + m**2)) <= np.sqrt(squares.sum() * negative)


def test_the_coefficients_of_the_consistency_error_to_first_order():
    random, small = np.random.default_rng(0), 1e-6
    Dw = small * random.standard_normal((3, 3))
    J = np.eye(3) - Dw
    assert np.linalg.det(J) - 1 == pytest.approx(-Dw.trace(), abs=1e-10)
    bulk = np.linalg.det(J) * np.linalg.inv(J.T @ J) - np.eye(3)
    assert bulk == pytest.approx(Dw + Dw.T - Dw.trace() * np.eye(3), abs=1e-10)

    curvatures, d = np.array([[2, 0.5], [0.5, -1]]), small
    tangents = np.vstack([np.eye(2) + d * curvatures, small * random.standard_normal(2)])
    metric, H = tangents.T @ tangents, curvatures.trace()
    area = np.sqrt(np.linalg.det(metric))
    assert area - 1 == pytest.approx(H * d, abs=1e-10)
    surface = area * np.linalg.inv(metric) - np.eye(2)
    assert surface == pytest.approx(d * (H * np.eye(2) - 2 * curvatures), abs=1e-10)


def test_smooth_functions_take_the_derivative_off_the_step():
    u, z, d, kappa = x**3 + y**2 + x, x * y + x**2 + y + 1, 1 + x * y + x, 3
    n = sp.Matrix(X)
    w, du, dz = -d * n, gradient(u), gradient(z)
    Dw = w.jacobian(X)
    before = ((Dw + Dw.T) * du).dot(dz) - Dw.trace() * (du.dot(dz) + kappa * u * z)
    phi = du.dot(dz) - 2 * n.dot(du) * n.dot(dz) + kappa * u * z
    inside = w.dot(du) * (laplacian(z) - kappa * z) + w.dot(dz) * (laplacian(u) - kappa * u)
    assert on_ring(before) == pytest.approx(on_circle(d * phi) - on_ring(inside))


@pytest.mark.parametrize("m", [1, 3, 8])
def test_the_modes_of_the_disk(m):
    zeta, t = mode(m), 0.1
    grad = gradient(zeta)
    along, across = x * grad[1] - y * grad[0], x * grad[0] + y * grad[1]
    assert sp.expand(grad.dot(grad) - m**2 * (x**2 + y**2) ** (m - 1)) == 0
    assert on_circle(along**2) == pytest.approx(np.pi * m**2)
    assert on_circle(across**2) == pytest.approx(np.pi * m**2)
    assert on_ring(grad.dot(grad), 1 - t) <= 2 * np.pi * t * m**2

    alpha, beta = 2, 3
    z = zeta / (beta * m**2 + m + alpha)
    radial = x * z.diff(x) + y * z.diff(y)
    turned = x * z.diff(y) - y * z.diff(x)
    twice = x * turned.diff(y) - y * turned.diff(x)
    assert sp.expand(-beta * twice + radial + alpha * z - zeta) == 0


def test_the_first_integration_by_parts_with_the_weight():
    q, t, rho = (1 + x + x * y) ** 2, 0.2, sp.sqrt(x**2 + y**2)
    weighted = t * on_ring(laplacian(q), 0, 1 - t) + on_ring((1 - rho) * laplacian(q), 1 - t)
    assert weighted == pytest.approx(on_ring((x * q.diff(x) + y * q.diff(y)) / rho, 1 - t))


def test_rellich_s_identity_on_the_ball_and_a_function_that_is_not_harmonic():
    c = sp.Symbol("c")  # ζ = x₁ has the value c on the sphere, where the area is 2π dc
    along, across = (sp.integrate(2 * sp.pi * f, (c, -1, 1)) for f in (1 - c**2, c**2))
    assert (along, across) == (8 * sp.pi / 3, 4 * sp.pi / 3)
    grad, m, t = gradient((x**2 + y**2) ** 3), 6, 0.1
    assert on_ring(grad.dot(grad), 1 - t) == pytest.approx(np.pi * m * (1 - (1 - t) ** (2 * m)))


def test_the_orders_that_cubic_elements_need():
    norms = "l2_bulk", "grad_bulk", "l2_surface", "grad_surface"
    ellipse = Ellipse(1.5, 1)
    for shape, rates, least in [
        (ellipse, [3.5, 2.5, 4, 3], [3, 3, 2, 2]),
        (Disk(), [4, 3.5, 4, 4], [2, 2, 2, 2]),
    ]:
        assert [predicted_rate(2, 6, norm, shape) for norm in norms] == rates
        for norm, full, order in zip(norms, (4, 3, 4, 3), least, strict=True):
            assert min(r for r in (1, 2, 3) if predicted_rate(r, 3, norm, shape) == full) == order


def test_a_polygon_without_a_mean_gap_is_longer_than_the_circle():
    L = 0.01
    mean_radius = WEIGHTS @ (np.cos(L / 2) / np.cos(L / 2 * NODES)) / 2
    assert 1 - mean_radius == pytest.approx(L**2 / 12, rel=1e-3)
    assert 2 * np.sin(L / 2) / mean_radius / L - 1 == pytest.approx(L**2 / 24, rel=1e-3)
