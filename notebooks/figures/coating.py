"""The pictures and tables of "Why Ventcel?"."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ventcel_core.book import say, show
from ventcel_core.mesh import CurvedMesh, Mesh
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    RED,
    Column,
    Math,
    Table,
    figure,
    log_axes,
    plot_mesh,
    series_style,
)

_THICKNESS = Math(r"$\varepsilon$", "ε")


def expansions(series: Mapping[int, sp.Expr], ε: sp.Symbol, symbols: Sequence[sp.Symbol]) -> None:
    """The impedance in each dimension, by powers of ε and then by the `symbols`."""
    rows = []
    for dim, expansion in series.items():
        terms = (sp.collect(expansion.coeff(ε, power), symbols, sp.factor) for power in (0, 1))
        first, second = map(sp.latex, terms)
        rows.append(
            rf"Z_\text{{{'disk' if dim == 2 else 'ball'}}} &= {first}"
            rf" + \varepsilon\left({second}\right) + O(\varepsilon^2)"
        )
    say("$$\n\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}\n$$")


def orders(approach: Mapping[str, Sequence[float]]) -> None:
    """For each mode, the order in ε of the three candidates."""
    heads = [
        Math(r"$\beta$", "β"),
        Math(r"$\beta(1 - \varepsilon H/2)$", "β(1 − εH/2)"),
        Math(r"$\beta(I + \varepsilon(HI/2 - S))$", "β(I + ε(HI/2 − S))"),
    ]
    columns = [Column("Mode"), *(Column(head, ".2f") for head in heads)]
    show(
        Table(columns, [[name, *row] for name, row in approach.items()]),
        name="tab-coating-orders",
        caption=r"The order in $\varepsilon$ of each coefficient's error in the impedance.",
    )


def disk(
    meshes: Sequence[Mesh], errors: Mapping[float, Sequence[float]], rates: Mapping[float, float]
) -> None:
    """For each thickness, the layer's error on each mesh, and last the corrected condition's."""
    columns = [
        Column(_THICKNESS, "g"),
        *(Column(f"h = {mesh.h:.2g}", ".1e", "Meshed layer") for mesh in meshes),
        Column("Rate", ".1f", "Meshed layer"),
        Column("Corrected condition", ".1e"),
    ]
    show(
        Table(columns, [[ε, *row[:-1], rates[ε], row[-1]] for ε, row in errors.items()]),
        name="tab-coating-disk",
        caption=r"""Errors in $L^2(\Omega)$ against the closed form of the coated disk. The
        condition is solved on the finest mesh.""",
    )


def model_errors(
    thicknesses: Sequence[float],
    errors: Mapping[float, Mapping[str, Sequence[float]]],
    slopes: Mapping[float, Mapping[str, float]],
    discretisation: Mapping[tuple[float, float], float],
) -> None:
    """For each α, the error of each condition against the thickness."""
    fig, axes = figure(len(errors), height=4.2, sharey=True)
    for ax, (α, curves) in zip(np.atleast_1d(axes), errors.items(), strict=True):
        for index, (name, values) in enumerate(curves.items()):
            slope = f": {slopes[α][name]:.2f}" if len(thicknesses) > 1 else ""
            ax.plot(thicknesses, values, label=name + slope, **series_style(index))
        checked = [(ε, error) for (a, ε), error in discretisation.items() if a == α]
        ax.plot(*np.transpose(checked), ".:", color=MUTED, label="discretisation")
        ax.set(title=rf"$\alpha = {α:g}$", xlabel=r"thickness $\varepsilon$")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25))
        log_axes(ax)
    fig.axes[0].set_ylabel("relative error")
    show(
        fig,
        name="fig-coating-errors",
        caption=r"""The distance in $L^2(\Omega)$ of each condition's solution from the coated
        body's. The legends give the slopes between the two thinnest layers.""",
        conclusion=r"On the right, the line that corrects only $\beta$ hides the plain one.",
        alt="Errors against the thickness on logarithmic axes, one line for each condition.",
    )


