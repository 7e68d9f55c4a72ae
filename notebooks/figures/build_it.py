"""The figures and the table of "Build it yourself", drawn from the chapter's own arrays."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ventcel_core.book import show
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
    NORM_LABELS,
    ORANGE,
    RED,
    Cell,
    Column,
    Math,
    Table,
    figure,
)

Floats = NDArray[np.float64]
Shapes = Callable[[Floats, Floats], tuple[Floats, Floats]]  # from ξ and η to φ and its gradient

_NODES = np.array([[0, 0], [2, 0], [0, 2], [1, 0], [1, 1], [0, 1]]) / 2
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # a cell, split at its nodes


def points(
    shapes: Shapes, nodes: Floats, reference: tuple[Floats, Floats], curved: Floats, lifted: Floats
) -> None:
    """The quadrature points in the `reference` triangle, and in a huge cell with these `nodes`."""
    fig, (left, right) = figure(2, height=2.9, width_ratios=[1, 1.5])
    xi, eta = reference
    shadows = np.unique(np.round(xi / (1 - eta), 12))
    left.fill(*_NODES[:3].T, color=BLUE, alpha=0.1, linewidth=0)
    left.plot(*_NODES[[0, 1, 2, 0]].T, "-", color=BLUE, linewidth=1.2)
    for t in shadows:
        left.plot([0, t], [1, 0], "-", color=MUTED, linewidth=0.4)
    left.scatter(xi, eta, s=7, color=BLUE, linewidths=0, zorder=3)
    left.scatter(shadows, 0 * shadows, s=26, color=ORANGE, linewidths=0, zorder=5)
    _label(left, _NODES, [(-9, -12), (9, -12), (-11, 0), (0, -14), (12, 8), (-15, 0)])

    along = np.linspace(0, 1, 41)[:, None]
    outline = np.vstack([(1 - along) * _NODES[i] + along * _NODES[(i + 1) % 3] for i in range(3)])
    outline = shapes(*outline.T)[0] @ nodes
    arc = np.linspace(np.radians(22), np.radians(158), 90)
    right.fill(*outline.T, color=BLUE, alpha=0.1, linewidth=0)
    right.plot(*outline.T, "-", color=BLUE, linewidth=1.2)
    right.plot(np.cos(arc), np.sin(arc), "-", color=INK, linewidth=0.9)
    right.scatter(*curved.T, s=7, color=BLUE, linewidths=0, zorder=3)
    right.scatter(*lifted.T, s=24, facecolors="none", edgecolors=RED, linewidths=0.6, zorder=3)
    right.text(0.66, 0.84, r"$\Gamma$")
    _label(right, nodes, [(-12, 6), (12, 6), (0, -14), (0, 11), (9, -12), (-9, -12)])
    for ax in left, right:
        ax.set_aspect("equal")
        ax.set_axis_off()
    show(
        fig,
        name="fig-build-it-points",
        caption=r"""Left: the six nodes, and the quadrature points of the triangle (blue) and of its
        side (orange). Right: the triangle's points in a huge cell, a third of the disk. The map $F$
        puts them at the dots, and $G\circ F$ at the rings, which differ only near $\Gamma$.""",
        alt="A triangle with points on rays from one vertex, and its image as a curved sector.",
    )


def _label(ax: Axes, nodes: Floats, offsets: Sequence[tuple[int, int]]) -> None:
    ax.scatter(nodes[:, 0], nodes[:, 1], s=22, marker="s", color=INK, linewidths=0, zorder=4)
    for name, node, offset in zip(["0", "1", "2", "01", "12", "20"], nodes, offsets, strict=True):
        ax.annotate(name, node, offset, textcoords="offset points", ha="center", va="center")


def solution(
    nodes: Floats, cells: NDArray[np.int64], values: Floats, x: Floats, error: Floats
) -> None:
    """The `values` at the nodes, and the `error` at the lifted quadrature points `x`."""
    fig, (left, right) = figure(2, height=2.9)
    quarters = cells[:, _QUARTERS].reshape(-1, 3)
    shown = left.tricontourf(*nodes.T, quarters, values, levels=14)
    left.plot(*nodes[cells[:, [0, 3, 1, 4, 2, 5, 0]]].T, "-", color=INK, linewidth=0.25)
    fig.colorbar(shown, shrink=0.8, ticks=np.round(0.7 * values.max() * np.array([-1, 0, 1]), 1))

    largest = abs(error).max()
    levels = np.linspace(-largest, largest, 14)
    shown = right.tricontourf(*x.reshape(-1, 2).T, error.ravel(), levels=levels, cmap="coolwarm")
    tick = float(f"{0.75 * largest:.0e}")
    fig.colorbar(shown, shrink=0.8, ticks=[-tick, 0, tick])
    for ax, title in (left, "$u_h$"), (right, r"$u - u_h^\ell$"):
        ax.set(title=title, aspect="equal", xlim=(-1.02, 1.02), ylim=(-1.02, 1.02))
        ax.set_axis_off()
    show(
        fig,
        name="fig-build-it-solution",
        caption=f"""Our solution, from {len(cells)} cells and {len(nodes)} unknowns, and its error
        at the lifted quadrature points.""",
        alt="The disk twice: coloured by the solution, and by its error, which changes sign often.",
    )


def comparison(
    norms: Sequence[str], package: Floats, ours: Floats, rivals: Mapping[str, Floats]
) -> None:
    """The errors of each code. The `rivals` are keyed by the symbol that they leave out."""
    rows = {"the package": package, "this chapter": ours}
    labelled = [*rows.items(), *((Math(f"without ${name}$"), e) for name, e in rivals.items())]
    show(
        Table(
            ["Code", *(Column(NORM_LABELS[norm], ".6e") for norm in norms)],
            [[label, *map(_marked, errors, package)] for label, errors in labelled],
        ),
        name="tab-build-it-errors",
        caption="""The four errors, by each code. Those in bold differ from the package's by more
        than one part in a million.""",
    )


def _marked(error: float, reference: float) -> Cell:
    return Cell(error, strong=bool(abs(error / reference - 1) > 1e-6))
