"""The figures, tables and instruments of "Removing the geometric error"."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from time import process_time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ventcel_core import Disk, Domain, Study, Ventcel, assemble, mesh_from_arrays, solve
from ventcel_core.book import show
from ventcel_core.diagnostics import boundary_distances
from ventcel_core.fem import lattice_points, mesh_map
from ventcel_core.mesh import Mesh
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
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
    to_markdown,
)

Floats = NDArray[np.float64]
Choice = tuple[str, str, int, int]  # placement, geometry, r, k
Survey = dict[Choice, Floats]  # the errors, shape (problems, norms)
Rough = tuple[int, int, int]  # r, k, and the lift's exponent s

NORMS = "l2_bulk", "grad_bulk", "l2_surface", "grad_surface"
METHODS = list(product(("lenoir", "arclength"), ("mesh", "exact")))


def finest_errors(study: Study, r: int, k: int) -> Floats:
    """The four norms of the error on the study's finest mesh."""
    return np.array([study.series(r, k, norm)[1][-1] for norm in NORMS])


def convergence(studies: Mapping[str, Study], k: int, domain: str) -> None:
    """The gradient's error against h, with a panel for each geometry."""
    fig, axes = figure(len(studies), height=3.6, sharey=True)
    for ax, (geometry, study) in zip(axes, studies.items(), strict=True):
        for r in study.orders:
            ax.plot(*study.series(r, k, "grad_bulk"), label=f"$r={r}$", **series_style(r - 1))
        ax.set(title=f'geometry="{geometry}"', xlabel="$h$")
        log_axes(ax)
    axes[0].set_ylabel(r"$\Vert\nabla e\Vert_{L^2(\Omega)}$")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    show(
        fig,
        name="fig-exact-geometry-errors",
        caption=f"""The gradient's error with $k = {k}$ on the {to_markdown(domain)}. The two panels
        have the same meshes and the same unknowns.""",
        alt="Two log-log panels with a line for each mesh order. On the mesh the lines fan out "
        "over several powers of ten. On the exact geometry they lie close together.",
    )


def _factor(value: float) -> Cell:
    return Cell(value, text=f"{value:.1f}" if value < 100 else f"{value:.1e}")


def gains(by_order: Mapping[int, Floats], k: int) -> None:
    """The table of the factors by which the exact geometry divides each norm of the error."""
    show(
        Table(
            [Math("$r$"), *(NORM_LABELS[norm] for norm in NORMS)],
            [[r, *map(_factor, gain)] for r, gain in by_order.items()],
        ),
        name="tab-exact-geometry-gains",
        caption=f"""The error on the mesh over the error on the exact geometry, with $k = {k}$ on
        the finest mesh.""",
    )


def terms() -> None:
    """Which terms (j, m) of the lifted function the elements hold, on a quadratic mesh."""
    r = 2
    fig, axes = figure(4, height=2.1, sharex=True, sharey=True)
    sizes = {(j, m): j + m for j in range(r + 1, r + 5) for m in range(4)}
    for ax, (k, s) in zip(axes, product((3, 5), (r + 2, r + 1)), strict=True):
        missed = [(j, m) for j, m in sizes if j > s or s + m > k]
        q = min(sizes[term] for term in missed)
        assert q == min(s + 1, k + r + 2 - s)
        for (j, m), size in sizes.items():
            leads = (j, m) in missed and size == q
            color = SKY if (j, m) not in missed else ORANGE if leads else "white"
            edge = {"edgecolor": INK, "linewidth": 1.8} if leads else {"edgecolor": MUTED}
            ax.bar(j, 0.84, 0.9, m - 0.42, color=(color, 0.35 * (color != "white")), **edge)
            ink = MUTED if color == "white" else INK
            ax.text(j, m, f"$h^{size}$", ha="center", va="center", color=ink)
        ax.set(title=f"$k = {k}$, $s = {s}$", xticks=range(r + 1, r + 5), yticks=range(4))
        ax.set_ylim(-0.55, 3.55)
        ax.grid(False)
    for ax in axes[2:]:
        ax.set_xlabel("$j$, from the displacement")
    for ax in axes[::2]:
        ax.set_ylabel(r"$m$, from $\nabla u$")
    show(
        fig,
        name="fig-exact-geometry-terms",
        caption="""The terms that the lift adds on a quadratic mesh, with their sizes. The elements
        hold the blue ones, with $j \\le s$ and $s + m \\le k$. The largest that they miss are
        orange, in bold frames. The paper's exponent, on the left, is the worse one for $k = 3$ and
        the better one for $k = 5$.""",
        alt="Four grids of powers of h. For degree 3 the elements hold no term with exponent 4, "
        "and one with exponent 3. For degree 5 they hold a block of two by two with exponent 4, "
        "and a column of three with exponent 3.",
    )


