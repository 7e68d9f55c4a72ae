"""The figures and tables of "A replication report". The first figure also opens the book."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

import ventcel_core
from ventcel_core import Solution, Study
from ventcel_core.book import paper, say, show
from ventcel_core.fem import lattice_points, mesh_map
from ventcel_core.mesh import CurvedMesh
from ventcel_core.report import (
    BLUE,
    INK,
    NORM_LABELS,
    ORANGE,
    RED,
    SKY,
    Cell,
    Column,
    Math,
    Table,
    figure,
    log_axes,
    series_style,
)
from ventcel_core.study import slope

Floats = NDArray[np.float64]
Curves = Mapping[str, tuple[Any, Any]]  # by name, the sizes h and the errors

_COLD_TO_HOT = ["#17508f", BLUE, SKY, "#c9e8ee", "#fdeeb0", "#f5b942", RED, "#9e1f12"]
_PUZZLES = {  # each panel's curves, with their labels
    "the cubic loss": {"paper nodes": "paper's nodes", "lenoir nodes": "Lenoir's"},
    "the quadratic gain": {"paper lift": "ellipse", "disk": "disk"},
    "the saturation": {"elliott-ranner lift": "older lift", "hybrid lift": "hybrid"},
    "the half order": {"paper lift": r"all of $\Omega$", "inside": r"away from $\Gamma$"},
}


def picture(mesh: CurvedMesh, solution: Solution) -> None:
    """A coated body, a coarse `mesh` of it, and a `solution`. The body must be star-shaped."""
    show(
        three_panels(mesh, solution),
        name="fig-summary-picture",
        caption="""A body with a thin coating, a coarse mesh of it with curved cells, and the
        solution of a Ventcel problem with two sources of heat and a sink. In the model the
        coating has no thickness.""",
        alt="A rounded three-lobed body with an orange coating; a mesh of it whose outer triangles "
        "are curved; and its temperature, in bands around two hot spots and a cold one.",
    )


def three_panels(mesh: CurvedMesh, solution: Solution) -> Figure:
    """The figure of `picture`, without its caption."""
    fig, spare = figure(height=2.35)
    spare.remove()
    left, middle, right = fig.subplots(1, 3)
    inner, outer = _coating(solution.mesh, 0.085)
    ring = np.vstack([outer, inner[::-1]])

    left.fill(*inner.T, color=BLUE, alpha=0.13, linewidth=0)
    left.fill(*ring.T, color=ORANGE, linewidth=0)
    corner = outer[np.argmin(abs(np.arctan2(outer[:, 1], outer[:, 0]) + 0.7))]
    for name, place, color in (r"$\Omega$", (0, 0), BLUE), (r"$\Gamma$", 1.22 * corner, ORANGE):
        left.text(place[0], place[1], name, ha="center", va="center", fontsize=19, color=color)

    mesh.plot(ax=middle)
    nodes = mesh_map(mesh.boundary).points(lattice_points(1, mesh.order)).reshape(-1, 2)
    middle.scatter(*nodes.T, s=7, color=INK, linewidths=0, zorder=4)

    _isotherms(right, solution, inner, outer)

    low, high = outer.min(axis=0) - 0.03, outer.max(axis=0) + 0.03
    titles = "a thin coating", "a curved mesh", "the temperature"
    for ax, title in zip((left, middle, right), titles, strict=True):
        ax.set(title=title, aspect="equal", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        ax.set_axis_off()
    return fig


def _isotherms(ax: Axes, solution: Solution, inner: Floats, outer: Floats) -> None:
    """The solution in bands of colour, and around it the coating, in the colours of Γ."""
    points = np.linspace(0, 1 - 1e-6, 50)[:, None, None] * inner
    values = solution(points)
    levels = np.linspace(values.min(), values.max(), 20)
    colors = LinearSegmentedColormap.from_list("", _COLD_TO_HOT)
    layer = np.array([0.6 * inner + 0.4 * outer, outer])
    for grid, field in (points, values), (layer, values[[-1, -1]]):
        bands = ax.contourf(*grid.T, field.T, levels, cmap=colors)
        bands.set(antialiased=True, edgecolor="face", linewidth=0.3)
    ax.contour(
        *points.T,
        values.T,
        levels[1:-1],
        colors=[(0.1, 0.2, 0.4, 0.35)],
        linewidths=0.35,
        linestyles="-",
    )


def _coating(mesh: CurvedMesh, thickness: float) -> tuple[Floats, Floats]:
    """The two faces of a layer on Γ, as closed polygons."""
    domain = mesh.straight.domain
    points = mesh_map(mesh.boundary).points(lattice_points(1, 6)).reshape(-1, 2)
    order = np.argsort(np.arctan2(points[:, 1], points[:, 0]))
    inner = domain.project(points[np.r_[order, order[0]]])
    return inner, inner + thickness * domain.normal(inner)


def rates(entries: Sequence[paper.Comparison]) -> None:
    """The paper's three tables, with our rate before each of theirs."""
    found = {(e.experiment, *e.key): _pair(e) for e in entries}
    orders, degrees = sorted({e.r for e in entries}), sorted({e.k for e in entries})
    rows = [
        [shape, NORM_LABELS[norm], r, *(found.get((shape, r, k, norm)) for k in degrees)]
        for shape, norms in paper.TABLES
        for norm in norms
        for r in orders
    ]
    columns = [Column(Math(f"$P^{k}$", f"P{k}"), ".2f", note="paper") for k in degrees]
    unsettled = " A question mark says that our last two slopes differ by more than 0.2."
    show(
        Table(["Shape", "Norm", Math("$r$"), *columns], rows),
        name="tab-summary-rates",
        caption="""Our rates, with the published ones in brackets. Those that the paper marks as
        unexpected are in bold."""
        + unsettled * any(not entry.settled for entry in entries),
    )


