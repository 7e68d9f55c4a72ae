from math import prod

import numpy as np
import pytest
import sympy as sp

from figures.exact_geometry import gap, measure_cost, survey
from ventcel_core import Ball, Disk, Ventcel


def test_quadratic_nodes_take_one_projection_for_each_node_of_a_side():
    mesh = Ball().mesh(0.7)
    cost = measure_cost(Ventcel.from_solution(Ball(), "x*y"), mesh, ("lenoir", "mesh", 2, 1))
    faces, edges = (np.count_nonzero(mesh.contacts == count) for count in (3, 2))
    assert cost.nodes == pytest.approx((6 * faces + 3 * edges) / (faces + edges))
    assert (cost.unknowns, cost.matrix) == (len(mesh.vertices), 0)


def test_the_gap_of_a_polygon_is_its_sagitta():
    mesh = Disk().mesh(0.4)
    sagitta = 1 - np.sqrt(1 - mesh.boundary.diameter**2 / 4)
    assert gap(mesh, 1, "lenoir") == pytest.approx(sagitta, rel=0.005)


def test_the_survey_has_every_method_and_the_exact_geometry_keeps_a_constant():
    problem = Ventcel.from_solution(Disk(), "1", kappa=1)
    errors = survey([(problem, Disk().mesh(0.5))], [1])
    assert len(errors) == 8
    for placement, _, r, k in errors:  # only the load's quadrature is left
        on_mesh, on_exact = (errors[placement, g, r, k].max() for g in ("mesh", "exact"))
        assert on_exact < 1e-4 * on_mesh


@pytest.mark.parametrize(
    ("angle", "r", "c"),
    [
        (np.arctan, 3, 3 / 8),
        (np.arctan, 5, -5 / 16),
        (np.array, 3, 1 / 24),
        (np.array, 5, -1 / 720),
    ],
)
def test_the_gap_on_a_circle_is_the_first_term_that_the_polynomial_misses(angle, r, c):
    nodes, x = np.linspace(-0.05, 0.05, r + 1), np.linspace(-0.05, 0.05, 41)
    curve = [np.polynomial.Polynomial.fit(nodes, f(angle(nodes)), r)(x) for f in (np.sin, np.cos)]
    due = -c * np.prod(x[:, None] - nodes, axis=1)
    assert np.hypot(*curve) - 1 == pytest.approx(due, abs=0.02 * np.abs(due).max())


@pytest.mark.parametrize("r", [1, 3, 5, 7, 9])
def test_even_spacing_gains_the_square_of_the_odd_numbers_product(r):
    x, m, odd = sp.Symbol("x"), (r + 1) // 2, prod(range(1, r + 1, 2))
    heights = 1 / sp.sqrt(1 + x**2), sp.cos(x)
    by_chord, by_arc = (f.series(x, 0, r + 2).coeff(x, r + 1) for f in heights)
    assert by_chord == (-1) ** m * odd / (2**m * sp.factorial(m))
    assert by_chord / by_arc == odd**2


@pytest.mark.parametrize("s", [2, 3, 4])
def test_the_exponent_clears_the_shadows_denominator_up_to_its_own_degree(s):
    one, two = sp.symbols("lambda1:3")
    terms = [sp.cancel((one + two) ** s * (two / (one + two)) ** j) for j in range(s + 2)]
    assert [sp.total_degree(term) for term in terms[:-1]] == [s] * (s + 1)
    assert not terms[-1].is_polynomial()
