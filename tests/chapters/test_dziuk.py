"""The pencil solution of "Dziuk's surface"."""

import numpy as np
import pytest

from ventcel_core import LevelSet


@pytest.mark.parametrize("c", [0.3, 1])
def test_the_curvatures_on_the_two_sides(c):
    shape = LevelSet(f"(x - {c} z^2)^2 + y^2 + z^2 - 1")
    points = np.array([[1.0, 0, 0], [-1, 0, 0]])
    assert shape.curvature(points) == pytest.approx([2 - 2 * c, 2 + 2 * c], abs=1e-9)


@pytest.mark.parametrize(("side", "depth"), [(-1, 1 / 3), (1, -1)])
def test_beyond_a_centre_of_curvature_a_neighbour_is_nearer(side, depth):
    z = 0.01
    neighbour = np.array([z**2 + side * np.sqrt(1 - z**2), z])
    for factor in (0.99, 1.01):
        distance = np.linalg.norm(neighbour - [side * (1 - factor * depth), 0])
        assert (distance < factor * abs(depth)) == (factor > 1)
