"""Where the nodes of a curved mesh go. Each placement returns their offsets from F_T."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError
from ventcel_core.mesh.arclength import slide
from ventcel_core.mesh.curved import CurvedMesh, folding_error
from ventcel_core.mesh.facets import FacetMaps
from ventcel_core.mesh.straight import Mesh
from ventcel_core.simplex import checked_degree, lagrange, lattice_points


def boundary_coordinates(points: Floats, contacts: int) -> tuple[Floats, Floats]:
    """λ* = Σ εᵢλᵢ and ŷ = Σ εᵢλᵢv̂ᵢ / λ*, when the first `contacts` vertices lie on Γ.

    `points` (..., m + 1) and ŷ are barycentric. Where λ* = 0, ŷ is the first vertex.
    """
    shadow = points * (np.arange(points.shape[-1]) < contacts)
    weight = shadow.sum(axis=-1)
    shadow[weight == 0, 0] = 1
    return weight, shadow / shadow.sum(axis=-1, keepdims=True)


def _gap(mesh: Mesh, contacts: int, points: Floats) -> Floats:
    """b(y) − y at y = F_T(points), for the cells with this many boundary vertices.

    `points` (q, contacts) are barycentric on the edge or face that those vertices span.
    """
    corners = mesh.vertices[mesh.cells[mesh.contacts == contacts, :contacts]]
    y = points @ corners
    return mesh.domain.project(y) - y


def _even_gap(mesh: Mesh, contacts: int, points: Floats) -> Floats:
    """b(y + slide) − y: as `_gap`, but equal steps on an edge give equal arcs of Γ."""
    sides = mesh.cells[mesh.contacts == contacts, :contacts]
    y = points @ mesh.vertices[sides]
    return mesh.domain.project(y + slide(mesh, sides, points)) - y


def _by_contacts(
    mesh: Mesh, order: int, offsets: Callable[[int, Floats, Floats], Floats]
) -> Floats:
    """Stack offsets(contacts, λ*, ŷ) over the cells with two or more boundary vertices."""
    nodes = lattice_points(mesh.cell_dim, order)
    groups = []
    for contacts in np.unique(mesh.contacts[mesh.contacts >= 2])[::-1].tolist():
        weight, shadow = boundary_coordinates(nodes, contacts)
        groups.append(offsets(contacts, weight[:, None], shadow[:, :contacts]))
    return np.concatenate(groups)


def paper(mesh: Mesh, order: int) -> Floats:
    """F^(r) interpolates the exact map F_T + (λ*)^(r+2) (b(y) − y)."""

    def offsets(contacts: int, weight: Floats, shadow: Floats) -> Floats:
        return weight ** (order + 2) * _gap(mesh, contacts, shadow)

    return _by_contacts(mesh, order, offsets)


def lenoir(mesh: Mesh, order: int, gap: Callable[[Mesh, int, Floats], Floats] = _gap) -> Floats:
    """F^(r) = F_T + Σ_{j=2..r} (λ*)^j (I_j − I_{j−1})(ŷ), with I_j interpolating b∘F_T.

    Term j is a polynomial of degree j and of size h^j, so the m-th derivatives are O(h^m).
    Another `gap` from F_T to Γ puts another parametrisation of Γ in the place of b∘F_T.
    """

    def offsets(contacts: int, weight: Floats, shadow: Floats) -> Floats:
        return _lenoir_sum(order, weight, shadow, partial(gap, mesh, contacts))

    return _by_contacts(mesh, order, offsets)


def _lenoir_sum(
    order: int, weight: Floats, shadow: Floats, gap: Callable[[Floats], Floats]
) -> Floats:
    total = previous = np.zeros(1)
    for j in range(2, order + 1):
        basis, _ = lagrange(j, shadow)
        interpolant = basis.T @ gap(lattice_points(shadow.shape[1] - 1, j))
        total = total + weight**j * (interpolant - previous)
        previous = interpolant
    return total


def lenoir_from(maps: FacetMaps, cells: Ints, order: int) -> Floats:
    """Lenoir's formula for any `cells` (C, m + 1), with the facets' maps in the place of b∘F_T.

    With E_S the formula's sum for an edge or face S that lies on those facets, the offsets are
    Σ_edges E_e + Σ_faces (E_f − Σ_{e ⊂ f} E_e). So a cell may have several such sides.
    """
    nodes = lattice_points(cells.shape[1] - 1, order)

    def extension(side: tuple[int, ...], within: tuple[int, ...]) -> Floats:
        """E of the vertices `within` the side, as a matrix on the side's offsets."""
        weight, shadow = boundary_coordinates(nodes[:, side][:, within], len(within))
        corners = np.eye(len(side))[list(within)]
        return _lenoir_sum(
            order, weight[:, None], shadow, lambda y: lagrange(maps.order, y @ corners)[0].T
        )

    offsets = np.zeros((len(cells), len(nodes), maps.offsets.shape[2]))
    for side, rows, gaps in maps.on_sides(cells) if order > 1 else ():
        matrix = extension(side, tuple(range(len(side))))
        if len(side) == 3:
            matrix -= sum(extension(side, edge) for edge in combinations(range(3), 2))
        offsets[rows] += matrix @ gaps
    return offsets


