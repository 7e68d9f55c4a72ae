"""The figures and tables of "Why the gradient converges at the rate r + ½"."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from ventcel_core import Solution, Ventcel
from ventcel_core.book import show
from ventcel_core.diagnostics import ErrorByDepth
from ventcel_core.mesh import Mesh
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
    plot_mesh,
    series_style,
    slope_mark,
    to_markdown,
)

Case = tuple[str, int]  # the domain's name and the order r
Rates = Sequence[float]  # of the gradient on Ω and in the interior, then of the value on both

_BANDS = np.concatenate([np.arange(0, 5, 0.5), np.geomspace(5, 80, 11)])  # in units of h
_RATE_COLUMNS = [
    Column(region, ".2f", Math(norm), "predicted", "g")
    for norm, region in product(["Gradient", "$L^2$"], [Math(r"$\Omega$"), "interior"])
]


def waves() -> None:
    """A polygon's gap with its mean and first wave, and the gradient of its ripple in the bulk."""
    fig, ax = figure(height=4.9)
    ax.remove()
    top, field = fig.subplots(2, sharex=True, height_ratios=[1, 1.05])
    s, z = np.linspace(0, 3, 301), np.linspace(0.002, 1.1, 111)  # in units of L

    top.axhline(0, color=INK, linestyle="--", linewidth=1)
    top.plot(s, -(s % 1) * (1 - s % 1) / 2, color=BLUE, linestyle="-", label="gap $d$")
    top.axhline(-1 / 12, color=MUTED, linestyle="-", linewidth=1, label="its mean")
    first = np.cos(2 * np.pi * s) / (2 * np.pi**2) - 1 / 12
    top.plot(s, first, color=RED, linestyle=":", label="mean + first wave")
    top.plot(range(4), np.zeros(4), "o", color=INK, clip_on=False)
    top.text(0.5, -0.004, r"$\Gamma$", ha="center", va="top")
    top.text(0.5, -0.119, r"$\Gamma_h$", ha="center", va="bottom", color=BLUE)
    top.set_yticks([0, -1 / 12, -1 / 8], ["0", "$-L^2/12$", "$-L^2/8$"])
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, handlelength=1.6)

    # The series of the gradient sums to a logarithm.
    size = np.abs(np.log(1 - np.exp(2 * np.pi * (1j * s - z[:, None])))) / np.pi
    colours = np.tile(to_rgba(RED), (*size.shape, 1))
    colours[..., 3] = np.minimum(size / 0.5, 1) ** 0.7
    field.imshow(colours, extent=(0, 3, z[-1], 0), aspect="auto")
    row = np.sqrt(3) / 2
    field.plot(np.arange(7) / 2, row * (np.arange(7) % 2), color=MUTED, linestyle="-", lw=0.8)
    field.axhline(row, color=MUTED, linestyle="-", linewidth=0.8)
    lines = field.contour(s, z, size, [0.01, 0.1], colors=INK, linewidths=0.9, linestyles=":")
    field.clabel(lines, fmt=lambda level: f"{level:g}$L$", manual=[(1.5, 0.17), (1.5, 0.55)])
    field.text(1.5, 1.04, "below the first row of cells, almost nothing", ha="center")
    field.set_xticks(range(4), ["0", "$L$", "$2L$", "$3L$"])
    field.set_yticks([0, 0.5, 1], ["0", "$L/2$", "$L$"])
    field.set(xlabel=r"$s$, along $\Gamma$", ylabel="depth $z$", xlim=(0, 3))
    show(
        fig,
        name="fig-boundary-layer-waves",
        caption=r"""Top: the gap of a polygon along three edges. Dots are vertices. Below it: the
        size of the gradient of the sum of waves, for $\partial_n u = 1$, over a row of equilateral
        cells. It is of order $L$ at the boundary, and falls tenfold from one dotted line to the
        next.""",
        alt="A row of parabolic dips with their mean and a cosine that follows them. Beneath it, "
        "a band that is strongest at the vertices and fades within half a row of triangles.",
    )


