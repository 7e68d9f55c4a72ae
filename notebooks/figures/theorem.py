"""The figures, the tables and the instruments of "The theorem"."""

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
from ventcel_core.report import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    NORM_LABELS,
    Cell,
    Math,
    Table,
    figure,
    plot_field,
    series_style,
)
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


def proof_map() -> None:
    """The three steps of the proof: each one's test functions, lemmas and result."""
    steps = [
        ("1. any $v$", "the gap\nconsistency\ninterpolation", "Céa,\nStrang"),
        ("2. harmonic $v$", "harmonic and\ndiscretely harmonic\nfunctions", "the error\nequation"),
        ("3. smooth $v$", "smooth\ntest functions", "duality"),
    ]
    results = [
        ("gradient in $\\Omega$", r"$h^k + \delta\,h^{-1/2}$"),
        ("gradient on $\\Gamma$", r"$h^k + \delta$"),
        (r"values in $\Omega$, on $\Gamma$", r"$h^{k+1} + (\delta\eta)^{1/2}$,  $h^{k+1} + \eta$"),
    ]
    fig, ax = figure(height=3.9)

    def box(x: float, y: float, width: float, text: str, color: str) -> None:
        xs, ys = x + width / 2 * np.array([-1, 1, 1, -1]), y + 0.7 * np.array([-1, -1, 1, 1])
        ax.fill(xs, ys, facecolor=(color, 0.13), edgecolor=color, linestyle="-")
        ax.text(x, y, text, ha="center", va="center", fontsize=12.5)

    def arrow(start: tuple[float, float], end: tuple[float, float]) -> None:
        ax.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": INK})

    for y, (kind, lemmas, tool), result in zip((4, 2, 0), steps, results, strict=True):
        ax.text(0, y, kind, va="center", fontsize=13)
        box(3.6, y, 2.7, lemmas, BLUE)
        box(8.25, y, 3.5, "\n".join(result), GREEN)
        arrow((4.95, y), (6.5, y))
        ax.text(5.72, y + 0.08, tool, ha="center", va="bottom", fontsize=12, color=MUTED)
    for y in (4, 2):
        arrow((8.25, y - 0.7), (8.25, y - 1.3))
    arrow((4.95, 1.4), (6.5, 0.65))
    for x, head in (1, "test function"), (3.6, "lemmas"), (8.25, "result"):
        ax.text(x, 5, head, ha="center", style="italic", color=MUTED)
    ax.set(xlim=(-0.05, 10.05), ylim=(-0.8, 5.4))
    ax.set_axis_off()
    show(
        fig,
        name="fig-theorem-map",
        caption=r"""The proof for $\beta > 0$. Each result is used by those below it, and the lemmas
        of step 1 are used throughout. For $\beta = 0$ the gradient on $\Gamma$ comes last, from the
        values.""",
        alt="A flow chart with three rows. In each, an arrow leads from a box of lemmas to a box "
        "with a bound: the gradient in the bulk, the gradient on the boundary, and the values.",
    )


def strip() -> None:
    """The energy density of three modes of the unit disk against the depth, with a strip shaded."""
    depth, t = np.linspace(0, 0.5, 200), 0.1
    fig, ax = figure(height=3.0)
    ax.fill([0, t, t, 0], [0, 0, 1, 1], facecolor=(MUTED, 0.2), edgecolor=MUTED, linestyle="-")
    ax.text(t / 2, 1.03, "$S_t$", ha="center", va="bottom")
    for index, m in enumerate((2, 6, 30)):
        style = series_style(index) | {"marker": ""}
        ax.plot(depth, (1 - depth) ** (2 * m - 2), label=f"$m = {m}$", **style)
    ax.set(xlabel=r"depth $1 - \rho$", ylabel=r"$|\nabla\zeta|^2/m^2$")
    ax.set(xlim=(0, 0.5), ylim=(0, 1.18))
    ax.legend(loc="upper right", ncols=3, columnspacing=1, handlelength=1.8)
    show(
        fig,
        name="fig-theorem-strip",
        caption="""The squared gradient of three modes of the disk, relative to its value on the
        circle. Within the strip each curve stays in the shaded box, whose area is $t$.""",
        alt="Three curves start at one on the boundary and fall with the depth, the faster the "
        "higher the mode. A shaded box of height one covers the smallest depths.",
    )


def extensions(V: Any, kappa: float) -> None:
    """The same boundary values, extended in the discretely harmonic way and by zero."""
    rim, extension, _ = _harmonic_extension(V, kappa)
    by_zero = np.zeros(V.size)
    by_zero[rim] = np.cos(3 * np.arctan2(V.nodes[rim, 1], V.nodes[rim, 0]))
    both = {"discretely harmonic": extension @ by_zero[rim], "zero at the inner nodes": by_zero}
    fig, axes = figure(2, height=2.4)
    for ax, (title, values) in zip(axes, both.items(), strict=True):
        plot_field(V.field(values), ax=ax, title=title, limits=(-1, 1), colorbar=False)
    show(
        fig,
        name="fig-theorem-extensions",
        caption="""Two functions in $V_h$ with the same values on the boundary, between $-1$ and
        $1$. The first spreads its gradient out. The second has all of it in the band.""",
        alt="An ellipse twice, with the same colours along its rim. On the left they fade slowly "
        "towards the middle. On the right they vanish within one cell.",
    )
