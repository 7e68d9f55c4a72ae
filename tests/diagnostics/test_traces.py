import numpy as np
import pytest

from ventcel_core import Ball, Disk
from ventcel_core.diagnostics import trace_gaps
from ventcel_core.formulas import Formula


@pytest.mark.parametrize("domain", [Disk(), Ball()], ids=str)
def test_only_the_older_lift_has_a_gap(domain):
    mesh, u = domain.mesh(0.6).curved(2), Formula("y*exp(x)", "xyz"[: domain.dim])
    assert max(trace_gaps(mesh, "paper", u, 2)) < 1e-12
    assert min(trace_gaps(mesh, "elliott-ranner", u, 2)) > 1e-4


def test_gap_on_a_circle_has_its_closed_form():
    # On an arc of half angle a, F_T(t) = (cos a, t sin a), and F^(2) adds (1 − cos a)(1 − t²).
    mesh = Disk().mesh(0.4)
    a, t = np.pi / len(mesh.boundary.cells), np.linspace(-1, 1, 25)
    straight = np.arctan2(t * np.sin(a), np.cos(a))
    curved = np.arctan2(t * np.sin(a), 1 - (1 - np.cos(a)) * t**2)
    expected = 2 * np.sin(np.abs(straight - curved).max() / 2)

    points, values = trace_gaps(mesh.curved(2), "elliott-ranner", Formula("y", "xy"), 2)
    assert points == pytest.approx(expected, rel=1e-5)
    assert values == pytest.approx(expected, rel=0.05)  # y has slope 1 at most along the circle
