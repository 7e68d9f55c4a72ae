import numpy as np
import pytest

from ventcel_core import Disk, Lift
from ventcel_core.diagnostics.lifts import displacement, largest_displacement


def half_angle(mesh):
    return np.pi / len(mesh.boundary.cells)


def test_a_polygon_is_moved_by_its_sagitta():
    mesh = Disk().mesh(0.3)
    sagitta, edges = 1 - np.cos(half_angle(mesh)), len(mesh.boundary.cells)
    moves = displacement(mesh.curved(1), "paper", np.array([[0.5, 0.5, 0], [0.25, 0.25, 0.5]]))
    assert moves[:edges] == pytest.approx(np.tile([sagitta, sagitta / 2**3], (edges, 1)))
    assert not moves[edges:].any()
    assert largest_displacement(mesh.curved(1), "paper")[0] == pytest.approx(sagitta)


@pytest.mark.parametrize("s", [1, 3, 4, 5])
def test_the_exact_map_parts_from_a_quadratic_cell_by_a_share_of_the_sagitta(s):
    mesh, t = Disk().mesh(0.1), np.linspace(0, 1, 1001)
    expected = np.abs(t**s - t**2).max() * (1 - np.cos(half_angle(mesh)))
    move, _ = largest_displacement(mesh.curved(2), Lift("elliott-ranner", s))
    assert move == pytest.approx(expected, rel=0.01)


def test_the_steepest_change_on_a_polygon_is_the_angle_at_its_corners():
    mesh = Disk().mesh(0.1)
    _, stretch = largest_displacement(mesh.curved(1), Lift("paper", 1))
    # At a corner G turns the edge by half the angle and fixes the cell's other side.
    corners = mesh.vertices[mesh.cells[: len(mesh.boundary.cells)]]
    inner_sides = np.linalg.norm(corners[:, :2] - corners[:, 2:], axis=2).max(axis=1)
    heights = 2 * mesh.measures[: len(corners)] / mesh.boundary.measures
    expected = np.sin(half_angle(mesh)) * (inner_sides / heights).max()
    assert stretch == pytest.approx(expected, rel=0.01)
