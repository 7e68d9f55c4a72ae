"""The figures and the instruments of "Four tools"."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import NDArray

from ventcel_core import Solution, Ventcel, load
from ventcel_core.book import show
from ventcel_core.mesh import Mesh
from ventcel_core.report import BLUE, GREEN, INK, MUTED, RED, figure, log_axes, series_style


def split(meshes: Sequence[Mesh], whole: NDArray, best: NDArray, geometric: NDArray) -> None:
    """The energy norms of the error and of its two parts, against h."""
    fig, ax = figure()
    labels = r"whole error $e$", r"approximation error $u-\tilde u_h$", r"geometric part $\theta$"
    for index, (errors, label) in enumerate(zip((whole, best, geometric), labels, strict=True)):
        ax.plot([mesh.h for mesh in meshes], errors, label=label, **series_style(index))
    ax.set(xlabel="$h$", ylabel="energy norm")
    ax.legend(loc="upper left")
    log_axes(ax)
    show(
        fig,
        name="fig-tools-split",
        caption="The error and its two parts, for $r = 1$ and $k = 2$.",
        alt="Log-log plot of three falling lines. The whole error lies just above its two parts.",
    )


def load_of_error(dual: Ventcel, u_h: Solution) -> float:
    """∫ ψ e + ∫_Γ χ e, where ψ and χ are the data of `dual`."""
    V, u = u_h.space, u_h.problem.exact
    assert u is not None
    total = 0.0
    for space, data in (V, dual.f), (V.trace, dual.g):
        with_u = load(space, lambda *x, data=data: data(*x) * u(*x), extra_degree=8).sum()
        total += with_u - load(space, data, extra_degree=8) @ u_h.values
    return float(total)


def triangle() -> None:
    """A sketch of u above the space V_h, with the foot of its perpendicular and two neighbours."""
    u, foot, u_h, interpolant = np.array([[0, 2.2], [0, 0], [3, 0], [-1.6, 0]])
    fig, ax = figure(height=2.5)
    ax.plot([-2.9, 4.2], [0, 0], "-", color=MUTED, linewidth=1)
    ax.plot([0, 0.2, 0.2], [0.2, 0.2, 0], "-", color=MUTED, linewidth=1)  # the right angle
    ax.plot(*np.transpose([u, interpolant]), ":", color=MUTED)
    for ends, color in ((u, u_h), BLUE), ((u, foot), RED), ((foot, u_h), GREEN):
        ax.plot(*np.transpose(ends), "-", color=color, linewidth=2.2)
    ax.plot(*np.transpose([u, foot, u_h, interpolant]), "o", color=INK)
    for x, y, text, color in [
        (0, 2.45, "$u$", INK),
        (0, -0.33, r"$\tilde u_h$", INK),
        (3, -0.33, "$u_h$", INK),
        (-1.6, -0.33, "$I_hu$", INK),
        (4.0, 0.22, "$V_h$", MUTED),
        (1.75, 1.25, "$e$", BLUE),
        (0.55, 0.85, r"$u-\tilde u_h$", RED),
        (1.5, -0.3, r"$\theta$", GREEN),
    ]:
        ax.text(x, y, text, color=color, ha="center", va="center", fontsize=15)
    ax.set(aspect="equal", ylim=(-0.6, 2.7))
    ax.set_axis_off()
    show(
        fig,
        name="fig-tools-triangle",
        caption=r"""A sketch in which the line is the space $V_h$, and lengths are energy norms. No
        point of the line is nearer to $u$ than $\tilde u_h$ is. The wrong geometry moves the
        solution along the line, to $u_h$.""",
        alt="A right triangle stands on a line. Its top is the solution, its right angle the "
        "projection, and its third corner the discrete solution.",
    )


def band(mesh: Mesh) -> None:
    """A plane mesh with its band shaded, and one slice Γ_t through the band."""
    corners, ends = mesh.vertices[mesh.cells], mesh.vertices[mesh.boundary.cells]
    along = np.linspace(0, 1, 5)[:, None]
    rim = mesh.domain.project((1 - along) * ends[:, :1] + along * ends[:, 1:])
    inside = rim - 0.4 * mesh.boundary.h * mesh.domain.normal(rim)
    fig, ax = figure(height=2.9)
    ax.triplot(*mesh.vertices.T, mesh.cells, "-", color=MUTED, linewidth=0.4)
    shaded = [*corners[mesh.contacts > 0], *rim]  # the lifted cells reach Γ
    ax.add_collection(PolyCollection(shaded, fc=(BLUE, 0.3), lw=0, label="the band $B$"))
    ax.add_collection(LineCollection(list(rim), color=INK, lw=1.4, label=r"$\Gamma$"))
    ax.add_collection(LineCollection(list(inside), color=RED, lw=1.4, label=r"a slice $\Gamma_t$"))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.5)
    ax.set_aspect("equal")
    ax.set_axis_off()
    show(
        fig,
        name="fig-tools-band",
        caption=r"""The band is one cell thick, so halving $h$ halves its measure. The slice
        $\Gamma_t$ lies at the depth $t$ below the boundary.""",
        alt="A mesh of an ellipse whose outermost ring of triangles is shaded. A curve runs "
        "through that ring, parallel to the boundary.",
    )
