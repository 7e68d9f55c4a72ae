"""Figures and tables for "The Ventcel problem in the ball"."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ventcel_core import Solution, Study, scene
from ventcel_core.book import Trial, show
from ventcel_core.mesh import Mesh
from ventcel_core.report import NORM_LABELS, Column, Math, Table, figure, plot_field, plot_mesh

BULK = ["l2_bulk", "grad_bulk"]
SURFACE = ["l2_surface", "grad_surface"]


def meshes(coarse: Mesh) -> None:
    """The mesh cut open, straight and quadratic, and a view of it to turn."""
    fig, axes = figure(2, height=3.3)
    for ax, r in zip(axes, (1, 2), strict=True):
        plot_mesh(coarse.curved(r), ax=ax, title=f"$r={r}$")
    by_face, by_edge = (np.count_nonzero(coarse.contacts == n) for n in (3, 2))
    show(
        fig,
        name="fig-ball-meshes",
        caption=f"""The coarsest mesh, straight and quadratic, with a wedge of cells removed. Of its
        {len(coarse.cells):,} tetrahedra, {by_face} have a face on the boundary and {by_edge} have
        just an edge there.""",
        alt="Two cut balls of tetrahedra: the left one is faceted, the right one looks round.",
    )
    show(
        scene(coarse.curved(2)),
        name="fig-ball-mesh-view",
        caption="The quadratic mesh. Faces laid bare by the cut are orange.",
        alt="A rotatable ball of curved tetrahedra with a wedge removed.",
    )


def solutions(on_straight: Solution, on_curved: Solution) -> None:
    """The solutions of degree 3 with r = 1 and r = 2, and their errors cell by cell."""
    show(
        scene(on_curved, label="u"),
        name="fig-ball-solution-view",
        caption=f"The solution with $r = 2$ and $k = 3$, from {on_curved.dofs:,} unknowns.",
        alt="A rotatable cut ball, coloured by the smooth computed solution.",
    )
    both = on_straight, on_curved
    local = [u.cell_errors()["grad_bulk"] / np.sqrt(u.mesh.straight.measures) for u in both]
    limits = tuple(np.maximum(np.quantile(local, [0.01, 1]), [1e-16, 1e-15]))
    fig, axes = figure(4, height=3.2)
    for u, errors, above, below in zip(both, local, axes[:2], axes[2:], strict=True):
        plot_field(u, ax=above, title=f"$u_h$,  $r={u.mesh.order}$")
        title = rf"$|\nabla e|$,  $r={u.mesh.order}$"
        plot_mesh(u.mesh, errors, ax=below, title=title, log=True, limits=limits)
    show(
        fig,
        name="fig-ball-solution",
        caption=r"""The cut ball with $k = 3$. Above, the solution on a straight and on a quadratic
        mesh. Below, the root mean square of $|\nabla e|$ in each cell, on one logarithmic
        scale.""",
        alt="Four cut balls. The two solutions look alike; the error is far larger on the straight "
        "mesh.",
    )


def series(study: Study, coarse: Mesh) -> None:
    """The table of the meshes of a study that split `coarse` again and again."""
    r, k = max(study.orders), max(study.degrees)
    rows, mesh = [], coarse
    for level, run in enumerate(run for run in study.runs if (run.r, run.k) == (r, k)):
        mesh = mesh.refined() if level else mesh
        cells, faces = len(mesh.cells), len(mesh.boundary.cells)
        share = mesh.count_touching(2) / cells
        rows.append([mesh.h, mesh.diameter, cells, faces, share, run.dofs])
    sizes = Column(Math("$h$"), ".3f"), Column("Diameter", ".3f")
    counts = "Tetrahedra", "Boundary faces", Column("Curved cells", ".0%"), "Unknowns"
    show(
        Table([*sizes, *counts], rows),
        name="tab-ball-series",
        caption=f"""The series, with the unknowns for $k = {k}$. Even on the finest mesh,
        {share:.0%} of the cells are curved.""",
    )


def curved_shares(coarse: Mesh, splits: int) -> str:
    """A sentence on the size of the finest mesh of a series, and on how much of it is curved."""
    mesh = coarse
    for _ in range(splits):
        mesh = mesh.refined()
    cells = len(mesh.cells)
    share = mesh.count_touching(2) / cells
    return f"The finest mesh has {cells:,} tetrahedra, and {share:.0%} of them are curved."


def surface(study: Study, plot: bool = True) -> None:
    """The rates on the boundary, and the `plot` of the errors."""
    show(
        study.table(SURFACE),
        name="tab-ball-surface",
        caption="Rates on the boundary of the ball.",
        conclusion="Every one hits its prediction.",
    )
    if plot:
        surface_plot(study)


def surface_plot(study: Study) -> None:
    """The errors on the boundary."""
    show(
        study.plot(norms=SURFACE),
        name="fig-ball-surface",
        caption="""Errors on the boundary. Curves that merge are limited by the mesh and not by
        $k$.""",
        alt="Log-log plots of the two boundary errors against mesh size, a row for each mesh "
        "order.",
    )


def bulk(study: Study, plot: bool = True) -> None:
    """The rates in the bulk, and the `plot` of the errors."""
    show(
        study.table(BULK),
        name="tab-ball-bulk",
        caption="Rates in the bulk of the ball.",
        conclusion="None is too slow.",
    )
    if plot:
        bulk_plot(study)


def bulk_plot(study: Study) -> None:
    """The errors in the bulk."""
    show(
        study.plot(norms=BULK),
        name="fig-ball-bulk",
        caption="Errors in the bulk. A half-integer slope is the mark of the curved layer.",
        alt="Log-log plots of the two bulk errors against mesh size, a row for each mesh order.",
    )


def describe_hits(trials: Sequence[Trial]) -> str:
    """How many of these measured rates hit and have settled, and the range of their excess."""
    if not trials:
        return "One mesh gives no rates."
    excess = [t.excess for t in trials]
    return f"""Of the {len(trials)} rates, {sum(t.hit for t in trials)} hit and
    {sum(t.settled for t in trials)} have settled. They differ from the predictions by
    ${min(excess):+.2f}$ to ${max(excess):+.2f}$."""


def finest_errors(study: Study) -> None:
    """The table of the errors on the finest mesh."""
    finest = max(run.cells for run in study.runs)
    columns = [Column(NORM_LABELS[norm], ".2e") for norm in BULK + SURFACE]
    rows = [
        [run.r, run.k, run.dofs, *(run.errors[norm] for norm in BULK + SURFACE)]
        for run in study.runs
        if run.cells == finest
    ]
    show(
        Table([Math("$r$"), Math("$k$"), "Unknowns", *columns], rows),
        name="tab-ball-errors",
        caption="The errors on the finest mesh.",
    )


def named_terms(alone: Mapping[Trial, float | None]) -> None:
    """The table of the misses, each with the rate of the term that sets its prediction."""
    rows = [
        [
            *(t.r, t.k, NORM_LABELS[t.norm], t.predicted, t.rate),
            *("elements" if t.limited_by_elements else "geometry", rate),
        ]
        for t, rate in alone.items()
    ]
    rates = Column("Predicted", "g"), Column("Measured", ".2f")
    show(
        Table([Math("$r$"), Math("$k$"), "Norm", *rates, "Term", Column("Alone", ".2f")], rows),
        name="tab-ball-misses",
        caption="""Every rate that misses, and the named term's rate alone, over two splits at
        most.""",
    )


def describe_misses(alone: Mapping[Trial, float | None]) -> str:
    """A sentence for each miss: its rate, its prediction, and the named term's rate alone."""
    return " ".join(
        f"""For $r = {t.r}$ and $k = {t.k}$, {NORM_LABELS[t.norm].source} has the rate {t.rate:.2f}
        in place of {t.predicted:g}, and the named term alone has {rate:.2f}."""
        for t, rate in alone.items()
        if t.rate is not None and rate is not None
    )


def describe_independent(rates: Mapping[str, float | None]) -> str:
    """The rates on independent meshes, given for each norm."""
    listed = ", ".join(f"{rates[n]:.2f}" if rates[n] else "unknown" for n in BULK + SURFACE)
    return rf"""On independent meshes the rates in $L^2(\Omega)$, $\nabla$, $L^2(\Gamma)$ and
    $\nabla_\Gamma$ are {listed}."""


def __getattr__(name: str) -> Any:
    """What only copies of an earlier edition of the chapter ask for."""
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module("ventcel_core.released.ball_figures"), name)
