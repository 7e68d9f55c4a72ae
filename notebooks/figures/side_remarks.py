"""The figures and tables of "Two side remarks".

What concerns the integrals is keyed by the integrand's name and then by the mesh order r.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ventcel_core import Study, plot_convergence
from ventcel_core.book import show
from ventcel_core.mesh import CurvedMesh, Mesh
from ventcel_core.report import (
    BLUE,
    INK,
    NORM_LABELS,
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

BULK = ["l2_bulk", "grad_bulk"]
SURFACE = ["l2_surface", "grad_surface"]


def errors(studies: Mapping[str, Study]) -> None:
    """Each problem's errors at the highest degree: a table for the finest mesh, and a plot."""
    error_table(studies)
    error_plot(studies)


def error_table(studies: Mapping[str, Study]) -> None:
    """Each problem's errors at the highest degree, on the finest mesh."""
    norms, finest = BULK + SURFACE, next(iter(studies.values())).runs[-1]
    rows = [
        [name, r, *study.error_table(norms, [r], [finest.k]).rows[-1][-len(norms) :]]
        for name, study in studies.items()
        for r in study.orders
    ]
    columns = [Column(NORM_LABELS[norm], ".1e") for norm in norms]
    show(
        Table(["Problem", Math("$r$"), *columns], rows),
        name="tab-side-remarks-errors",
        caption=f"The errors of $P^{finest.k}$ on the finest mesh, with $h = {finest.h:.3f}$.",
    )


def error_plot(studies: Mapping[str, Study]) -> None:
    """The errors of each problem at the highest degree, against h."""
    norms, finest = BULK + SURFACE, next(iter(studies.values())).runs[-1]
    show(
        plot_convergence(studies, norms=norms, degrees=finest.k),
        name="fig-side-remarks-errors",
        caption=rf"""The error $e = u - u_h^\ell$ of $P^{finest.k}$ with Robin and Neumann
        conditions.""",
        conclusion="The two nearly coincide, and quadratic and cubic meshes give parallel curves.",
        alt="Four log-log plots of error against mesh size, for both problems and each mesh order.",
    )


def rates(studies: Mapping[str, Study]) -> None:
    """The problems' rates, one above the other: in the disk, and then on the circle."""
    parts = [("bulk", BULK, "in the disk"), ("boundary", SURFACE, "on the circle")]
    for part, norms, where in parts:
        tables = {name: study.table(norms, beside=None) for name, study in studies.items()}
        rows = [[name, *row] for name, table in tables.items() for row in table.rows]
        notes = dict.fromkeys(note for table in tables.values() for note in table.notes)
        show(
            Table(["Problem", *next(iter(tables.values())).columns], rows, notes=list(notes)),
            name=f"tab-side-remarks-{part}",
            caption=f"Rates of convergence {where}, with Robin and Neumann conditions.",
        )


def flower(mesh: CurvedMesh, theta: np.ndarray, curvature: np.ndarray) -> None:
    """A mesh of the flower, and the curvature at each polar angle."""
    fig, (left, right) = figure(2, height=3.0)
    mesh.plot(ax=left, title="a quadratic mesh")
    right.plot(np.degrees(theta), curvature)
    right.set(title="curvature", xlabel=r"$\theta$, degrees", xticks=range(0, 361, 90))
    right.grid(True)
    show(
        fig,
        name="fig-side-remarks-flower",
        caption="The flower on its coarsest mesh, and the curvature of its boundary.",
        alt="A meshed shape with five unequal petals, "
        "and a curve with five peaks of unequal height.",
    )