def error_map(solutions: Sequence[Solution]) -> None:
    """The gradient error of each cell, on two meshes of a series that are coarse enough to see."""
    shown = solutions[:3][-2:]
    densities = [u.cell_errors()["grad_bulk"] / np.sqrt(u.mesh.straight.measures) for u in shown]
    top = max(densities[0].max(), 1e-12)
    fig, panels = figure(2, height=2.7)
    for ax, u_h, density in zip(panels, shown, densities, strict=False):
        title = f"$h = {u_h.mesh.straight.h:.2g}$"
        plot_mesh(
            u_h.mesh, density, ax=ax, title=title, log=True, limits=(1e-5 * top, top), edges=False
        )
    show(
        fig,
        name="fig-boundary-layer-map",
        caption=rf"""The root mean square of $|\nabla e|$ in each cell, for $r = {u_h.mesh.order}$
        and $k = {u_h.degree}$, on a logarithmic scale.""",
        conclusion="The bright rim thins as the cells shrink.",
        alt="Two meshes coloured by gradient error, each with a thin bright rim round a dark "
        "interior.",
    )


def boundary_shares(solutions: Iterable[Solution]) -> tuple[NDArray, NDArray]:
    """For each solution, what the cells that touch Γ hold of |∇e|², and of the area."""
    of_error, of_area = [], []
    for u_h in solutions:
        squares, mesh = u_h.cell_errors()["grad_bulk"] ** 2, u_h.mesh.straight
        of_error.append(np.average(mesh.contacts > 0, weights=squares + 1e-300))
        of_area.append(np.average(mesh.contacts > 0, weights=mesh.measures))
    return np.array(of_error), np.array(of_area)


def profiles(
    name: str,
    meshes: Sequence[Mesh],
    errors: Mapping[Case, Sequence[ErrorByDepth]],
    powers: Mapping[int, int],
    degree: int,
) -> None:
    """|∇e| against depth on the named domain: a row for each order r, rescaled by h^powers[r]."""
    fig, panels = figure(2 * len(powers), height=2.4, sharex="col")
    for (r, power), plain, scaled in zip(powers.items(), panels[::2], panels[1::2], strict=True):
        for index, (mesh, error) in enumerate(zip(meshes, errors[name, r], strict=True)):
            depth, size = error.profile("grad_bulk", mesh.h * _BANDS)
            style = series_style(index) | {"markersize": 3}
            shallow, close = depth < 0.7, depth < 6 * mesh.h
            plain.semilogy(depth[shallow], size[shallow], label=f"$h = {mesh.h:.2g}$", **style)
            scaled.semilogy(depth[close] / mesh.h, size[close] / mesh.h**power, **style)
        plain.set(xlim=(0, 0.6), title=rf"$|\nabla e|$,  $r = {r}$")
        scaled.set(xlim=(0, 6), title=rf"$|\nabla e|\,/\,h^{{{power if power > 1 else ''}}}$")
    for ax in panels:
        ax.tick_params(which="minor", labelleft=False)
    plain.set_xlabel(r"distance to $\Gamma$")
    scaled.set_xlabel(r"distance to $\Gamma$, over $h$")
    fig.legend(*plain.get_legend_handles_labels(), loc="outside upper center", ncols=4, fontsize=12)
    show(
        fig,
        name="fig-boundary-layer-profile",
        caption=f"""The root mean square of the gradient error against the distance to the boundary
        of the {to_markdown(name)}, for $k = {degree}$.""",
        conclusion="It drops steeply across the first cells, and then only slowly.",
        alt="For each mesh order, error on a logarithmic axis against distance to the boundary, "
        "one curve for each mesh; beside it the same curves rescaled.",
    )


def rates(
    measured: Mapping[Case, Rates], predicted: Mapping[Case, Rates], degree: int, depth: float
) -> None:
    """The rates in the plane, on Ω and beyond this `depth`, beside their predictions."""
    rows = [[*case, *map(Cell, measured[case], predicted[case])] for case in measured]
    show(
        Table(["Domain", Math("$r$"), *_RATE_COLUMNS], rows),
        name="tab-boundary-layer-rates",
        caption=rf"""Rates for $k = {degree}$ on all of $\Omega$, and on the points more than
        {depth:g} from $\Gamma$. Predictions are in brackets.""",
        conclusion="No half-integer rate is left in the interior.",
    )


def rates_3d(
    measured: Mapping[tuple[int, int], Rates],
    predicted: Mapping[tuple[int, int], Rates],
    name: str,
    finest: Mesh,
) -> None:
    """The rates in the named solid for each (r, k), beside their predictions."""
    rows = [[*case, *map(Cell, measured[case], predicted[case])] for case in measured]
    show(
        Table([Math("$r$"), Math("$k$"), *_RATE_COLUMNS], rows),
        name="tab-boundary-layer-3d",
        caption=f"""Rates in the {to_markdown(name)}, on meshes of up to {len(finest.cells):,}
        cells. Predictions are in brackets.""",
    )


