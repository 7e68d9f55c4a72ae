from dataclasses import replace

import numpy as np
import pytest
from scipy.special import zeta

from figures.boundary_layer import gradient_norms, ripple_norm
from ventcel_core import Disk, Ventcel, solve


def test_the_gradient_of_a_mode_on_the_circle():
    norms = gradient_norms(Ventcel.from_solution(Disk(), "x*(x**2 + y**2)"))
    assert norms == pytest.approx([3 * np.sqrt(np.pi), np.sqrt(np.pi)])


def test_the_ripple_leaves_out_the_mean_on_each_edge():
    """With u_h = 0 the error is cos θ, whose slope varies on an edge as −t cos θ."""
    polygon = Disk().mesh(0.1)
    u_h = solve(Ventcel.from_solution(Disk(), "x"), polygon.curved(1), 2)
    length = 2 * np.pi / len(polygon.boundary.cells)
    found = ripple_norm(replace(u_h, values=0 * u_h.values))
    assert found == pytest.approx(length * np.sqrt(np.pi / 12), rel=0.01)


@pytest.mark.parametrize("beta", [0.05, 2])
def test_the_waves_of_the_error_on_the_boundary(beta):
    """On each edge, both sides less the line through their values at its ends."""
    polygon = Disk().mesh(0.08)
    u_h = solve(Ventcel.from_solution(Disk(), "x", beta=beta), polygon.curved(1), 6)
    dofs, L = u_h.space.trace.cell_dofs, 2 * np.pi / len(polygon.boundary.cells)
    points = u_h.space.nodes[dofs] @ [1, 1j]
    middle = points.mean(axis=1, keepdims=True)
    s = np.angle(points / middle) + L / 2
    e = np.cos(np.angle(points)) - u_h.values[dofs]
    found = e - e[:, :1] - (e[:, 1:2] - e[:, :1]) * (s - s[:, :1]) / (s[:, 1:2] - s[:, :1])

    xi = 2 * np.pi * np.arange(1, 200)[:, None, None] / L
    across, along = np.cos(np.angle(middle)), -np.sin(np.angle(middle))
    waves = (1 - 2 * beta) * along * np.sin(xi * s) - across * (np.cos(xi * s) - 1)
    due = np.sum(2 / xi**2 * waves / (1 + beta * xi), axis=0)
    assert np.linalg.norm(found - due) < 0.1 * np.linalg.norm(due)


def test_the_depth_and_the_norm_of_the_layer():
    """By quadrature of the sum of waves, for L = 1."""
    s, z = (np.arange(128) + 0.5) / 128, (np.arange(1000)[:, None] + 0.5) / 500
    xi = 2 * np.pi * np.arange(1, 40)[:, None, None]
    waves = 2 / xi**2 * np.exp(xi * (1j * s - z))
    energy = np.mean(abs(np.sum(xi * waves, axis=0)) ** 2, axis=1) / 500
    assert energy.sum() == pytest.approx(zeta(3) / (4 * np.pi**3), rel=0.01)
    assert energy[z[:, 0] > 0.35].sum() / energy.sum() == pytest.approx(0.01, rel=0.05)
    square = np.mean(waves.real.sum(axis=0) ** 2, axis=1).sum() / 500
    assert square == pytest.approx(zeta(5) / (32 * np.pi**5), rel=0.01)