def meshes(layered: Mapping[str, CurvedMesh], ε: float) -> None:
    """The upper right of each mesh, with its layer shaded."""
    fig, axes = figure(2, height=2.7)
    for ax, (name, mesh) in zip(axes, layered.items(), strict=True):
        points = mesh.straight.vertices
        (left, bottom), (right, top) = points.mean(axis=0), points.max(axis=0) + ε
        shade = mesh.straight.regions["layer"].astype(float)
        options = {"cmap": "Oranges", "limits": (0, 2.5), "colorbar": False, "edges": True}
        plot_mesh(mesh, shade, ax=ax, title=name, zoom=(left, right, bottom, top), **options)
    show(
        fig,
        name="fig-coating-meshes",
        caption=rf"Part of the two meshes for $\varepsilon = {ε:g}$. The layer is shaded.",
        alt="Two meshes: long thin cells in the layer, and small cells that grow inward.",
    )


def costs(
    cost: Mapping[float, Mapping[str, NDArray]],
    floors: Mapping[float, Mapping[str, float]],
    degrees: Sequence[int],
) -> None:
    """For each thickness, each method's (unknowns, errors), and the conditions' `floors`."""
    fig, axes = figure(len(cost), height=3.8, sharex=True, sharey=True)
    for ax, (ε, methods) in zip(np.atleast_1d(axes), cost.items(), strict=True):
        for index, (name, (unknowns, errors)) in enumerate(methods.items()):
            style = series_style(index if name in floors[ε] else index + 2)
            ax.plot(unknowns, errors, label=name, **style)
            if name in floors[ε]:
                ax.axhline(floors[ε][name], color=style["color"], linewidth=0.7, linestyle="-")
        ax.set(title=rf"$\varepsilon = {ε:g}$", xlabel="unknowns")
    for ax in fig.axes:
        log_axes(ax)
    fig.axes[0].set_ylabel("relative error")
    fig.legend(*fig.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    show(
        fig,
        name="fig-coating-costs",
        caption=rf"""The error in $L^2(\Omega)$ against the number of unknowns, for
        $r = k = {", ".join(map(str, sorted(degrees)))}$. The level lines are the two conditions'
        errors in the last section.""",
        alt="Errors against unknowns, for two conditions and two meshed layers.",
    )


def sector() -> None:
    """A piece of the layer on a curve, and how a step along Γ grows with the height."""
    fig, ax = figure(height=2.7)
    inner, middle, outer, half = 1.0, 1.3, 1.5, 0.2

    def arc(radius: float, reach: float) -> NDArray:
        angles = np.linspace(-reach, reach, 60)
        return radius * np.array([np.sin(angles), np.cos(angles)])

    ax.fill(*np.hstack([arc(inner, 0.8), arc(outer, 0.8)[:, ::-1]]), color=ORANGE, alpha=0.2, lw=0)
    for radius, name in (inner, r"$\Gamma$"), (outer, r"$\Gamma_\varepsilon$"):
        ax.plot(*arc(radius, 0.8), "-", color=INK, linewidth=1.2)
        ax.annotate(name, tuple(arc(radius, 0.8)[:, -1]), (4, -10), textcoords="offset points")
    for end in (0, -1):
        normal = np.transpose([arc(radius, half)[:, end] for radius in (inner, outer)])
        ax.plot(*normal, ":", color=MUTED)
    for radius, color, name, offset in [
        (inner, BLUE, r"$|\xi|$", -17),
        (middle, RED, r"$(1 + tH)\,|\xi|$", 7),
    ]:
        ax.plot(*arc(radius, half), "-", color=color, linewidth=3)
        ax.annotate(name, (0, radius), (0, offset), textcoords="offset points", ha="center")
    for radius, name, shift in (inner, "$p$", (-4, -15)), (middle, r"$p + t\,n$", (-6, -6)):
        point = tuple(arc(radius, half)[:, 0])
        ax.plot(*point, "o", color=INK)
        ax.annotate(name, point, shift, textcoords="offset points", ha="right")
    foot, top = (tuple(arc(radius, 0.6)[:, -1]) for radius in (inner, outer))
    ax.annotate("", foot, top, arrowprops={"arrowstyle": "<->", "color": INK})
    ax.text(0.75, 0.97, r"$\varepsilon$")
    ax.text(-0.75, 0.98, "layer", ha="center")
    ax.text(0, 0.68, r"body $\Omega$", ha="center")
    ax.set_aspect("equal")
    ax.set_axis_off()
    show(
        fig,
        name="fig-coating-sector",
        caption=r"""The layer on a curve of curvature $H$. The normals at the two ends of a step
        $\xi$ spread apart, so at height $t$ the same change of temperature takes a longer path.""",
        alt="A curved strip, with a short arc on its inner face and a longer arc above it.",
    )
