"""The formulas for λ_h − λ in "Ventcel and Steklov eigenvalues"."""

import numpy as np
import pytest

from ventcel_core import Disk, eigenpairs, lagrange_space, mass, stiffness


@pytest.mark.parametrize(("r", "k", "alpha", "beta"), [(1, 2, 2, 0.5), (2, 1, 0, 0), (3, 2, 1, 1)])
def test_the_two_terms_add_up_to_the_error(r, k, alpha, beta):
    pairs = eigenpairs(Disk().mesh(0.5).curved(r), k, 4, alpha, beta)
    exact, u_h = alpha + 2 + 4 * beta, pairs.modes[3]
    V, x = u_h.space, u_h.values

    weights = {"grad_bulk": 1, "grad_surface": beta, "l2_surface": alpha - exact}
    e = u_h.errors("x*y", extra_degree=12)  # the identity holds for any mode of that eigenvalue
    function = sum(weight * e[norm] ** 2 for norm, weight in weights.items())

    terms = [(1, stiffness(V)), (beta, stiffness(V.trace)), (alpha - exact, mass(V.trace))]
    quotient = sum(c * x @ (f.matrix() - f.matrix(12, geometry="exact")) @ x for c, f in terms)

    assert min(abs(function), abs(quotient)) > 1e-5
    assert function + quotient == pytest.approx(pairs.values[3] - exact, abs=1e-8)


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (2, 0.5)])
def test_the_mean_gap_of_a_cubic_mesh_shifts_the_eigenvalues(alpha, beta):
    curved, m = Disk().mesh(0.2).curved(3), np.array([1, 1, 2, 2])
    mean_gap = (mass(lagrange_space(curved, 1)).matrix(6).sum() - np.pi) / (2 * np.pi)
    errors = eigenpairs(curved, 5, 5, alpha, beta).values[1:] - (alpha + m + beta * m**2)
    assert errors == pytest.approx(-mean_gap * (m + 2 * beta * m**2), rel=0.05)


def test_the_weight_integrates_to_the_derivative_in_the_radius():
    alpha, beta, m, t = 2, 0.5, 3, np.linspace(0, 2 * np.pi, 40, endpoint=False)
    u, along = np.cos(m * t) / np.sqrt(np.pi), -m * np.sin(m * t) / np.sqrt(np.pi)
    here, larger = (alpha + m / rho + beta * m**2 / rho**2 for rho in (1, 1 + 1e-7))
    weight = along**2 - (m * u) ** 2 + (alpha - here) * u**2 - beta * along**2
    assert 2 * np.pi * weight.mean() == pytest.approx(-m - 2 * beta * m**2)
    assert (larger - here) / 1e-7 == pytest.approx(-m - 2 * beta * m**2)
