"""Samples of the last meshes' lifted cells, kept since loads and errors ask for the same ones."""

import threading
from collections.abc import Hashable
from weakref import WeakKeyDictionary

from ventcel_core.arrays import Floats
from ventcel_core.fem.maps import Cells, Group, Sampler
from ventcel_core.mesh.curved import CurvedMesh

MESHES = 2  # a mesh and its boundary
BYTES_PER_MESH = 10**8

Sample = tuple[Floats, Floats]


class _Samples:
    """Those of one mesh: by group of cells, then by rule and lift, then by run of cells."""

    def __init__(self) -> None:
        self.by_group: dict[Group, dict[Hashable, dict[range, Sample]]] = {}
        self.size = 0

    def keep(self, group: Group, key: Hashable, cells: range, sample: Sample) -> None:
        """When there is no room, the group's oldest other rule makes way."""
        rules = self.by_group.setdefault(group, {})
        for older in [other for other in rules if other != key]:
            if self.size >= BYTES_PER_MESH:
                self.size -= sum(map(_bytes, rules.pop(older).values()))
        if self.size < BYTES_PER_MESH:
            rules.setdefault(key, {})[cells] = sample
            self.size += _bytes(sample)


_by_mesh: WeakKeyDictionary[CurvedMesh, _Samples] = WeakKeyDictionary()
_lock = threading.Lock()


def kept(sample: Sampler, mesh: CurvedMesh, group: Group, key: Hashable) -> Sampler:
    """The sampler, with a memory for runs of cells. `key` tells it from others of this group."""
    with _lock:
        samples = _by_mesh[mesh] = _by_mesh.pop(mesh, _Samples())
        for older in list(_by_mesh)[:-MESHES]:
            del _by_mesh[older]

    def recall(cells: Cells) -> Sample:
        if not isinstance(cells, slice):
            return sample(cells)
        run = range(group.cells.stop)[cells]
        if not (found := samples.by_group.get(group, {}).get(key, {}).get(run)):
            found = sample(cells)
            with _lock:
                samples.keep(group, key, run, found)
        return found[0].copy(), found[1].copy()

    return recall


def _bytes(sample: Sample) -> int:
    return sum(array.nbytes for array in sample)
