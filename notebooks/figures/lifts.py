"""The figures and tables of "Lifts"."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ventcel_core.book import show
from ventcel_core.fem import lifted_map, mesh_map
from ventcel_core.mesh import CurvedMesh
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
    RED,
    Cell,
    Column,
    Math,
    Table,
    figure,
    log_axes,
    series_style,
    slope_mark,
)
from ventcel_core.study import ROUND_OFF

Floats = NDArray[np.float64]
Case = tuple[str, int, str]  # the placement, the order r and the lift
Gaps = Mapping[Case, Floats]  # between points and between traces, shape (2, meshes)
Rates = Mapping[Case, Sequence[float]]  # of those two mismatches

_OLDER = "elliott-ranner"
_TITLES = {_OLDER: "Elliott and Ranner's lift", "paper": "the paper's lift"}
_SETTINGS = {"lenoir": "ellipse, lenoir", "gmsh": "disk, gmsh"}
_ARROWS = {"angles": "xy", "scale_units": "xy", "scale": 1, "zorder": 3, "minlength": 0}


def maps(curved: CurvedMesh) -> None:
    """The reference cell, the first curved cell and its lift, with the three maps between them."""
    _, upright = _first_cell(curved)
    rim = np.vstack([np.linspace([1, 0, 0], [0, 1, 0], 61), [0, 0, 1], [0.14, 0.66, 0.2]])
    left, right = np.array([-1.6, 0]), np.array([1.6, 0])
    reference = rim @ np.array([[-0.4, 2.3], [0.5, 1.4], [-0.4, 1.4]])
    meshed = mesh_map(curved).points(rim)[0] @ upright + left
    lifted = lifted_map(curved).points(rim)[0] @ upright + right

    fig, ax = figure(height=3.3)
    for points, color, label in [
        (reference, MUTED, r"$\hat x$"),
        (meshed, BLUE, "$x$"),
        (lifted, RED, "$G(x)$"),
    ]:
        ax.fill(*points[:-1].T, facecolor=(color, 0.13), edgecolor=color, linestyle="-")
        ax.scatter(*points[-1], s=22, color=INK, zorder=3)
        ax.annotate(label, points[-1], xytext=(-5, -5), textcoords="offset points", ha="right")
    for tail, head, label, spot in [
        ((-0.55, 1.6), (-1.25, 1.08), "$F_T^{(r)}$", (-1.1, 1.5)),
        ((0.55, 1.6), (1.25, 1.08), r"$\Phi$", (1.05, 1.5)),
        ((-0.6, 0.5), (0.6, 0.5), "$G$", (0, 0.6)),
    ]:
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "->", "color": INK})
        ax.text(*spot, label, ha="center")
    ax.text(0.1, 2.05, r"reference cell $\hat T$")
    ax.text(left[0], -0.25, r"a cell of $\Omega_h$", ha="center")
    ax.text(right[0], -0.25, r"its lift, in $\Omega$", ha="center")
    ax.set(aspect="equal", ylim=(-0.35, 2.35))
    ax.set_axis_off()
    show(
        fig,
        name="fig-lifts-maps",
        caption=r"""Two maps of one reference cell. The top side of the curved cell is a parabola,
        and that of its lift an arc of $\Gamma$. The lift $G$ pairs the two images of each
        point $\hat x$.""",
        alt="A right triangle with arrows to two curved triangles below it, and a third arrow "
        "from the left curved triangle to the right one. One point is marked in all three.",
    )


def moves(
    curved: CurvedMesh, before: Floats, after: Mapping[str, Floats], longest: Mapping[str, float]
) -> None:
    """Arrows from points `before` of the first cell to where each lift takes them."""
    outline, upright = _first_cell(curved)
    x = before @ upright
    fig, axes = figure(2, height=2.3)
    for ax, lift in zip(axes, after, strict=True):
        ax.fill(*outline.T, facecolor=(BLUE, 0.13), edgecolor=BLUE, linestyle="-")
        _circle(ax)
        ax.scatter(*x.T, s=5, color=MUTED)
        zoom = 6 if lift == "paper" else 1
        arrows = zoom * (after[lift] - before) @ upright
        ax.quiver(*x.T, *arrows.T, color=INK, width=0.006, **_ARROWS)
        ax.text(0.62, 0.08, rf"arrows $\times {zoom}$", ha="center", fontsize=12)
        ax.set(aspect="equal", title=_TITLES[lift], ylim=(-0.03, 1.12))
        ax.set_axis_off()
    show(
        fig,
        name="fig-lifts-cells",
        caption=f"""The moves $G(x) - x$, enlarged on the right. Both lifts take the blue cell onto
        the same sector of the disk. The older one stirs the whole cell, by up to
        {longest[_OLDER]:.2f}; the paper's just nudges its rim, by up to {longest["paper"]:.2f}.""",
        alt="A curved triangle twice, with a grid of arrows. On the left the arrows are long "
        "throughout the cell. On the right even enlarged arrows show only near the curved side.",
    )


