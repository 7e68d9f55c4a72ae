"""The formulas that Part IV derives by hand, in its text and in its pencil solutions."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

from ventcel_core import Disk, Torus, lagrange_space, load, mass, stiffness

ρ, ε, m, β, ξ, γ, z = sp.symbols("rho epsilon m beta xi gamma z", positive=True)
s, t, u, v = sp.symbols("s t u v", real=True)


def test_the_impedance_of_the_insulated_disk():
    w = sp.cosh(m * sp.log(ρ / (1 + ε)))
    assert sp.simplify(ρ * (ρ * w.diff(ρ)).diff(ρ) - m**2 * w) == 0
    assert w.diff(ρ).subs(ρ, 1 + ε) == 0
    Z = β * m / ε * sp.tanh(m * sp.log(1 + ε))
    assert sp.N((Z + β / ε * w.diff(ρ) / w).subs({ρ: 1, ε: 0.3, m: 3, β: 2}), chop=1e-12) == 0
    assert sp.expand(Z.series(ε, 0, 2).removeO() - β * m**2 * (1 - ε / 2)) == 0


def test_the_tensor_of_a_layer():
    exact = (1 + t * u) ** -2 * (1 + t * u) * (1 + t * v)  # u and v are the principal curvatures
    for integrand in (exact.series(t, 0, 3).removeO(), (1 - 2 * t * u) * (1 + t * (u + v))):
        mean = sp.expand(sp.integrate(integrand, (t, 0, ε)) / ε)
        assert [mean.coeff(ε, 0), mean.coeff(ε, 1)] == [1, (u + v) / 2 - u]


def test_a_flat_layer():
    w = sp.cosh(ξ * (ε - t))
    Z = (-β / ε * w.diff(t) / w).subs(t, 0)
    assert sp.simplify(Z - β * ξ / ε * sp.tanh(ξ * ε)) == 0
    assert sp.expand(Z.series(ε, 0, 3).removeO() - β * ξ**2 * (1 - (ξ * ε) ** 2 / 3)) == 0
    assert round(2 * np.pi / brentq(lambda x: x / np.tanh(x) - 1.01, 0.01, 1)) == 36


@pytest.mark.parametrize("q", range(1, 6))
def test_the_logarithm_gives_the_derivative_of_the_interpolant(q):
    δ = sp.Poly(sum((1 - z) ** n / n for n in range(1, q + 1)), z).all_coeffs()[::-1]
    for j in range(q + 1):
        basis = sp.interpolate([(-i, int(i == j)) for i in range(q + 1)], t)
        assert basis.diff(t).subs(t, 0) == δ[j]


@pytest.mark.parametrize("step", [0.01, 0.4, 0.6, 1e4])
def test_the_roots_of_the_second_order_formula(step):
    roots = np.roots([1 / 2, -2, 3 / 2 + step])
    assert (roots - 2) ** 2 == pytest.approx(1 - 2 * step)
    assert abs(roots).min() > 1
    assert step < 1 / 2 or abs(roots) ** 2 == pytest.approx(3 + 2 * step)


def test_a_short_wave_decouples_the_bulk_from_the_surface():
    A, B, F, G = sp.symbols("A B F G")
    error = A * sp.exp(-t * sp.sqrt(1 + ξ**2)) * sp.cos(ξ * s)  # t is the depth
    assert sp.simplify(error - error.diff(s, 2) - error.diff(t, 2)) == 0
    robin = (error - error.diff(t)).subs({s: 0, t: 0})
    assert sp.expand(robin - (sp.sqrt(1 + ξ**2) + 1) * A) == 0
    found = sp.solve([(robin - F - B).subs(ξ, 1e6), (1e12 + 2) * B - G - A], [A, B])
    scaled = [float((found[x] * c).subs({F: 2, G: 3})) for x, c in [(A, 1e6), (B, 1e12)]]
    assert scaled == pytest.approx([2, 3], rel=1e-5)


def test_the_exchange_and_the_surface_are_in_series():
    flux = sp.solve([(1 + m**2) * v + s, s - γ * (v - u)], [s, v])[s]
    assert sp.simplify(-u / flux - 1 / (1 + m**2) - 1 / γ) == 0


def residuals_at_rest(mesh):
    """Of the two equations in time, for u = x and v = 2x, which have f = 0 and g = 3x."""
    V, Q = lagrange_space(mesh, 3), lagrange_space(mesh.boundary, 3)
    R, S = stiffness(V) + mass(V) + mass(V.trace), stiffness(Q) + 2 * mass(Q)
    C = V.restriction(Q).T @ mass(Q).matrix()
    u_h, v_h = V.interpolate("x"), Q.interpolate("2x")
    in_bulk = R @ u_h - mass(V) @ u_h - C @ v_h
    on_surface = S @ v_h - mass(Q) @ v_h - C.T @ u_h - load(Q, "3x")
    return np.array([abs(in_bulk).max(), abs(on_surface).max()])


def test_the_blocks_in_time_are_the_stationary_ones_less_the_masses():
    mesh = Disk().mesh(0.4)
    coarse, fine = (residuals_at_rest(one.curved(3)) for one in (mesh, mesh.refined()))
    assert (np.log2(coarse / fine) > 2.5).all()  # a wrong term would leave the rate 1 or 2


def test_the_binding_rate():
    R = u * v**2 - 2 * v - v**3
    at_rest = {u: v + 2 / v}
    assert sp.expand(R.subs(at_rest)) == 0
    assert sp.expand(R.diff(v).subs(at_rest)) == 2 - v**2
    assert sp.expand(sp.integrate(R, v).subs(at_rest) - v**2 * (v**2 - 4) / 12) == 0
    assert sp.expand(R.subs({u: 3, v: s + 1})) == s - s**3


def test_the_speed_of_a_front():
    low, high, width = 0.8, 2.5, 0.1  # the zeros of R for u = 3.3
    front = high / (1 + sp.exp(high * s / (np.sqrt(2) * width)))
    speed, points = width * (high - 2 * low) / np.sqrt(2), np.linspace(-2, 2, 2001)
    value, first, second = (sp.lambdify(s, front.diff(s, n))(points) for n in range(3))
    rate = 3.3 * value**2 - 2 * value - value**3
    assert -speed * first - width**2 * second == pytest.approx(rate, abs=1e-10)
    assert speed * (first**2).sum() * 0.002 == pytest.approx(high**2 * (high**2 - 4) / 12)


def test_the_front_of_two_phases_is_at_rest():
    U = sp.tanh(s / (sp.sqrt(2) * ε))
    assert sp.expand(ε**2 * U.diff(s, 2) + U - U**3) == 0


def test_the_share_that_patches_cover():
    volume, area = Torus(1, 0.4).measures
    assert volume / area == pytest.approx(0.2)
    total = 3.3 * volume + 0.5 * 0.8 * area
    assert (total - 3 * volume) / (0.5 * 2 * area) == pytest.approx(0.46)
    assert round(100 * 3 * volume / total) == 57
