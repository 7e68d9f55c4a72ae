"""Telling a file that holds one partition of a mesh from one that holds them all."""

from contextlib import suppress

from ventcel_core.exceptions import InputError
from ventcel_core.mesh.files.msh_sections import Numbers, sections


def lone_partition(data: bytes, version: int, dim: int, owners: set[int]) -> int | None:
    """The number of the partition, if the cells, of dimension `dim`, are in just one of several.

    `owners` are the cells' entities in format 4, and their partitions (0: none) in format 2.
    """
    if version == 4:
        count, partition_of = 0, dict[tuple[int, int], int]()
        if b"$PartitionedEntities" in data:
            with suppress(InputError, StopIteration):  # the mesh can be read without this section
                count, partition_of = _entities(next(sections(data, {"PartitionedEntities"}))[1])
        # Ghost cells, which belong to a neighbour, are in entities that are not listed.
        owners = {
            partition_of[dim, tag] for tag in owners if count > 1 and (dim, tag) in partition_of
        }
    return min(owners) if len(owners) == 1 and min(owners) > 0 else None


def _entities(numbers: Numbers) -> tuple[int, dict[tuple[int, int], int]]:
    """How many partitions there are, and the first of each entity, by its dimension and tag."""

    def counted() -> list[int]:
        return numbers.ints(int(numbers.ints(1, "size")[0])).tolist()

    count, ghosts = numbers.ints(2, "size").tolist()
    numbers.ints(2 * ghosts)
    partition_of = {}
    for dim, entities in enumerate(numbers.ints(4, "size").tolist()):
        for _ in range(entities):
            tag = int(numbers.ints(3)[0])
            partition_of[dim, tag] = min(counted(), default=0)
            numbers.floats(6 if dim else 3)  # its box
            counted()  # its physical groups
            if dim:
                counted()  # its boundary
    return count, partition_of