def landings(
    curved: CurvedMesh, x: Floats, source: Mapping[str, Floats], lands: Mapping[str, Floats]
) -> None:
    """Points `x` of the first boundary side, and where each lift `lands` from its `source`."""
    outline, upright = _first_cell(curved)
    b = curved.straight.domain.project(x) @ upright
    fig, axes = figure(2, height=2.7)
    for ax, lift in zip(axes, lands, strict=True):
        ray = np.stack([source[lift], lands[lift]]) @ upright
        ax.plot(*outline[:-1].T, "-", color=BLUE, label=r"$\Gamma_h$")
        _circle(ax)
        ax.plot(*outline[[0, -2]].T, "-", color=MUTED, linewidth=1)
        ax.plot(ray[..., 0], ray[..., 1], ":", color=MUTED, linewidth=1.1)
        ax.plot(*(x @ upright).T, "o", color=BLUE, markersize=4, label="$x$")
        ax.plot(*b.T, "o", color=RED, fillstyle="none", markersize=9, label="$b(x)$")
        ax.plot(*ray[1].T, "x", color=INK, markersize=6, label="$G(x)$")
        ax.set(aspect="equal", title=_TITLES[lift], xlim=(-0.9, -0.08), ylim=(0.46, 1.04))
        ax.set_axis_off()
    handles, labels = axes[0].get_legend_handles_labels()
    fig.legend(handles, labels, loc="outside lower center", ncols=5, handlelength=1.5)
    show(
        fig,
        name="fig-lifts-boundary",
        caption="""Part of the boundary side of the same cell. The older lift projects from the grey
        straight side, so its $G(x)$ misses $b(x)$. The paper's lift hits it.""",
        alt="Two points on a parabola just inside a circle. On the left the crosses that mark "
        "their lifts lie beside the rings that mark their projections. On the right they lie in "
        "the rings.",
    )


def _first_cell(curved: CurvedMesh) -> tuple[Floats, Floats]:
    """Its outline with the boundary side on top, and the matrix that turns points that way."""
    rim = np.vstack([np.linspace([1, 0, 0], [0, 1, 0], 61), [0, 0, 1]])
    outline = mesh_map(curved).points(rim)[0]
    chord, outward = outline[-2] - outline[0], outline[-2] + outline[0]
    upright = np.column_stack([v / np.linalg.norm(v) for v in (chord, outward)])
    return outline @ upright, upright


def _circle(ax: Axes) -> None:
    arc = np.radians(np.linspace(25, 155, 100))
    ax.plot(np.cos(arc), np.sin(arc), "--", color=RED, linewidth=1.4, label=r"$\Gamma$")


