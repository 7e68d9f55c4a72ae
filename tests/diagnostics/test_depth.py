import numpy as np
import pytest

from ventcel_core import (
    Annulus,
    Ball,
    Disk,
    Ellipse,
    InputError,
    SurfaceProblem,
    Ventcel,
    assemble,
    solve,
)
from ventcel_core.diagnostics.depth import depths, error_by_depth


def zero_solution(domain, u, curved):
    system = assemble(Ventcel.from_solution(domain, u), curved, 3)
    return system.solution(np.zeros_like(system.load))


@pytest.mark.parametrize(
    ("domain", "exact"),
    [
        (Disk(), lambda radius: 1 - radius),
        (Ball(), lambda radius: 1 - radius),
        (Annulus(), lambda radius: np.minimum(1 - radius, radius - 0.5)),
    ],
    ids=["disk", "ball", "annulus"],
)
def test_depths_also_where_the_closest_point_is_not_unique(domain, exact):
    mesh = domain.mesh(0.25)
    medial = np.eye(domain.dim)[0] * (0.75 if isinstance(domain, Annulus) else 0)
    points = np.vstack([mesh.vertices, medial])
    expected = exact(np.linalg.norm(points, axis=1))
    assert depths(mesh.curved(2), points) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("lift", ["paper", "elliott-ranner"])
@pytest.mark.parametrize("domain", [Ellipse(), Ball()], ids=str)
def test_bands_add_up_to_the_errors(domain, lift):
    solution = solve(Ventcel.from_solution(domain, "y*exp(x)"), domain.mesh(0.5).curved(2), 2, lift)
    by_depth, errors = error_by_depth(solution), solution.errors()
    for norm in ("l2_bulk", "grad_bulk"):
        parts = by_depth.norm(norm, within=0.3), by_depth.norm(norm, beyond=0.3)
        assert min(parts) > 0
        assert np.hypot(*parts) == pytest.approx(errors[norm], rel=1e-9)


def test_a_radial_error_has_its_known_profile():
    error = error_by_depth(zero_solution(Disk(), "x^2 + y^2", Disk().mesh(0.1).curved(2)))
    depth, slope = error.profile("grad_bulk", [-2, -1, *np.linspace(0, 0.8, 17)])
    assert len(depth) == 16  # the empty bands are left out
    assert slope == pytest.approx(2 * (1 - depth), rel=0.01)
    assert error.norm("l2_bulk", beyond=0.5) == pytest.approx(np.sqrt(np.pi / 3) / 8, rel=0.01)


def test_without_the_lift_the_norm_is_over_the_polygon():
    mesh = Disk().mesh(0.5)
    solution, edges = zero_solution(Disk(), "1", mesh.curved(1)), len(mesh.boundary.cells)
    polygon = edges / 2 * np.sin(2 * np.pi / edges)
    assert error_by_depth(solution, lifted=False).norm("l2_bulk") ** 2 == pytest.approx(polygon)
    assert error_by_depth(solution).norm("l2_bulk") ** 2 == pytest.approx(np.pi)


@pytest.mark.parametrize(
    "problem", [Ventcel(Disk(), 1, 0), SurfaceProblem.from_solution(Disk(), "x")], ids=repr
)
def test_other_problems_are_refused(problem):
    with pytest.raises(InputError, match="from_solution"):
        error_by_depth(solve(problem, Disk().mesh(0.5).curved(1), 1))