def _pair(entry: paper.Comparison) -> Cell:
    return Cell(entry.ours, entry.paper, "?" * (not entry.settled), strong=entry.unexpected)


def differences(entries: Sequence[paper.Comparison]) -> str:
    """A sentence on how far our rates are from the published ones."""
    gaps = [abs(entry.difference) for entry in entries if entry.difference is not None]
    if not gaps:
        return "These parameters give none of the paper's rates."
    return f"The median difference is {np.median(gaps):.2f}, and the largest {max(gaps):.2f}."


def agreeing(studies: Mapping[str, Study], size: str, meshes: slice = slice(-2, None)) -> int:
    """How many rates agree when they are `paper.refitted`."""
    gaps = (paper.refitted(study, meshes, size) for study in studies.values())
    return sum(int(np.sum(gap <= paper.TOLERANCE)) for gap in gaps)


def puzzles(curves: Curves, due: Mapping[str, float]) -> None:
    """For each puzzle, the gradient's error with and without its cause, and the rates `due`."""
    fig, axes = figure(4, height=2.35)
    for ax, (title, labels) in zip(axes, _PUZZLES.items(), strict=True):
        labelled = {
            f"{label}: {slope(*curves[name]):.2f} ({due[name]:g})": curves[name]
            for name, label in labels.items()
        }
        _pair_of_curves(ax, labelled)
        ax.set_title(title)
    for ax in axes[2:]:
        ax.set_xlabel("$h$", labelpad=0)
    show(
        fig,
        name="fig-summary-puzzles",
        caption=r"""The error $\Vert\nabla e\Vert$ for $u = y\,e^x$, with each curve's last slope,
        and in brackets the predicted one. The first panel has $r = 3$ and $k = 2$, on the disk;
        Lenoir's nodes differ from the paper's in one node of each curved cell. The others have
        $r = 2$ and $k = 4$, on an ellipse with half-axes 1.5 and 1 unless marked. “Away” means
        deeper than 0.3.""",
        alt="Four log-log plots of error against mesh size. In each, two lines differ in slope.",
    )


def _pair_of_curves(ax: Axes, curves: Curves) -> None:
    for index, (label, (h, errors)) in enumerate(curves.items()):
        ax.plot(h, errors, label=label, **series_style(1 - index))
    every = np.concatenate([errors for _, errors in curves.values()])
    ax.set_ylim(every.min() / (every.max() / every.min()) ** 0.3 / 1.5, 2 * every.max())
    ax.legend(loc="lower right", fontsize=12, handlelength=1.2, borderaxespad=0, labelspacing=0.1)
    log_axes(ax)


def law(excesses: Mapping[str, Sequence[float | None]]) -> None:
    """The theorem's rates, from what each adds to k or to r. None means no change."""
    marks = {("l2_bulk", 2): " ‡", ("l2_surface", 2): " ‡"}
    marks |= {("l2_surface", 0): " †", ("grad_surface", 0): " †"}
    rows = [
        [
            NORM_LABELS[norm],
            *(Math(_rate("krrr"[i], x) + marks.get((norm, i), "")) for i, x in enumerate(row)),
        ]
        for norm, row in excesses.items()
    ]
    headings = "Elements", "Odd $r$", "Even $r$", r"If $\beta = 0$"
    show(
        Table(["Norm", *map(Math, headings)], rows),
        name="tab-summary-law",
        caption=r"""The theorem, for Lenoir's nodes. The rate is at least the lesser of the
        elements' entry and the mesh's. On a domain bounded by circles or spheres, an even $r$
        counts as $r + 1$. If $\beta = 0$, the proof gives $\frac12$ less for the entries †. On a
        surface other than a sphere, the entries ‡ rest on a further hypothesis about the mesh.""",
    )


def _rate(letter: str, excess: float | None) -> str:
    if excess is None:
        return "unchanged"
    return f"${letter} + {Fraction(excess)}$" if excess else f"${letter}$"


def citation() -> None:
    """The entry of CITATION.cff."""
    say(f"""
        The ventcel-core contributors. *The Ventcel problem on curved meshes: an executable
        account*. Software, version {ventcel_core.__version__}.
        """)
