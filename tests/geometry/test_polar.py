from math import pi

import numpy as np
import pytest
import sympy

from ventcel_core import Disk, InputError, LevelSet, PolarCurve, parse_domain


@pytest.mark.parametrize("text", ["r = 1 + 0.3 cos(5 theta)", "r - 1 - 0.3 cos(5 theta)"])
def test_the_area_is_half_the_integral_of_the_radius_squared(text, measures):
    assert measures(parse_domain(text), 0.1)[0] == pytest.approx(pi * (1 + 0.3**2 / 2), rel=1e-7)


def test_the_curve_and_the_level_set_agree():
    curve = PolarCurve(1 + 0.2 * sympy.sin(3 * sympy.Symbol("theta")))
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (200, 2))
    distances = LevelSet("r - 1 - 0.2 sin 3θ").signed_distance(points)
    assert curve.signed_distance(points) == pytest.approx(distances, abs=1e-12)


def test_a_constant_radius_gives_the_disk_or_the_ball():
    points = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    for domain in (parse_domain("r = 2"), parse_domain("r - 2")):
        assert domain.project(points) == pytest.approx(Disk(2).project(points), abs=1e-12)
    assert parse_domain("r^2 - 4", dim=3) == LevelSet("x^2 + y^2 + z^2 - 4")


@pytest.mark.parametrize("text", ["r - 1 - 0.3 exp(-10 θ^2)", "(r - 1)^2 + θ^2 - 0.25"])
def test_a_level_set_need_not_be_periodic_if_its_boundary_is_smooth(text):
    assert len(parse_domain(text).loops()) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r = cos(2θ)", "not positive: r is -1 at theta = 1.571"),
        ("r = 1 + cos θ", "not positive"),
        ("r = -1", "not positive"),
        ("r = 1 + 0.3 cos(2.5θ)", "not 2π-periodic"),
        ("r = 1 + 1e-6 θ", "not 2π-periodic"),
        ("r = sqrt(cos θ)", "no finite radius"),
        ("r = 2 + |sin θ|", "radius.*kink"),
        ("r = 3 + cos t + sin θ", "two angles"),
        ("r - cos(2θ)", "keep that radius positive"),
        ("r - 1 - 0.1 θ", "2π-periodic"),
        ("r - 1 - 1e-6 θ", "2π-periodic"),
        ("r - 1 - 1e-6 θ^2", "2π-periodic"),
        ("r - 1 - 0.1 z cos θ", "ambiguous"),
    ],
)
def test_a_radius_that_bounds_no_smooth_domain_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_domain(text)