def gap_plot(h: Mapping[str, Sequence[float]], gaps: Gaps, rates: Rates) -> None:
    """The older lift's mismatch of the traces against `h`, with a panel for each placement."""
    orders = list(dict.fromkeys(r for _, r, _ in gaps))
    bent = [r for r in orders if r > 1]
    fig, axes = figure(2, height=3.7, sharey=True)
    for ax, placement in zip(axes, h, strict=True):
        steps, marked = np.array(h[placement]), set[int]()
        for r in reversed(bent or orders):
            values, rate = gaps[placement, r, _OLDER][1], rates[placement, r, _OLDER][1]
            ax.plot(steps, np.maximum(values, 1e-16), label=f"$r={r}$", **series_style(r - 1))
            if _is_measured(rate) and round(rate) not in marked:
                clear = values > ROUND_OFF
                # Above, once there is a lower line that the triangle could cross.
                slope_mark(ax, steps[clear], values[clear], round(rate), above=bool(marked))
                marked.add(round(rate))
        ax.set(title=_SETTINGS[placement], xlabel="edge length $h$")
        log_axes(ax)
    axes[0].set_ylabel("mismatch of the traces")
    handles, labels = axes[0].get_legend_handles_labels()
    fig.legend(handles[::-1], labels[::-1], loc="outside upper center", ncols=5)

    caption = """The largest mismatch between the lifted trace and the trace of the lift, for
    Elliott and Ranner's lift."""
    left, right = (_listed([rates[placement, r, _OLDER][1] for r in bent]) for placement in h)
    if left and right:
        caption += f" By rising order, the slopes are {left} on the left and {right} on the right."
    show(
        fig,
        name="fig-lifts-gap",
        caption=caption,
        conclusion="On the right, the line for $r = 3$ hides that for $r = 4$.",
        alt="Two log-log panels of the mismatch against the edge length, with a line for each "
        "mesh order.",
    )


def _is_measured(rate: float) -> bool:
    """A rate of exactly 0 comes from two equal roundings."""
    return rate != 0 and not np.isnan(rate)


def _listed(rates: Sequence[float]) -> str:
    return ", ".join(f"{rate:.1f}" for rate in rates if _is_measured(rate))


def gap_table(gaps: Gaps, rates: Rates) -> None:
    """Both mismatches of both lifts on the finest mesh, with the older lift's rates."""
    older, newer, points = "Elliott and Ranner", "the paper", Math("$|G - b|$")
    columns = [Column("Setting"), Column(Math("$r$"))]
    columns += [Column(points, ".1e", older), Column("rate", ".2f", older)]
    columns += [Column("traces", ".1e", older), Column("rate", ".2f", older)]
    columns += [Column(points, ".1e", newer), Column("traces", ".1e", newer)]
    rows = []
    for placement, r in dict.fromkeys(case[:2] for case in gaps):
        row = [Cell(_SETTINGS[placement]), Cell(r)]
        for gap, rate in zip(gaps[placement, r, _OLDER], rates[placement, r, _OLDER], strict=True):
            row += [_small(gap[-1]), Cell(None if np.isnan(rate) else rate)]
        rows.append(row + [_small(gap[-1]) for gap in gaps[placement, r, "paper"]])
    show(
        Table(columns, rows),
        name="tab-lifts-gap",
        caption="""The mismatch of the points and that of the traces, on the finest mesh, for both
        lifts. A mismatch at round-off has no rate.""",
    )


def measures(defects: Mapping[str, Floats]) -> None:
    """The relative errors of each domain's Ω_h, its two lifts, Γ_h and its lift, in that order."""
    labels = [
        r"$\Omega_h$",
        r"$\Omega_h$, lifted as by Elliott and Ranner",
        r"$\Omega_h$, lifted as in the paper",
        r"$\Gamma_h$",
        r"$\Gamma_h$, lifted by $b$",
    ]
    rows = [
        [Math(label), *(_small(abs(value), 1e-10) for value in values)]
        for label, *values in zip(labels, *defects.values(), strict=True)
    ]
    show(
        Table(["Measure of", *(Column(name, ".1e") for name in defects)], rows),
        name="tab-lifts-measures",
        caption="""Relative errors in length, area and volume on a coarse quadratic mesh. The mesh
        has a geometric error; after either lift, only the error of the quadrature is left.""",
    )


def _small(value: float, floor: float = ROUND_OFF) -> Cell:
    """A table cell that does not pass off round-off as a measurement."""
    return Cell(value, text=f"< {floor:.0e}" if abs(value) < floor else None)