def arclength(mesh: Mesh, order: int) -> Floats:
    """Lenoir's formula, with the nodes of each boundary edge equally spaced in arc length."""
    return lenoir(mesh, order, _even_gap)


def gmsh(mesh: Mesh, order: int) -> Floats:
    """The mesher's own nodes. A file may curve inner cells too."""
    nodes = mesh.own_nodes(order)
    # Measured from the mesher's vertices, which may since have been moved onto Γ.
    offsets = nodes - lattice_points(mesh.cell_dim, order) @ nodes[:, : mesh.cell_dim + 1]
    return _trimmed(mesh, offsets)


def _trimmed(mesh: Mesh, offsets: Floats) -> Floats:
    """The offsets of the cells along Γ alone, if the others are straight."""
    touching = mesh.count_touching(2)
    noise = 1e-9 * mesh.h + 1e-14 * np.abs(mesh.vertices).max()
    return offsets if np.any(np.abs(offsets[touching:]) > noise) else offsets[:touching]


def _own_domain(mesh: Mesh, maps: FacetMaps, order: int, placement: str) -> CurvedMesh:
    """The curved mesh that the facets' maps give, where there is no Γ to project on."""
    if placement == "gmsh":
        vertices = np.empty_like(mesh.vertices)  # those of a split lie on the file's curved cells
        vertices[mesh.cells] = mesh.own_nodes(order)[:, : mesh.cell_dim + 1]
        return CurvedMesh(mesh.moved_to(vertices), order, placement, gmsh(mesh, order))
    count = len(mesh.cells) if len(maps.facets) > len(mesh.boundary.cells) else None
    cells = mesh.cells[: count or mesh.count_touching(2)] if maps.order > 1 else mesh.cells[:0]
    return CurvedMesh(mesh, order, placement, _trimmed(mesh, lenoir_from(maps, cells, order)))


PLACEMENTS: dict[str, Callable[[Mesh, int], Floats]] = {
    "lenoir": lenoir,
    "paper": paper,
    "gmsh": gmsh,
    "arclength": arclength,
}


def curve(mesh: Mesh, order: int | None, placement: str) -> CurvedMesh:
    """The curved mesh of this order and placement, checked for folded cells."""
    order = checked_degree(order, "mesh order r")
    if not isinstance(placement, str) or placement not in PLACEMENTS:
        raise InputError(f"Unknown placement {placement!r}. Choose from {', '.join(PLACEMENTS)}.")
    if mesh.maps and placement not in ("lenoir", "gmsh"):
        raise InputError(
            f"Placement {placement!r} projects nodes on a smooth boundary, and {mesh.domain} is "
            "known only through its mesh. Use 'lenoir', the default, or give a smooth domain."
        )
    if order == 1:
        return CurvedMesh(mesh, 1, placement, np.zeros((0, mesh.cell_dim + 1, mesh.domain.dim)))
    if mesh.maps:
        curved = _own_domain(mesh, mesh.maps, order, placement)
    else:
        gap = mesh.node_gap if placement == "gmsh" else 0.0
        curved = CurvedMesh(mesh, order, placement, PLACEMENTS[placement](mesh, order), gap)
    if not len(folded := curved.folded_cells()):
        return curved
    if placement != "lenoir" and _default_works(mesh, order):
        advice = "its nodes are badly placed there. Use placement 'lenoir', the default."
        raise folding_error(mesh, folded, f"Placement {placement!r} of order {order}", advice)
    if mesh.maps and placement == "lenoir" and _own_nodes_work(mesh, mesh.maps, order):
        advice = (
            "they are too thin there. Use placement 'gmsh', which keeps the file's inner nodes."
        )
        raise folding_error(mesh, folded, "Lenoir's formula", advice)
    raise folding_error(mesh, folded, f"Curving to order {order}")


def _own_nodes_work(mesh: Mesh, maps: FacetMaps, order: int) -> bool:
    try:
        return not len(_own_domain(mesh, maps, order, "gmsh").folded_cells())
    except InputError:
        return False


def _default_works(mesh: Mesh, order: int) -> bool:
    try:
        curve(mesh, order, "lenoir")
    except InputError:
        return False
    return True
