"""The pencil exercises of "Four tools"."""

import numpy as np
import pytest
import sympy as sp


def test_a_form_that_is_wrong_by_a_factor_scales_the_solution():
    root, load = np.random.default_rng(0).standard_normal((2, 5, 5))
    A, epsilon = root @ root.T + np.eye(5), 0.1
    projected, u_h = (np.linalg.solve(factor * A, load[0]) for factor in (1, 1 + epsilon))
    theta, residual = projected - u_h, epsilon * A @ u_h
    assert theta == pytest.approx(epsilon * u_h)
    assert residual @ np.linalg.solve(A, residual) == pytest.approx(theta @ A @ theta)


def test_a_function_that_vanishes_on_the_boundary_is_smaller_in_the_band():
    x, h = sp.Symbol("x"), sp.Rational(1, 10)

    def squared(phi):
        return sp.integrate(phi**2, (x, 0, h))

    for phi in x, x**2, x - 5 * x**2, sp.sin(5 * sp.pi * x):  # the last is the worst
        assert squared(phi) <= h**2 / 2 * squared(phi.diff(x))
    assert squared(x) == h**3 / 3