def sliver() -> None:
    """A sketch of Γ, of Γ_h weaving about it, and of the gap at one point."""
    fig, ax = figure(height=2.2)
    angle = np.linspace(0.6, -0.6, 201)
    normal = np.array([np.sin(angle), np.cos(angle)])
    gap = 0.085 * np.sin(np.pi * angle / -0.6)
    mesh = (1 + gap) * normal
    for half, colour in (slice(101), RED), (slice(100, None), BLUE):
        outline = np.hstack([normal[:, half], mesh[:, half][:, ::-1]])
        ax.fill(*outline, color=colour, alpha=0.25, linewidth=0)
    ax.plot(*normal, color=INK, linestyle="-")
    ax.plot(*mesh, color=BLUE, linestyle="--", marker="o", markevery=100)
    p, above = normal[:, 150], mesh[:, 150]
    ax.annotate("", above, p, arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
    ax.plot(*p, "o", color=INK, markersize=4)
    ax.text(*(p - [0.01, 0.015]), "$p$", ha="center", va="top")
    ax.text(*(above + [0, 0.012]), r"$p + d\,n$", ha="center", va="bottom")
    ax.text(-0.5, 1.0, "$d > 0$: added", color=BLUE, ha="right")
    ax.text(0.3, 0.775, "$d < 0$: left out", color=RED, ha="center")
    ax.text(0.4, 0.95, r"$\Gamma$")
    ax.text(-0.1, 1.06, r"$\Gamma_h$", color=BLUE)
    ax.text(-0.15, 0.82, r"$\Omega$")
    ax.set(aspect="equal", xlim=(-0.85, 0.7), ylim=(0.75, 1.12))
    ax.set_axis_off()
    show(
        fig,
        name="fig-side-remarks-sliver",
        caption="""The sliver along one quadratic edge, with its three nodes. This is a sketch, and
        the gap $d$ is much enlarged.""",
        alt="A dashed curve crosses an arc at three nodes. It lies outside the arc on the left and "
        "inside it on the right, and the two slivers between them have different colours.",
    )


def integral_errors(
    meshes: Sequence[Mesh],
    errors: Mapping[tuple[str, int], Sequence[float]],
    floors: Mapping[str, float],
) -> None:
    """The error on each mesh. One that may be round-off is shown as below its integrand's floor."""

    def cell(error: float, floor: float) -> Cell:
        return Cell(error, text=None if error > floor else f"< {floor:.0e}")

    columns = [Column(Math(f"$r = {r}$"), ".1e", group=name.capitalize()) for name, r in errors]
    rows = [
        [f"{mesh.h:.3f}", *(cell(errors[name, r][level], floors[name]) for name, r in errors)]
        for level, mesh in enumerate(meshes)
    ]
    show(
        Table([Math("$h$"), *columns], rows),
        name="tab-side-remarks-integral-errors",
        caption="The error $E_h$ in the area of the flower, and in the integral over it.",
    )


def integral_plot(
    meshes: Sequence[Mesh],
    errors: Mapping[tuple[str, int], Sequence[float]],
    floors: Mapping[str, float],
    rates: Mapping[tuple[str, int], float],
) -> None:
    """Those errors against h, with the slope of each curve that ends above its floor."""
    h, orders = np.array([mesh.h for mesh in meshes]), sorted({r for _, r in errors})
    fig, axes = figure(2, height=3.6)
    for ax, (name, floor) in zip(axes, floors.items(), strict=True):
        for r in orders:
            values = np.maximum(errors[name, r], floor / 1000)
            ax.plot(h, values, label=f"$r = {r}$", **series_style(r - 1))
            if np.isfinite(rates[name, r]) and values[-1] > floor:
                slope_mark(ax, h, values, round(rates[name, r]), above=r == 2)
        ax.set(title=f"$E_h$ for the {name}", xlabel="mesh size $h$")
        log_axes(ax)
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(orders))
    show(
        fig,
        name="fig-side-remarks-integral",
        caption="The error of integrating over the mesh instead of the flower.",
        conclusion="Quadratic meshes give the slope 4, not 3.",
        alt="Two log-log plots of the integration error against mesh size, for each mesh order.",
    )


def integral_rates(rates: Mapping[tuple[str, int], float]) -> None:
    """The rates of those errors, beside r + 1."""
    names, orders = list(dict.fromkeys(name for name, _ in rates)), sorted({r for _, r in rates})
    columns = [Column(name.capitalize(), ".2f") for name in names]
    rows = [[r, r + 1, *(rates[name, r] for name in names)] for r in orders]
    show(
        Table([Math("$r$"), Math("$r + 1$"), *columns], rows),
        name="tab-side-remarks-integral",
        caption="The rates of $E_h$, beside the one that the thickness of the sliver suggests.",
    )


def listed_rates(rates: Mapping[tuple[str, int], float]) -> str:
    """A sentence with the rates of the area and of the integral, order by order."""
    listed = [
        f"{rates['area', r]:.2f} and {rates['integral', r]:.2f} for $r = {r}$"
        for r in sorted({r for _, r in rates})
        if np.isfinite([rates["area", r], rates["integral", r]]).all()
    ]
    return f"The area and the integral have the rates {'; '.join(listed)}." if listed else ""
