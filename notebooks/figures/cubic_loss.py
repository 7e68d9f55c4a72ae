"""The instruments, figures and tables of "Why cubic meshes lose half an order"."""

import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import combinations, product
from pathlib import Path

import gmsh
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ventcel_core import Domain, InputError, Study, plot_convergence, read_mesh
from ventcel_core.book import show
from ventcel_core.fem import lattice
from ventcel_core.mesh import CurvedMesh, Mesh
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
    NORM_LABELS,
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
)

Floats = NDArray[np.float64]
Studies = Mapping[str, Study]  # by the name of the nodes
Powers = Mapping[str, Sequence[float]]  # of h in DF, D²F, ..., by the name of the nodes
Expected = Callable[[int, Sequence[float]], Sequence[float]]  # the BULK rates, from k and powers

BULK = ("l2_bulk", "grad_bulk")


def gmsh_is_examined() -> bool:
    """Whether this Gmsh is 4.15 or older. A later one may have another rule for the centres."""
    return tuple(map(int, gmsh.__version__.split(".")[:2])) <= (4, 15)


def recentred(curved: CurvedMesh, weight: float = 1 / 4) -> Mesh:
    """A mesh whose own nodes (placement "gmsh") are those of `curved`, but for the centres.

    Each centre goes to  w Σ(edge nodes) + (1/3 − 2w) Σ(vertices),  where w is `weight`. Only
    w = 1/4 reproduces quadratic maps. The centres of faces on Γ stay where they are.
    """
    if not (isinstance(curved, CurvedMesh) and curved.order == 3):
        raise InputError("Only a cubic mesh can be recentred. Give mesh.curved(3, placement).")
    mesh, nodes = curved.straight, curved.nodes
    support = lattice(mesh.cell_dim, 3) > 0
    for face in combinations(range(mesh.cell_dim + 1), 3):
        # The lattice lists a face's 3 vertices, then its 6 edge nodes, then its centre.
        on_face = np.flatnonzero(~np.delete(support, face, axis=1).any(axis=1))
        inner = mesh.contacts <= max(face)
        weights = np.repeat([1 / 3 - 2 * weight, weight], [3, 6])
        nodes[inner, on_face[9]] = weights @ nodes[inner][:, on_face[:9]]
    source = partial(_cubic_only, nodes)
    return Mesh(
        mesh.domain, mesh.vertices, mesh.cells, node_source=source, node_gap=curved.node_gap
    )


def _cubic_only(nodes: Floats, order: int) -> Floats:
    if order != 3:
        raise InputError(f"A recentred mesh has no nodes of order {order}. Use order 3.")
    return nodes


