"""The figures and tables of "The disk"."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ventcel_core import Study, Ventcel, plot_convergence, solve
from ventcel_core.book import error_grid, mesh_table, paper, show, show_rates
from ventcel_core.report import BLUE, MUTED, NORM_LABELS, figure, log_axes

SURFACE = ["l2_surface", "grad_surface"]
BULK = ["l2_bulk", "grad_bulk"]


def solution(problem: Ventcel, size: float, r: int, k: int) -> None:
    """The mesh of this size and order, and the solution of degree k on it."""
    fig, (left, right) = figure(2, height=3.1)
    mesh = problem.domain.mesh(size).curved(r, "gmsh")
    mesh.plot(ax=left, title="the coarsest mesh")
    solve(problem, mesh, k).plot(ax=right, title="$u_h$", edges=False)
    show(
        fig,
        name="fig-disk-solution",
        caption=f"""The coarsest mesh, and the solution on it for $r = {r}$ and $k = {k}$. Only the
        {mesh.straight.count_touching(2)} orange cells are moved by the lift.""",
        alt="A disk of triangles with the ring of boundary cells marked, "
        "and the solution in colour.",
    )


def meshes(study: Study) -> None:
    """The size of each mesh, and its unknowns."""
    show(
        mesh_table(study),
        name="tab-disk-meshes",
        caption=r"The meshes of the disk, with $h = (\text{area}/\text{cells})^{1/2}$.",
    )


def boundary(study: Study) -> None:
    """The errors on the circle, their plot and their rates."""
    boundary_errors(study)
    boundary_rates(study)


def boundary_errors(study: Study) -> None:
    """The errors on the circle, as a table and as a plot."""
    show(
        error_grid(study, SURFACE),
        name="tab-disk-boundary-errors",
        caption="The errors on the circle.",
        conclusion="On straight cells, $P^4$ is hardly better than $P^3$.",
    )
    show(
        study.plot(norms=SURFACE),
        name="fig-disk-boundary",
        caption=r"""The error $e = u - u_h^\ell$ on the circle, with triangles of reference slope.
        Where curves merge, the geometry sets the error.""",
        alt="Log-log plots of the two boundary errors against mesh size, "
        "for each order and degree.",
    )


def boundary_rates(study: Study) -> None:
    """The rates on the circle, laid out as the paper's Table 2."""
    caption = "Rates of convergence on the circle"
    show_rates(study, SURFACE, name="tab-disk-boundary", caption=caption)


def bulk(study: Study) -> None:
    """The errors in the disk, their plot and their rates."""
    bulk_errors(study)
    bulk_plot(study)
    bulk_rates(study)


def bulk_errors(study: Study) -> None:
    """Every error in the disk, by order, mesh and degree."""
    show(
        error_grid(study, BULK),
        name="tab-disk-bulk-errors",
        caption="The errors in the disk.",
        conclusion="For $P^2$ and $P^3$, cubic meshes do worse than quadratic ones.",
    )


def bulk_plot(study: Study) -> None:
    """Those errors against h, a row of panels for each order."""
    show(
        study.plot(norms=BULK),
        name="fig-disk-bulk",
        caption=r"The error $e = u - u_h^\ell$ in the disk, with triangles of reference slope.",
        conclusion="Not all the slopes are whole numbers now.",
        alt="Log-log plots of the two bulk errors against mesh size, for each order and degree.",
    )


def bulk_rates(study: Study) -> None:
    """The rates in the disk, laid out as the paper's Table 3."""
    show_rates(study, BULK, name="tab-disk-bulk", caption="Rates of convergence in the disk")


def cubic_against_quadratic(ratios: Sequence[float]) -> str:
    """A sentence on the ratios of the errors for r = 3 to those for r = 2."""
    return f"""On the finest mesh, the errors for $r = 3$ in the exceptional cases are from
    {min(ratios):.1f} to {max(ratios):.1f} times those for $r = 2$."""


