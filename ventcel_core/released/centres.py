"""The node at the centre of a cubic triangle, or of a cubic tetrahedron's face."""

from functools import partial
from itertools import combinations

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.mesh.straight import Mesh
from ventcel_core.simplex import lattice


def recentred(curved: CurvedMesh, weight: float = 1 / 4) -> Mesh:
    """A mesh whose own nodes (placement "gmsh") are those of `curved`, but for the centres.

    Each centre goes to  w Σ(edge nodes) + (1/3 − 2w) Σ(vertices),  where w is `weight`. Only
    w = 1/4 reproduces quadratic maps. The centres of faces on Γ stay where they are.
    """
    if not (isinstance(curved, CurvedMesh) and curved.order == 3):
        raise InputError("Only a cubic mesh can be recentred. Give mesh.curved(3, placement).")
    mesh, nodes = curved.straight, curved.nodes
    support = lattice(mesh.cell_dim, 3) > 0
    for face in combinations(range(mesh.cell_dim + 1), 3):
        # The lattice lists a face's 3 vertices, then its 6 edge nodes, then its centre.
        on_face = np.flatnonzero(~np.delete(support, face, axis=1).any(axis=1))
        inner = mesh.contacts <= max(face)
        weights = np.repeat([1 / 3 - 2 * weight, weight], [3, 6])
        nodes[inner, on_face[9]] = weights @ nodes[inner][:, on_face[:9]]
    source = partial(_cubic_only, nodes)
    return Mesh(
        mesh.domain, mesh.vertices, mesh.cells, node_source=source, node_gap=curved.node_gap
    )


def _cubic_only(nodes: Floats, order: int) -> Floats:
    if order != 3:
        raise InputError(f"A recentred mesh has no nodes of order {order}. Use order 3.")
    return nodes
