import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import beta

from ventcel_core import InputError, LevelSet, parse_domain


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(-9, 9), st.floats(-1e5, 1e5), st.floats(0, 3))
def test_an_ellipse_is_found_at_any_scale_position_and_angle(exponent, shift, angle):
    scale, (x, y) = 10.0**exponent, sympy.symbols("x y")
    centre = scale * np.array([shift, 7 - shift / 3])
    axis = np.array([np.cos(angle), np.sin(angle)])
    u = axis[0] * (x - centre[0]) + axis[1] * (y - centre[1])
    v = axis[0] * (y - centre[1]) - axis[1] * (x - centre[0])
    domain = LevelSet(u**2 / 4 + v**2 - scale**2)
    assert domain.measures[0] == pytest.approx(2 * np.pi * scale**2, rel=0.02)
    tip = domain.project(centre + 2.1 * scale * axis)
    assert (tip - centre) / scale == pytest.approx(2 * axis, abs=1e-9)


@pytest.mark.parametrize(
    ("formula", "centre", "radius"),
    [
        ("(x - 1000)^2 + (y + 77)^2 + (z - 5)^2 - 1e-6", [1000, -77, 5], 1e-3),
        ("x^2 - 2000x + 1e6 + y^2 - 1/4", [1000, 0], 0.5),
        ("1/e - exp(-(x - 500)^2 - y^2)", [500, 0], 1),
        ("ln(x^2 + y^2)", [0, 0], 1),
        ("1 - 4/(x^2 + y^2)", [0, 0], 2),
        ("(x^2 + y^2 - 1) exp(-x^2)", [0, 0], 1),
        ("0.6 - sqrt(1 - x^2 - y^2)", [0, 0], 0.8),
    ],
)
def test_a_round_domain_is_found_however_it_is_written(formula, centre, radius):
    box = (LevelSet(formula).bounds - centre) / radius
    assert box == pytest.approx(np.outer([-1, 1], np.ones(len(centre))), abs=0.01)


def test_a_tiny_hole_and_a_distant_island_are_found():
    domain = LevelSet("(x^2 + y^2 - 1 + 2exp(-1e6((x - 0.3)^2 + y^2))) ((x - 90)^2 + y^2 - 0.01)")
    assert len(domain.loops()) == 3
    assert domain.measures[0] == pytest.approx(1.01 * np.pi, rel=0.25)
    hole = np.sqrt(np.log(2 / 0.91)) / 1000
    assert domain.signed_distance(np.array([[0.3, 0], [90, 0]])) == pytest.approx(
        [hole, -0.1], rel=1e-3
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("x^2 + y^2 + 1", "empty"),
        ("x^2 + y^2", "empty"),
        ("0", "empty"),
        ("1 - x^2 - y^2", "unbounded"),
        ("x^2 - y", "unbounded"),
        ("(x - y)^2 - 1", "unbounded"),
        ("x^2 + z^2 - 1", "unbounded"),
        ("x^2 + y^2 - 1 + x^3/1000", "unbounded"),
        ("abs(x) + abs(y) - 1", "kink"),
        ("(x^2 + y^2)^2 - 2(x^2 - y^2)", "not smooth"),
        ("y^2 - x^3 (1 - x)", "not smooth"),
        ("(x^2 + y^2 - 1)^3", "not smooth"),
        ("sqrt(x^2 + y^2) + z^2 - 1", "not smooth"),
        ("sqrt(x) + y^2 - 1", "not smooth"),
        ("x^2 + w^2 - 1", "unknown symbol"),
    ],
)
def test_what_bounds_no_smooth_domain_is_refused(formula, cause):
    with pytest.raises(InputError, match=cause):
        LevelSet(formula)


def test_a_formula_with_max_and_abs_bounds_a_domain_if_it_is_smooth(measures):
    """The area is 4 + 4 ∫₀¹ √(1 − s³) ds."""
    domain = parse_domain("max(abs(x)-1,0)^3+y^2-1")
    assert measures(domain, 0.1)[0] == pytest.approx(4 + 4 / 3 * beta(1 / 3, 3 / 2), rel=1e-6)