def saturation(study: Study, older: Study) -> None:
    """The errors with the older lift, their plot beside those of `study`, and their rates."""
    show(
        error_grid(older, BULK),
        name="tab-disk-saturation-errors",
        caption="The errors in the disk with Elliott and Ranner's lift.",
        conclusion="Going from $P^3$ to $P^4$ gains nothing.",
    )
    both, k = {"paper's lift": study, "older lift": older}, study.degrees[-1]
    show(
        plot_convergence(both, norms=BULK, orders=older.orders, degrees=k),
        name="fig-disk-saturation",
        caption=f"""The bulk errors of $P^{k}$ with each lift. The meshes and the matrices are the
        same.""",
        conclusion="The older lift's curves are higher and flatter.",
        alt="Two log-log plots that compare the bulk errors of the two lifts on curved meshes.",
    )
    show(
        older.table(BULK, beside=None),
        name="tab-disk-saturation",
        caption="Rates of convergence in the disk with Elliott and Ranner's lift.",
    )


def saturated_range(entries: Sequence[paper.Comparison]) -> str:
    """A sentence on the range of these rates in each bulk norm; none if one has no rate."""
    value, gradient = ([e.ours for e in entries if e.norm == norm and e.ours] for norm in BULK)
    if not (value and gradient):
        return ""
    return rf"""Our rates for $k \ge 2$ run from {min(value):.2f} to {max(value):.2f} in
    $L^2(\Omega)$, and from {min(gradient):.2f} to {max(gradient):.2f} for the gradient."""


def older_against_new(r: int, k: int, h: float, old: float, new: float) -> str:
    """A sentence on the error in the gradient with each lift."""
    return f"""For $r = {r}$, $k = {k}$ and $h = {h:.3f}$, the error in the gradient is
    {old:.1e} with the older lift and {new:.1e} with the paper's."""


def nodes(study: Study) -> None:
    """The bulk rates with the paper's own nodes."""
    caption = "Rates in the disk when the nodes interpolate the exact map"
    show_rates(study, BULK, name="tab-disk-nodes", caption=caption)


def puzzles(study: Study, older: Study) -> None:
    """One case of each puzzle, with the slope that was expected of it."""
    cases = {
        "the quadratic gain": (study, (2, 4, "l2_surface"), 3),
        "the half order": (study, (1, 4, "grad_bulk"), 2),
        "the cubic loss": (study, (3, 2, "grad_bulk"), 2),
        "the saturation": (older, (3, 4, "grad_bulk"), 3.5),
    }
    fig, axes = figure(4, height=2.9)
    for ax, (title, (source, (r, k, norm), expected)) in zip(axes, cases.items(), strict=True):
        ax.set_title(f"{title}\n{NORM_LABELS[norm].source},  $r = {r}$,  $k = {k}$")
        if (r, k, norm) in source.keys and (rate := source.rate(r, k, norm)) is not None:
            h, errors = source.series(r, k, norm)
            _against_expected(ax, h, errors, rate, expected)
        else:
            ax.text(0.5, 0.5, "no rate with\nthese parameters", ha="center", va="center")
            ax.set_axis_off()
    show(
        fig,
        name="fig-disk-puzzles",
        caption="""The four puzzles. Each dashed line starts from the error on the coarsest mesh,
        with the slope that was expected: by Demlow's estimate in the top row, and by the paper's
        rule in the bottom row.""",
        conclusion="One surprise is pleasant, and three are not.",
        alt="Four log-log plots of an error against mesh size, each with a line of the expected "
        "slope. The first error falls faster than its line, and the other three more slowly.",
    )


def _against_expected(
    ax: Axes, h: np.ndarray, errors: np.ndarray, rate: float, expected: float
) -> None:
    """The errors and a line of the expected slope, each named on its own side of the other."""
    ax.plot(h, errors[0] * (h / h[0]) ** expected, color=MUTED, linestyle="--")
    ax.plot(h, errors, "o-", color=BLUE)
    labels = [(f"measured {rate:.1f}", BLUE), (f"expected {expected:g}", MUTED)]
    upper, lower = labels if rate < expected else labels[::-1]
    ax.text(0.03, 0.97, upper[0], color=upper[1], va="top", transform=ax.transAxes)
    ax.text(0.97, 0.06, lower[0], color=lower[1], ha="right", transform=ax.transAxes)
    ax.margins(y=0.18)
    ax.set_xlabel("mesh size $h$")
    log_axes(ax)
