"""Samples of the last meshes' lifted cells, kept since loads and errors ask for the same ones."""

import threading
from collections.abc import Hashable
from weakref import WeakKeyDictionary

from ventcel_core.arrays import Floats
from ventcel_core.fem.maps import Cells, Sampler
from ventcel_core.mesh.curved import CurvedMesh

MESHES = 2  # a mesh and its boundary
BYTES_PER_MESH = 10**8


class _Samples(dict[Hashable, tuple[Floats, Floats]]):
    size = 0


_by_mesh: WeakKeyDictionary[CurvedMesh, _Samples] = WeakKeyDictionary()
_lock = threading.Lock()


def kept(sample: Sampler, mesh: CurvedMesh, key: Hashable) -> Sampler:
    """The sampler, with a memory for runs of cells. `key` tells it from others of this mesh."""
    with _lock:
        samples = _by_mesh[mesh] = _by_mesh.pop(mesh, _Samples())
        for older in list(_by_mesh)[:-MESHES]:
            del _by_mesh[older]

    def recall(cells: Cells) -> tuple[Floats, Floats]:
        if not isinstance(cells, slice):
            return sample(cells)
        place = key, cells.start, cells.stop, cells.step
        positions, jacobians = found = samples.get(place) or sample(cells)
        if place not in samples and samples.size < BYTES_PER_MESH:
            samples[place] = found
            samples.size += positions.nbytes + jacobians.nbytes
        return positions.copy(), jacobians.copy()

    return recall
