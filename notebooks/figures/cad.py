"""The part, the pictures and the tables of "A CAD part, and its corners"."""

import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from warnings import catch_warnings

import numpy as np
from numpy.typing import NDArray

from ventcel_core import AccuracyWarning, Solution, VentcelError, plot_parts
from ventcel_core.book import say, show
from ventcel_core.mesh import CurvedMesh
from ventcel_core.report import (
    INK,
    MUTED,
    NORM_LABELS,
    Column,
    Math,
    Table,
    figure,
    series_style,
    to_markdown,
)
from ventcel_core.study import slope

Case = tuple[int, int]  # the degree k and the grading γ

NORMS = ["grad_bulk", "l2_bulk"]
BLOCK = """
import sys
sys.path.append("/usr/lib/python3/dist-packages")  # Debian's Gmsh, where pip has none
import gmsh
gmsh.initialize(readConfigFiles=False)
occ = gmsh.model.occ
block, bore = occ.addBox(-20, -10, -5, 40, 20, 10), occ.addCylinder(0, 0, -5, 0, 0, 10, 4)
occ.cut([(3, block)], [(3, bore)])
occ.synchronize()
gmsh.write(sys.argv[1])
"""


def write_block(path: Path) -> Path:
    """Write the block with its bore, in a process of its own, since Gmsh's state is global."""
    done = subprocess.run([sys.executable, "-c", BLOCK, path], capture_output=True, text=True)
    if done.returncode:
        raise VentcelError(f"Gmsh could not write the block. {done.stderr[-300:]}")
    return path


def faces(mesh: CurvedMesh) -> None:
    """The named faces, after the notes on the model."""
    say(" ".join(map(to_markdown, mesh.straight.notes)))
    show(
        plot_parts(mesh),
        name="fig-cad-faces",
        caption=f"The faces and their names, on a mesh of {len(mesh.straight.cells):,} cells.",
        alt="The part, with each face in a colour of its own and labelled with its name.",
    )


def measures(by_order: Mapping[int, Sequence[float]], exact: NDArray | None) -> None:
    """The measures of the mesh of each order, above the exact ones if they are known."""
    rows = [[Math(f"$r = {r}$"), *values] for r, values in by_order.items()]
    rows += [] if exact is None else [["Exact", *exact]]
    columns = [Column(name, "#.7g") for name in ("Volume", "Area", "Coated area")]
    show(
        Table(["Mesh", *columns], rows),
        name="tab-cad-measures",
        caption="The measures of one mesh, curved to each order.",
    )


def temperatures(bare: Solution, coated: Solution) -> None:
    """Both solutions, on one colour scale."""
    both = np.concatenate([bare.values, coated.values])
    fig, axes = figure(2, height=2.6)
    view = {"cut": False, "view": (-115, 45)} if bare.problem.domain.dim == 3 else {}
    for ax, u, title in zip(axes, (bare, coated), ("Bare", "Coated"), strict=True):
        u.plot(ax=ax, title=title, limits=(both.min(), both.max()), edges=False, **view)
    show(
        fig,
        name="fig-cad-temperature",
        caption=f"""The temperature, with {coated.dofs:,} unknowns. Its greatest value is
        {bare.values.max():.3g} without the coat, and {coated.values.max():.3g} with it.""",
        alt="The part twice, coloured by temperature: without the coat and with it.",
    )


def corner_expected() -> AbstractContextManager[object]:
    """Keep a solve from warning that the solution is not smooth."""
    return catch_warnings(action="ignore", category=AccuracyWarning)


def errors(solutions: Sequence[Solution]) -> NDArray[np.float64]:
    """The unknowns and the errors in the `NORMS`, shape (3, solutions)."""
    return np.array([[u.dofs, *map(u.errors().get, NORMS)] for u in solutions]).T


def corner_meshes(uniform: CurvedMesh, graded: CurvedMesh) -> None:
    """A mesh of the L, before and after grading with γ = 2."""
    fig, (left, right) = figure(2, height=2.9)
    uniform.plot(ax=left, title=r"Uniform, $\gamma = 1$")
    graded.plot(ax=right, title=r"Graded, $\gamma = 2$")
    show(
        fig,
        name="fig-cad-graded",
        caption="Grading moves the vertices towards the corner, and keeps the cells.",
        alt="Two meshes of an L. In the second, the cells shrink towards the inner corner.",
    )


