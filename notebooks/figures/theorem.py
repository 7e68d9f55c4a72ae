"""The tables and the instruments of "The theorem"."""

from collections.abc import Iterable, Mapping, Sequence
from math import isclose
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.sparse.linalg import LinearOperator, splu

from ventcel_core import Domain, mass, stiffness
from ventcel_core.book import show
from ventcel_core.mesh import Mesh
from ventcel_core.report import NORM_LABELS, Cell, Math, Table
from ventcel_core.study import slope


class Rates:
    """Measured rates beside predicted ones, a row for each case. `names` head the cases' keys."""

    def __init__(self, *names: str) -> None:
        self._names = names
        self._keys: list[Sequence[Any]] = []
        self._measured: list[list[float]] = []
        self._predicted: list[ArrayLike] = []

    @property
    def measured(self) -> NDArray:
        return np.array(self._measured)

    @property
    def predicted(self) -> NDArray:
        return np.array(self._predicted, dtype=float)

    def add(
        self, key: Sequence[Any], sizes: Sequence[Any], values: ArrayLike, predicted: ArrayLike
    ) -> None:
        """A case whose `values` (meshes, quantities) should fall at the `predicted` rates."""
        self._keys.append(key)
        self._measured.append([slope(sizes, column) for column in np.transpose(values)])
        self._predicted.append(predicted)

    def show(self, name: str, quantities: Sequence[str], caption: str) -> None:
        heads = [NORM_LABELS.get(head) or Math(head) for head in (*self._names, *quantities)]
        rows = [
            [*key, *(Cell(m, text=f"{m:.2f} ({p:g})") for m, p in zip(*pair, strict=True))]
            for key, *pair in zip(self._keys, self.measured, self.predicted, strict=True)
        ]
        table = Table(heads, rows, notes=["In brackets: the predicted exponent."])
        show(table, name=name, caption=caption)


def nested_surfaces(domain: Domain, sizes: Iterable[float]) -> list[Mesh]:
    """Meshes of Γ alone, coarse to fine. A size half the last one splits the last mesh."""
    meshes: list[Mesh] = []
    last = 0.0
    for size in sorted(set(sizes), reverse=True):
        splits = isclose(2 * size, last)
        meshes.append(meshes[-1].refined() if splits else domain.mesh(size, surface=True))
        last = size
    return meshes


def by_place(errors: Mapping[str, NDArray], mesh: Mesh) -> NDArray:
    """Root mean squares (3, 2): outside the band, on the lifted cells and on Γ; value, gradient."""
    bulk, surface = (
        np.array([errors[f"l2_{where}"], errors[f"grad_{where}"]]) ** 2
        for where in ("bulk", "surface")
    )
    places = mesh.contacts == 0, mesh.contacts >= 2
    means = [bulk[:, cells].sum(axis=1) / mesh.measures[cells].sum() for cells in places]
    return np.sqrt([*means, surface.sum(axis=1) / mesh.boundary.measures.sum()])


def band_norm(V: Any) -> sparse.csr_array:
    """The matrix of ‖v‖² in H¹(B), where B is the band of cells that touch Γ."""
    band = V.only(V.mesh.straight.contacts > 0)
    return (stiffness(band) + mass(band)).matrix()


def _harmonic_extension(V: Any, kappa: float) -> tuple[NDArray, LinearOperator, NDArray]:
    """The unknowns on Γ (n,), their discretely harmonic extension (size, n), and H¹(Γ) (n, n)."""
    rim = np.unique(V.trace.cell_dofs)
    inner = np.setdiff1d(np.arange(V.size), rim)
    bulk = (stiffness(V) + kappa * mass(V)).matrix(geometry="exact")[inner]
    factors = splu(bulk[:, inner].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    inverse, coupling = factors.solve, bulk[:, rim]

    def extend(values: NDArray) -> NDArray:
        extended = np.empty((V.size, *values.shape[1:]))
        extended[rim], extended[inner] = values, -inverse(coupling @ values)
        return extended

    def transposed(load: NDArray) -> NDArray:
        return load[rim] - coupling.T @ inverse(load[inner])

    on_rim = (stiffness(V.trace) + mass(V.trace)).matrix(geometry="exact")[rim][:, rim]
    extension = LinearOperator((V.size, len(rim)), extend, transposed, extend, dtype=float)
    return rim, extension, on_rim.toarray()


def extension_constants(V: Any, kappa: float) -> list[float]:
    """The largest ‖v‖_{H¹(B)} / ‖v‖_{H¹(Γ)}: for discretely harmonic v, and for v = 0 inside."""
    rim, extension, on_rim = _harmonic_extension(V, kappa)
    band, extended = band_norm(V), extension @ np.eye(len(rim))
    energies = extended.T @ (band @ extended), band[rim][:, rim].toarray()
    return [float(np.sqrt(eigvalsh(energy, on_rim)[-1])) for energy in energies]


def worst_harmonic(V: Any, kappa: float, functional: NDArray) -> float:
    """The largest functional · v over the discretely harmonic v of norm 1 in H¹(Γ)."""
    _, extension, on_rim = _harmonic_extension(V, kappa)
    reduced = extension.T @ functional
    return float(np.sqrt(reduced @ np.linalg.solve(on_rim, reduced)))
