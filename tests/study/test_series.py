import numpy as np
import pytest

from ventcel_core import Disk, InputError
from ventcel_core.study.series import nested_meshes


def test_halved_sizes_split_and_others_mesh_afresh():
    coarse, split, fresh = nested_meshes(Disk(), [0.15, 0.4, 0.2, 0.4])
    assert len(split.cells) == 4 * len(coarse.cells)
    assert {*map(tuple, coarse.vertices)} < {*map(tuple, split.vertices)}
    assert np.array_equal(fresh.vertices, Disk().mesh(0.15).vertices)


@pytest.mark.parametrize("sizes", [[0], [0.4, -0.2], [float("nan")]])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(InputError, match="size"):
        nested_meshes(Disk(), sizes)