def gmsh_files(domain: Domain, size: float, recentre: Callable[[int], None]) -> list[Mesh]:
    """Gmsh's cubic mesh of the unit disk or ball, written to a file and read back three times.

    First as it comes, then after Gmsh's optimiser, and then after `recentre(dim)` instead.
    """
    mesh = gmsh.model.mesh
    steps = [lambda: None, lambda: mesh.optimize("HighOrder"), lambda: recentre(domain.dim)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.msh") for number in range(len(steps))]
        with _meshed_unit_ball(domain.dim, size):
            for path, step in zip(paths, steps, strict=True):
                mesh.setOrder(1)
                mesh.setOrder(3)
                step()
                gmsh.write(str(path))
        return [read_mesh(path, domain) for path in paths]


@contextmanager
def _meshed_unit_ball(dim: int, size: float) -> Iterator[None]:
    """A session of Gmsh with its own defaults, as a user of another solver would have it."""
    interrupt = signal.getsignal(signal.SIGINT)  # Gmsh replaces the notebook's handler
    gmsh.initialize([], False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        if dim == 2:
            gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        else:
            gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(dim)
        yield
    finally:
        gmsh.finalize()
        signal.signal(signal.SIGINT, interrupt)


def rates(study: Study, norms: Sequence[str] = BULK) -> Floats:
    """The rates of a study of one order, shape (degrees, norms); nan where there is none."""
    (r,) = study.orders
    return np.array([[study.rate(r, k, norm) for norm in norms] for k in study.degrees], float)


def bend(moves: Mapping[str, float]) -> None:
    """The model cell, and its bend along the median if the centre `moves` by c times the bulge."""
    fig, (cell, profile) = figure(2, height=3.2)
    corners, bulge = np.array([[-0.5, 0], [0.5, 0], [0, -0.87]]), np.array([0, 0.17])

    def bent(points: Floats) -> Floats:
        return points @ corners + 4 * points[:, :1] * points[:, 1:2] * bulge

    t = np.linspace(0, 1, 61)
    outline = bent(np.vstack([np.column_stack([1 - t, t, 0 * t]), [0, 0, 1]]))
    cell.fill(*outline.T, facecolor=(BLUE, 0.13), edgecolor=BLUE, linestyle="-")
    cell.plot(*corners[:2].T, "--", color=MUTED, linewidth=1)
    nodes = lattice(2, 3) / 3
    arrow = {"arrowstyle": "->", "color": INK, "shrinkA": 0, "shrinkB": 2}
    for node, start, end in zip(nodes, nodes @ corners, bent(nodes), strict=True):
        is_centre = node.all()
        cell.plot(*end, "o", color=RED if is_centre else INK, markersize=5)
        if node[0] * node[1]:
            cell.annotate("", end, start, arrowprops=arrow)
            label = r"$c\,\delta$" if is_centre else r"$8\delta/9$"
            cell.text(end[0], end[1] + 0.06, label, ha="center")
    cell.text(0, -0.46, "centre", ha="center", color=RED)
    for index, (x, y) in enumerate(corners):
        cell.text(x + (0.1 if index else -0.1), y, f"$v_{index}$", ha="center", va="center")
    cell.set(aspect="equal", xlim=(-0.68, 0.68), ylim=(-0.93, 0.33), title="the ten nodes")
    cell.set_axis_off()

    for index, (name, c) in enumerate(moves.items()):
        curve = t**2 + 27 * (c - 4 / 9) * t**2 * (1 - t) / 4
        profile.plot(t, curve, label=name, markevery=[40], **series_style(index))
    profile.set_xticks([0, 2 / 3, 1], ["$v_2$", "centre", "edge"])
    profile.set(ylabel=r"bend / $\delta$", title="along the median")
    profile.legend(loc="upper left")
    show(
        fig,
        name="fig-cubic-loss-bend",
        caption=r"""Left: how the nodes of a cubic boundary cell move from the straight cell.
        Right: how far the points between $v_2$ and the middle of the curved edge then move. The
        markers are at the heights $c$. Only with `lenoir` is the curve a parabola.""",
        alt="A triangle with a bulging top edge and ten nodes, three of which have arrows. Beside "
        "it three curves from 0 to 1: gmsh above the parabola of lenoir, and paper below it.",
    )


def centres(
    centre: Mapping[str, sp.Expr],
    weight: Mapping[str, sp.Expr],
    third_derivative: Mapping[str, sp.Expr],
) -> None:
    """The table of what sympy found for each placement."""
    columns = centre, weight, third_derivative
    headings = ["centre moves by", Math("weight $w$"), Math(r"$\partial_1^2\partial_2 F$")]
    rows = [
        [name, *(Math(sp.latex(column[name], mode="inline")) for column in columns)]
        for name in centre
    ]
    show(
        Table(["Nodes", *headings], rows),
        name="tab-cubic-loss-centres",
        caption=r"""The centre of a cubic boundary triangle, to leading order. As $\delta$ is of
        size $h^2$, only the last row meets the condition on the third derivative.""",
    )


def misfit_text(misfit: float) -> str:
    """How far Gmsh's nodes are from the rule, without passing off round-off as a measurement."""
    amount = "less than $10^{-12}$" if misfit < 1e-12 else f"up to {misfit:.1e}"
    return f"They differ from it by {amount}."


def derivatives(meshes: Sequence[Mesh], sizes: Mapping[tuple[str, int], Sequence[float]]) -> None:
    """The largest DᵐF against h. `sizes[placement, m]` has a value for each mesh."""
    h = np.array([mesh.h for mesh in meshes])
    placements = dict.fromkeys(name for name, _ in sizes)
    fig, axes = figure(2, height=3.1, sharey=True)
    for ax, m in zip(axes, (2, 3), strict=True):
        for index, name in enumerate(placements):
            ax.plot(h, sizes[name, m], label=name, **series_style(index))
        slope_mark(ax, h, np.array(sizes["lenoir", m]), m)
        ax.set(title=f"largest $D^{m}F$", xlabel="mesh size $h$")
    slope_mark(axes[1], h, np.array(sizes["gmsh", 3]), 2)
    for ax in axes:
        log_axes(ax)
    axes[0].legend(loc="lower right")
    show(
        fig,
        name="fig-cubic-loss-derivatives",
        caption="""Derivatives of the cubic cell maps on the disk. The second derivatives all
        behave; the third ones tell the placements apart.""",
        alt="Two log-log plots against mesh size. All second derivatives have slope 2. The third "
        "derivatives have slope 2 for gmsh and paper, and slope 3 for lenoir.",
    )


def derivatives_text(order: Mapping[tuple[str, int], float], ratio: Mapping[str, float]) -> str:
    """The rates `order[placement, 3]` of the third derivatives, and their `ratio` to the bulge."""
    return rf"""The third derivatives fall at the rate {order["gmsh", 3]:.2f} for `gmsh`,
    {order["paper", 3]:.2f} for `paper` and {order["lenoir", 3]:.2f} for `lenoir`. On the finest
    mesh the first two are {ratio["gmsh"]:.1f} and {ratio["paper"]:.1f} times $|\delta|$."""


def count(
    local_order: Callable[[int, Sequence[float]], float],
    expected: Expected,
    tame: Sequence[float],
    faulty: Sequence[float],
) -> None:
    """The table of the local order and the expected rates, for tame and for faulty powers."""
    columns = [
        Column(label, "g", group=Math(f"$D^3F = O(h^{powers[2]})$"))
        for powers in (tame, faulty)
        for label in (Math("$p$"), *(NORM_LABELS[norm] for norm in BULK))
    ]
    rows = []
    for k in range(1, 5):
        due, left = expected(k, tame), expected(k, faulty)
        lowered = [Cell(rate, strong=rate < full) for rate, full in zip(left, due, strict=True)]
        rows.append([k, local_order(k, tame), *due, local_order(k, faulty), *lowered])
    show(
        Table([Math("$k$"), *columns], rows),
        name="tab-cubic-loss-count",
        caption="""The rates that the count predicts on cubic meshes. The four in bold are lowered
        by the fault, and they are the four that the paper marks as unexpected.""",
    )


def errors(studies: Studies, degree: int) -> None:
    """The bulk errors of one degree on the disk, with a curve for each kind of nodes."""
    show(
        plot_convergence(studies, norms=BULK, degrees=degree),
        name="fig-cubic-loss-errors",
        caption=f"""Errors of $P^{degree}$ on cubic meshes of the disk. The curves `gmsh` and
        `recentred` belong to meshes that differ in one node for each boundary cell.""",
        alt="Two log-log plots of error against mesh size, for four placements. The curves for "
        "lenoir and recentred coincide, and are lower and steeper than those for gmsh and paper.",
    )


def disk_rates(studies: Studies, expected: Expected, powers: Powers) -> None:
    """The table of rates on cubic meshes of the disk."""
    show(
        _rate_table(studies, expected, powers),
        name="tab-cubic-loss-disk",
        caption="Rates on cubic meshes of the disk, with the predictions in brackets.",
        conclusion="Only `gmsh` and `paper` lose half an order." if gmsh_is_examined() else "",
    )


def quartic_rates(studies: Studies, expected: Expected, powers: Powers) -> None:
    """The table of rates on quartic meshes of the disk."""
    listed = {name: ", ".join(f"$h^{p:g}$" for p in powers[name][1:]) for name in powers}
    show(
        _rate_table(studies, expected, powers),
        name="tab-cubic-loss-quartic",
        caption=f"""Rates on quartic meshes of the disk, with the predictions in brackets. The
        derivatives $D^2F$, $D^3F$, $D^4F$ fall as {listed["gmsh"]} for `gmsh`, as
        {listed["paper"]} for `paper`, and as {listed["lenoir"]} for `lenoir`.""",
    )


def ball_rates(studies: Studies, expected: Expected, powers: Powers, finest: Mesh) -> None:
    """The table of rates on cubic meshes of the ball."""
    show(
        _rate_table(studies, expected, powers),
        name="tab-cubic-loss-ball",
        caption=f"""Rates on cubic meshes of the ball, with the predictions in brackets. The finest
        mesh has {len(finest.cells):,} tetrahedra.""",
    )


def _rate_table(studies: Studies, expected: Expected, powers: Powers) -> Table:
    first = next(iter(studies.values()))
    r, cases = first.orders[0], list(product(enumerate(BULK), first.degrees))
    columns = [
        Column(Math(f"$P^{k}$"), ".2f", group=NORM_LABELS[norm], note="predicted", note_format="g")
        for (_, norm), k in cases
    ]
    rows = []
    for name, study in studies.items():
        cells = [
            Cell(study.rate(r, k, norm), expected(k, powers[name])[i]) for (i, norm), k in cases
        ]
        rows.append([name, *cells])
    return Table(["Nodes", *columns], rows)


def saving_text(studies: Studies, degree: int) -> str:
    """What recentring gains on the finest mesh."""
    _, before = studies["gmsh"].series(3, degree, "grad_bulk")
    _, after = studies["recentred"].series(3, degree, "grad_bulk")
    return f"""On the finest mesh, recentring divides the gradient error of $P^{degree}$ by
    {before[-1] / after[-1]:.1f}."""


def error_map(meshes: Mapping[str, CurvedMesh], cell_errors: Mapping[str, Floats]) -> None:
    """Two meshes side by side, coloured by the root mean square of the error in each cell."""
    density = {name: cell_errors[name] / np.sqrt(meshes[name].straight.measures) for name in meshes}
    top = max(values.max() for values in density.values())
    limits = top / 100, top
    fig, axes = figure(2, height=3.7)
    for ax, (name, mesh) in zip(axes, meshes.items(), strict=True):
        plot_mesh(mesh, density[name], ax=ax, title=name, log=True, limits=limits, edges=False)
    show(
        fig,
        name="fig-cubic-loss-map",
        caption=r"""The root mean square of the gradient error in each cell, for $P^2$ on a cubic
        mesh. The two panels share their colours. Gmsh's centres light up the curved cells, most of
        all where $\partial_n u$ is large, as the term $Du\;D^3F$ says they should.""",
        alt="Two disks coloured by error. The left has a bright ring of triangles along its "
        "boundary. The right is the same inside, but has no ring.",
    )


def shares_text(mesh: Mesh, share: Mapping[int, float]) -> str:
    """Where the extra error is. `share[n]` is that of the cells with n vertices on Γ."""
    return f"""The curved cells are {np.mean(mesh.contacts == 2):.0%} of the mesh and hold
    {share[2]:.1%} of what Gmsh's centres add to the squared error. The straight cells between them
    hold {share[1]:.1%}, and all the rest {share[0]:.1%}."""


def weight_scan(
    weights: Floats, scan: Floats, weight: Mapping[str, sp.Expr], actual: Mapping[str, float]
) -> None:
    """The errors `scan` against `weights`, and each placement's `actual` error at its `weight`."""
    fig, ax = figure(height=3.1)
    ax.plot(weights, scan, color=MUTED, linestyle="-", label="Gmsh's mesh, centres moved")
    for index, name in enumerate(actual):
        style = series_style(index) | {"linestyle": "none", "markersize": 9}
        ax.plot(float(weight[name]), actual[name], label=name, **style)
    ax.set(xlabel="weight $w$", ylabel="gradient error", ylim=(0, None))
    ax.set_xticks([2 / 27, 1 / 6, 1 / 4, 1 / 3, 5 / 12], ["2/27", "1/6", "1/4", "1/3", "5/12"])
    ax.legend(loc="upper center", bbox_to_anchor=(0.56, 1.05), fontsize=12, labelspacing=0.25)
    show(
        fig,
        name="fig-cubic-loss-weight",
        caption="""The error of $P^2$ on one cubic mesh as its centres slide. The markers are
        separate solves with the three placements, drawn at the weights that sympy derived.""",
        alt="A V-shaped curve of error against weight, lowest at one quarter. The marker for "
        "lenoir is at the tip, gmsh is on the right arm, and paper is high on the left arm.",
    )


def scan_text(best: float, off: float) -> str:
    """The best weight, and the relative distance of the markers from the curve."""
    return (
        f"The best weight tried is {best:.3f}, and the markers are within {off:.0%} of the curve."
    )


def interpolant_text(l2_rate: float, gradient_rate: float) -> str:
    """The rates of the interpolant, measured with no lift."""
    return rf"""On Gmsh's cubic meshes the $P^2$ interpolant converges on $\Omega_h$ at the rates
    {l2_rate:.2f} and {gradient_rate:.2f}."""


def advice(errors: Mapping[str, Sequence[float]]) -> None:
    """The table of each domain's errors on the three `gmsh_files`, and with `lenoir` nodes."""
    labels = ["as Gmsh gives it", "optimised by Gmsh", "recentred", "lenoir"]
    columns = [Column(name, ".2e") for name in errors]
    show(
        Table(["Nodes", *columns], zip(labels, *errors.values(), strict=True)),
        name="tab-cubic-loss-advice",
        caption="The gradient error of $P^3$ on cubic meshes read from Gmsh's files.",
        conclusion="Recentring helps; the optimiser does not." if gmsh_is_examined() else "",
    )