def rough_rates(
    rates: Mapping[Rough, float], finer: Mapping[Rough, float], due: Mapping[Rough, float]
) -> None:
    """The table of rates in the lifted cells. `finer` holds those that were measured again."""

    def cell(case: Rough) -> Cell:
        again = f" → {finer[case]:.2f}" if case in finer else ""
        return Cell(rates[case], note=due[case], text=f"{rates[case]:.2f}{again}")

    pairs = dict.fromkeys(case[:2] for case in rates)
    columns = [Column(Math(f"$s = r + {n}$"), note="derived", note_format="g") for n in (2, 1)]
    show(
        Table(
            [Math("$r$"), Math("$k$"), *columns],
            [[r, k, cell((r, k, r + 2)), cell((r, k, r + 1))] for r, k in pairs],
        ),
        name="tab-exact-geometry-rough",
        caption="""The rate of the gradient's error on the exact geometry, over the cells that the
        lift moves, with the derived rate in brackets. An arrow leads from a miss to the rate after
        one more split.""",
    )


def spacing() -> None:
    """A cubic edge over a third of the circle, with the nodes of each placement."""
    turns = np.radians([150, 30, 270])
    corners = np.vstack([np.column_stack([np.cos(turns), np.sin(turns)]), [0, 0]])
    mesh = mesh_from_arrays(Disk(), corners, [[0, 1, 3], [1, 2, 3], [2, 0, 3]])
    top = int(mesh.vertices[mesh.boundary.cells, 1].sum(axis=1).argmax())
    along, arc = np.linspace([1, 0], [0, 1], 80), np.radians(np.linspace(20, 160, 80))

    fig, axes = figure(2, height=2.4)
    for ax, placement, color in zip(axes, ("lenoir", "arclength"), (ORANGE, BLUE), strict=True):
        edges = mesh.curved(3, placement).boundary
        nodes = edges.nodes[top]
        for node in nodes:
            ax.plot(*np.array([[0, 0], node]).T, "-", color=MUTED, linewidth=0.7)
        feet = nodes * corners[0, 1] / nodes[:, 1:]  # where each ray crosses the chord
        ax.plot(*corners[:2].T, "-", color=INK, linewidth=1)
        ax.scatter(*feet.T, s=14, color=INK, zorder=3)
        ax.plot(*mesh_map(edges).points(along)[top].T, "-", color=color, linewidth=2.2)
        ax.plot(np.cos(arc), np.sin(arc), "--", color=RED, linewidth=1.2)
        ax.scatter(*nodes.T, s=36, color=color, edgecolor=INK, zorder=3)
        ax.set(aspect="equal", title=placement, ylim=(-0.03, 1.1))
        ax.set_axis_off()
    show(
        fig,
        name="fig-exact-geometry-spacing",
        caption=r"""A cubic edge over a third of the dashed circle. `lenoir` takes equal steps on
        the chord, and `arclength` equal steps on $\Gamma$.""",
        alt="Two circular sectors, each with four nodes on its arc and a cubic curve through them. "
        "On the left the nodes crowd towards the ends, and the curve strays from the arc. On the "
        "right they are evenly spread, and the curve follows it.",
    )


def gap(mesh: Mesh, r: int, placement: str) -> float:
    """δ, the largest distance from Γ_h to Γ."""
    points = lattice_points(mesh.domain.dim - 1, 23)  # a prime, so as to avoid the nodes
    return float(np.abs(boundary_distances(mesh.curved(r, placement), points)).max())


def gaps(narrower: Mapping[str, Mapping[int, float]]) -> None:
    """The table of the factors by which `arclength` narrows the gap, by domain and order."""
    orders = next(iter(narrower.values()))
    show(
        Table(
            ["Domain", *(Column(Math(f"$r={r}$"), ".1f") for r in orders)],
            [[name, *row.values()] for name, row in narrower.items()],
        ),
        name="tab-exact-geometry-gaps",
        caption=r"The gap $\delta$ with `lenoir` nodes over the gap with `arclength` nodes.",
    )


def survey(cases: Sequence[tuple[Ventcel, Mesh]], degrees: Iterable[int]) -> Survey:
    """The errors of each problem on its mesh, by every method and order r ≤ k + 1."""
    errors: Survey = {}
    for k, (placement, geometry) in product(degrees, METHODS):
        for r in range(1, min(k + 1, 6) + 1):
            if r == 1 and placement != "lenoir":  # a straight mesh has no nodes to place
                errors[placement, geometry, r, k] = errors["lenoir", geometry, r, k]
                continue
            found = (
                solve(problem, mesh.curved(r, placement), k, geometry=geometry).errors()
                for problem, mesh in cases
            )
            errors[placement, geometry, r, k] = np.array([[e[n] for n in NORMS] for e in found])
    return errors