def flux_norm(on_disk: Ventcel) -> float:
    """The norm of ∂ₙu in L² of the unit circle, for the problem's exact solution u."""
    return gradient_norms(on_disk)[0]


def gradient_norms(on_disk: Ventcel) -> tuple[float, float]:
    """The norms of ∂ₙu and of ∇_Γu in L² of the unit circle, for the exact solution u."""
    angles = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    x, y = np.cos(angles), np.sin(angles)
    u_x, u_y = on_disk.exact.gradient(x, y)
    squares = np.mean([(x * u_x + y * u_y) ** 2, (x * u_y - y * u_x) ** 2], axis=1)
    across, along = np.sqrt(2 * np.pi * squares)
    return float(across), float(along)


def ripple_norm(u_h: Solution) -> float:
    """The norm of ∇_Γe less its mean on each edge, on a regular polygon in the unit circle.

    That mean is the change of e between the edge's ends, over the length of the arc.
    """
    polygon = u_h.mesh.straight
    e = u_h.problem.exact(*polygon.vertices.T) - u_h.values[: len(polygon.vertices)]
    changes = np.diff(e[polygon.boundary.cells])
    of_means = np.sum(changes**2) * len(changes) / (2 * np.pi)
    return float(np.sqrt(max(u_h.errors()["grad_surface"] ** 2 - of_means, 0)))


def ripple(
    lengths: NDArray, computed: Mapping[float, NDArray], series: Mapping[float, NDArray]
) -> None:
    """For each β of `computed`, the ripple and its Fourier series against the edges' length."""
    fig, ax = figure()
    for index, (beta, errors) in enumerate(computed.items()):
        style = series_style(index)
        ax.plot(lengths, series[beta], **style | {"marker": None})
        ax.plot(lengths, errors, **style | {"linestyle": "none"}, label=rf"$\beta={beta}$", ms=7)
        if beta in (0, max(computed)):
            slope_mark(ax, lengths, errors, 2 if beta else 1, above=not beta)
    ax.set(xlabel="edge length $L$", ylabel=r"ripple of $\nabla_\Gamma\, e$")
    ax.legend(loc="lower right")
    log_axes(ax)
    show(
        fig,
        name="fig-boundary-layer-ripple",
        caption="""The ripple of the surface gradient's error on polygons in the disk: computed
        (marks) and from the Fourier series (lines).""",
        conclusion=r"A small $\beta$ behaves like none until $L$ falls to about $2\pi\beta$.",
        alt="Log-log plot of four sets of marks close to four lines, with slopes from one to two.",
    )


def ripple_table(ratios: Mapping[float, Sequence[float]]) -> None:
    """For each β, the computed ripple over the series, and over two series that omit a term."""
    names = ["The series", Math(r"with $1 - \beta$ for $1 - 2\beta$"), Math("with $1$")]
    show(
        Table(
            [Math(r"$\beta$"), *(Column(name, ".2f") for name in names)],
            [[f"{beta:g}", *row] for beta, row in ratios.items()],
        ),
        name="tab-boundary-layer-ripple",
        caption=r"""The computed ripple for the shortest edges, divided by the series. The last two
        columns leave out half of the error in the metric of $\Gamma$, and all of it.""",
    )


def constant(polygons: Sequence[Mesh], computed: Sequence[float], formula: Sequence[float]) -> None:
    """The gradient error on each polygon, beside the formula for it."""
    columns = ["Edges", Column("Computed", ".2e"), Column("Formula", ".2e"), Column("Ratio", ".3f")]
    rows = [
        [len(polygon.boundary.cells), error, expected, error / expected if expected else None]
        for polygon, error, expected in zip(polygons, computed, formula, strict=True)
    ]
    show(
        Table(columns, rows),
        name="tab-boundary-layer-constant",
        caption="""The gradient error on regular polygons, measured without a lift, beside the
        energy of the ripple.""",
        conclusion="The two agree, with nothing fitted.",
    )


def unlifted_rates(name: str, by_order: Mapping[int, float]) -> str:
    """The gradient's rate without a lift on the named domain, as a sentence."""
    listed = ", ".join(f"{rate:.2f} for $r = {r}$" for r, rate in by_order.items())
    return f"Without a lift, the gradient on the {to_markdown(name)} has the rate {listed}."
