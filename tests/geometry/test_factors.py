import pickle
from math import pi

import numpy as np
import pytest

from ventcel_core import InputError, LevelSet, Ventcel, parse_domain, solve


def holed(count, scale=1.0):
    """A disk with holes in a sunflower pattern: its formula, their centres, and their radius."""
    k = np.arange(count)
    centres = (0.88 * np.sqrt((k + 0.5) / count) * np.exp(2.4j * k)).round(3) * scale
    radius = 0.3 / count**0.5 * scale
    holes = (f" ((x - {c.real:.3g})^2 + (y - {c.imag:.3g})^2 - {radius}^2)" for c in centres)
    return f"(x^2 + y^2 - {scale}^2)" + "".join(holes), centres, radius


@pytest.mark.parametrize("count", [20, 100])
def test_a_disk_with_many_holes_has_their_area_and_length(count, measures):
    text, _, radius = holed(count)
    domain = parse_domain(text)
    expected = pi * (1 - count * radius**2), 2 * pi * (1 + count * radius)
    assert measures(domain, 0.75 * radius) == pytest.approx(expected, rel=1e-7)
    mesh = domain.mesh(0.75 * radius)
    edges = np.unique(np.sort(mesh.cells[:, [[0, 1], [1, 2], [2, 0]]]).reshape(-1, 2), axis=0)
    assert len(mesh.vertices) - len(edges) + len(mesh.cells) == 1 - count  # Euler's formula
    assert len(domain.loops()) == count + 1


def test_a_problem_on_it_is_solved():
    domain = pickle.loads(pickle.dumps(parse_domain(holed(20)[0])))
    solution = solve(Ventcel.from_solution(domain, "y e^x"), domain.mesh(0.05).curved(3), 3)
    assert solution.errors()["l2_bulk"] < 1e-4 * solution.norms()["l2_bulk"]


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_product_may_underflow_or_overflow(scale):
    text, centres, radius = holed(20, scale)
    points = np.random.default_rng(0).uniform(-scale, scale, (300, 2))
    z = points @ [1, 1j]
    expected = np.maximum(abs(z) - scale, radius - abs(z[:, None] - centres).min(axis=1))
    distances = LevelSet(f"-2 exp(x/{scale}) (-1 - y^2) {text}").signed_distance(points)
    assert distances == pytest.approx(expected, abs=1e-12 * scale)


def test_a_speck_and_a_narrow_gap_are_followed():
    text = holed(20)[0] + "((x - 0.98)^2 + y^2 - 0.0199^2) (x^2 + (y - 0.9999)^2 - 1e-10)"
    assert len(LevelSet(text).loops()) == 23


def test_cavities_in_space():
    centres = [(x, y, z) for x in (-0.4, 0, 0.4) for y in (-0.4, 0, 0.4) for z in (-0.3, 0.3)]
    cavities = "".join(f"((x - {x})^2 + (y - {y})^2 + (z - {z})^2 - 0.01)" for x, y, z in centres)
    domain = LevelSet("(r^2 - 1)" + cavities)
    on_cavities = np.add(centres, [0.06, 0, 0.08])
    assert domain.curvature(on_cavities) == pytest.approx(-20)
    assert domain.signed_distance(np.array(centres)) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(x^2 + y^2 - 1) ((x - 1)^2 + y^2 - 0.1)", r"near \(0.95, -?0.312.*two factors"),
        (holed(20)[0] + "((x - 1)^2 + y^2 - 0.01)", "two factors"),
        (holed(20)[0] + "((x - 0.95)^2 + y^2 - 1e-4)^2", "each hole once"),
        ("x^2 y^2", "empty"),
        ("-" + holed(20)[0], "unbounded"),
        ("max(x^2 + y^2 - 1, 0.1 - x^2 - y^2)", "kink.*multiply"),
    ],
    ids=lambda text: text[-20:],
)
def test_holes_that_leave_no_smooth_boundary_are_refused(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        LevelSet(text)
    assert len(str(refusal.value)) < 400