def spacing_gains(by_case: Mapping[tuple[str, int], Floats]) -> None:
    """The table of the range of `arclength`'s gains (problems, norms), by kind of domain and k."""
    columns = [Column(NORM_LABELS[norm]) for norm in NORMS]
    rows = [
        [where, k, *(f"{each.min():.1f} to {each.max():.1f}" for each in gain.T)]
        for (where, k), gain in by_case.items()
    ]
    show(
        Table(["Domains", Math("$r = k$"), *columns], rows),
        name="tab-exact-geometry-spacing",
        caption="""The error with `lenoir` nodes over that with `arclength` nodes, on the mesh's
        geometry: the least and the greatest factor among the problems.""",
    )


class Counting(Domain):
    """Another domain, which counts the points that it is asked to project."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.dim = domain, domain.dim
        self._batches: list[int] = []  # several threads may append at once

    def __repr__(self) -> str:
        return repr(self.domain)

    @property
    def bounds(self) -> Floats:
        return self.domain.bounds

    def project(self, points: Floats) -> Floats:
        self._batches.append(points.size // self.dim)
        return self.domain.project(points)

    def project_with_derivative(self, points: Floats) -> tuple[Floats, Floats]:
        self._batches.append(points.size // self.dim)
        return self.domain.project_with_derivative(points)

    def normal(self, points: Floats) -> Floats:
        return self.domain.normal(points)

    def curvature(self, points: Floats) -> Floats:
        return self.domain.curvature(points)

    def take_count(self) -> int:
        """The number of points since the last call."""
        batches, self._batches = self._batches, []
        return sum(batches)


class Cost(NamedTuple):
    """`nodes`, `load` and `matrix` are the projections that each takes, per boundary cell."""

    unknowns: int
    entries: int
    nodes: float
    load: float
    matrix: float
    seconds: float
    errors: dict[str, float]

    @property
    def projections(self) -> float:
        return self.nodes + self.load + self.matrix


def measure_cost(problem: Ventcel, mesh: Mesh, choice: Choice) -> Cost:
    """Assemble once to count, and solve once for the time and the errors."""
    placement, geometry, r, k = choice
    counting = Counting(mesh.domain)
    curved = Mesh(counting, mesh.vertices, mesh.cells).curved(r, placement)
    counts = [counting.take_count()]
    system = assemble(problem, curved, k, geometry=geometry)
    counts.append(counting.take_count())
    entries = system.matrix.nnz
    counts.append(counting.take_count())
    nodes, load, matrix = (count / mesh.count_touching(2) for count in counts)

    start = process_time()
    solution = solve(problem, mesh.curved(r, placement), k, geometry=geometry)
    seconds = process_time() - start
    return Cost(solution.dofs, entries, nodes, load, matrix, seconds, solution.errors())


def costs(by_choice: Mapping[Choice, Cost], mesh: Mesh, domain: str) -> None:
    """The table of each choice's cost and error."""
    counts = [Column(name, ".1f", group="Projections") for name in ("nodes", "load", "matrix")]
    error = Column(NORM_LABELS["grad_bulk"], ".1e")
    rows = [
        [
            *(r, placement, geometry, cost.nodes, cost.load, cost.matrix),
            Cell(cost.seconds, text=f"{cost.seconds:.1f} s"),
            cost.errors["grad_bulk"],
        ]
        for (placement, geometry, r, _), cost in by_choice.items()
    ]
    (*_, k), first = next(iter(by_choice.items()))
    show(
        Table([Math("$r$"), "Placement", "Geometry", *counts, "CPU time", error], rows),
        name="tab-exact-geometry-cost",
        caption=f"""Cost and error with $k = {k}$ and {first.unknowns:,} unknowns, on a mesh of the
        {to_markdown(domain)}. Of its {len(mesh.cells):,} cells, {mesh.count_touching(2):,} have an
        edge or a face on the boundary, and projections are counted per such cell. The times are
        those of curving, assembling and solving, on one machine.""",
    )


def prices(by_kind: Mapping[str, Mapping[Choice, float]]) -> None:
    """The table of each choice's price, with a group of columns for each kind of domain."""

    def cell(price: float | None, matched: bool) -> Cell:
        if price is None:
            return Cell(None)
        return Cell(price, strong=matched, text=f"{price:.1f}" if price < 100 else "> 100")

    names = dict(zip(METHODS, ("default", "exact", "arclength", "both"), strict=True))
    columns = [Column(name, group=where) for where in by_kind for name in names.values()]
    rows = [
        [k, r, *(cell(price.get((*m, r, k)), r == k) for price in by_kind.values() for m in names)]
        for k, r in sorted({(k, r) for price in by_kind.values() for *_, r, k in price})
    ]
    show(
        Table([Math("$k$"), Math("$r$"), *columns], rows),
        name="tab-exact-geometry-prices",
        caption="""The price of each choice: its error over the least with the same $k$, at worst
        over the norms and the problems. The default is `lenoir` nodes on the mesh's geometry; the
        other columns change the geometry, the nodes, or both. The choice $r = k$ is in bold.""",
    )
