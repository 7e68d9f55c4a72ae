"""The figure and tables of "The discrete problem"."""

from collections.abc import Mapping, Sequence

from ventcel_core import Solution
from ventcel_core.book import show
from ventcel_core.report import Cell, Column, Math, Table, figure, plot_mesh

Case = tuple[int, int]  # the order r and the degree k
Errors = Mapping[str, float]  # for each norm


def solution(u_h: Solution) -> None:
    """The solution beside the L² error of each cell."""
    mesh, errors = u_h.mesh, u_h.cell_errors()["l2_bulk"]
    curvable = mesh.straight.count_touching(2)
    at_rim = (errors[:curvable] ** 2).sum() / max((errors**2).sum(), 1e-300)

    fig, (left, right) = figure(2, height=3.1)
    u_h.plot(ax=left, title="$u_h$")
    plot_mesh(mesh, errors, ax=right, title="$L^2$ error of each cell")
    show(
        fig,
        name="fig-discrete-problem-solution",
        caption=f"""The solution with $k = {u_h.degree}$ on a mesh of order $r = {mesh.order}$, and
        its error. The {curvable} cells with an edge on the boundary hold {at_rim:.0%} of the
        squared error.""",
        alt="The meshed domain twice: coloured by the solution, and by the error of each cell.",
    )


def measures(volumes: Sequence[float], areas: Sequence[float]) -> str:
    """What the mass and the stiffness matrices give for each measure, as a sentence."""
    return rf"""Mass and stiffness give {volumes[0]:.6f} and {volumes[1]:.6f} for $\Omega_h$, and
    {areas[0]:.6f} and {areas[1]:.6f} for $\Gamma_h$."""


def errors(l2_errors: Mapping[Case, float]) -> None:
    """The error in L²(Ω) for each order and degree."""
    show(
        _grid(l2_errors, ".1e"),
        name="tab-discrete-problem-orders",
        caption=r"""The error in $L^2(\Omega)$ on one set of cells, for each order $r$ and
        degree $k$.""",
        conclusion="It is small only when both are high.",
    )


def largest_change(usual: Errors, finer: Errors, noise: float) -> float | None:
    """The largest relative change in an error above the noise; None if there is no such error."""
    changes = [abs(usual[norm] / error - 1) for norm, error in finer.items() if error > noise]
    return max(changes, default=None)


def quadrature(changes: Mapping[Case, float | None]) -> None:
    """The `largest_change` for each order and degree."""
    cells = {
        case: Cell(change, text="< 0.001%" if change is not None and change < 1e-5 else None)
        for case, change in changes.items()
    }
    show(
        _grid(cells, ".3%"),
        name="tab-discrete-problem-quadrature",
        caption="""The largest relative change in any of the errors when every quadrature rule is
        raised by six degrees.""",
    )


def _grid(entries: Mapping[Case, object], number_format: str) -> Table:
    """A row for each order and a column for each degree."""
    orders, degrees = (dict.fromkeys(values) for values in zip(*entries, strict=True))
    return Table(
        [Math("$r$"), *(Column(Math(f"$k = {k}$"), number_format) for k in degrees)],
        [[r, *(entries[r, k] for k in degrees)] for r in orders],
    )