def corner_errors(series: Mapping[Case, NDArray]) -> None:
    """The errors against the number of unknowns."""
    fig, axes = figure(2, height=3.3)
    for (k, gamma), (unknowns, *values) in series.items():
        style = series_style(k - 1) | {"linestyle": "--" if gamma == 1 else "-"}
        style |= {"markerfacecolor": "white"} if gamma == 1 else {}
        for ax, error in zip(axes, values, strict=True):
            ax.loglog(unknowns, error, label=rf"$k = {k}$, $\gamma = {gamma}$", **style)
    for ax, norm in zip(axes, NORMS, strict=True):
        ax.set(title=NORM_LABELS[norm], xlabel="unknowns $N$")
        ax.minorticks_off()
    lines = axes[0].get_lines()
    fig.legend(handles=lines, loc="outside lower center", ncols=len(lines) // 2)
    show(
        fig,
        name="fig-cad-errors",
        caption="The errors on uniform meshes, dashed, and on graded ones.",
        conclusion="Without grading, a higher degree does not steepen the line.",
        alt="Two log-log panels of error against unknowns, for each degree and grading.",
    )


def corner_rates(series: Mapping[Case, NDArray]) -> dict[Case, list[float]]:
    """Show and return the rates in the `NORMS`, against N^(−1/2)."""
    rates = {case: [slope(n**-0.5, e) for e in rest] for case, (n, *rest) in series.items()}
    rows = []
    for (k, gamma), (gradient, l2) in rates.items():
        first, second = ("2/3", "4/3") if gamma == 1 else (str(k), str(k + 1))
        rows.append([k, gamma, int(series[k, gamma][0, -1]), gradient, first, l2, second])
    gradient_column, l2_column = (Column(NORM_LABELS[norm], ".2f") for norm in NORMS)
    case = [Math("$k$"), Math(r"$\gamma$", "gamma"), Math("$N$")]
    show(
        Table([*case, gradient_column, "Predicted", l2_column, "Predicted"], rows),
        name="tab-cad-rates",
        caption="The rates between the two finest meshes of the L.",
    )
    return rates


def exponents(rho: NDArray, by_beta: Mapping[float, NDArray]) -> None:
    """The slope of log u between each two of the distances `rho`, for each β."""
    fig, ax = figure(height=3.0)
    for index, (beta, slopes) in enumerate(by_beta.items()):
        middles = np.sqrt(rho[1:] * rho[:-1])
        ax.semilogx(middles, slopes, label=rf"$\beta = {beta:g}$", **series_style(index))
    ax.set_yticks([1 / 3, 1 / 2, 2 / 3], ["1/3", "1/2", "2/3"])
    ax.grid(axis="y", color=MUTED, alpha=0.3)
    ax.set(xlabel=r"distance $\rho$ from the corner", ylabel="exponent")
    fig.legend(loc="outside right center")
    show(
        fig,
        name="fig-cad-exponents",
        caption="The local exponent of the solution, between a fixed side and a coated one.",
        alt="The exponent against the distance from the corner, for three values of beta.",
    )


def nearest_exponents(by_beta: Mapping[float, NDArray]) -> str:
    """The exponents next to the corner, as a sentence."""
    each = (rf"{slopes[0]:.2f} for $\beta = {beta:g}$" for beta, slopes in by_beta.items())
    return f"The innermost slopes are {', '.join(each)}."


def wedges() -> None:
    """The singular function at the L's inner corner, for two conditions on its second side."""
    rho, phi = np.meshgrid(np.linspace(0, 1, 60) ** 3, np.linspace(0, 1.5 * np.pi, 91))
    x, y = rho * np.cos(phi), rho * np.sin(phi)
    levels = np.linspace(0, 1, 11)
    fig, axes = figure(2, height=2.9)
    for ax, thirds in zip(axes, (2, 1), strict=True):
        u = rho ** (thirds / 3) * np.sin(thirds * phi / 3)
        ax.contourf(x, y, u.clip(0, 1), levels, cmap="Blues", vmax=1.5)
        ax.contour(x, y, u, levels[1:-1], colors=MUTED, linewidths=0.6)
        ax.plot([0, 1], [0, 0], "-", color=INK, linewidth=2.5)
        ax.plot([0, 0], [0, -1], "-" if thirds == 2 else "--", color=INK, linewidth=2.5)
        ax.text(0.6, -0.08, "$u = 0$", ha="center", va="top")
        ax.text(0.08, -0.7, "$u = 0$" if thirds == 2 else r"$\partial_n u = 0$", va="center")
        ax.set(aspect="equal", title=rf"$\lambda = {thirds}/3$")
        ax.set_axis_off()
    show(
        fig,
        name="fig-cad-wedges",
        caption=r"""The singular function at a corner of angle $3\pi/2$, between two fixed sides,
        and between a fixed side and an insulated one. The level lines are at equal steps of $u$, so
        they crowd where the gradient is large.""",
        alt="Two three-quarter disks with level lines. The lines crowd at the corner, and much "
        "more so on the right, where they meet the insulated side at right angles.",
    )
