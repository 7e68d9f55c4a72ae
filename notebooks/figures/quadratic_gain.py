"""Figures, tables and instruments for "Why quadratic meshes act like cubic ones"."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ventcel_core import InputError, Study, plot_convergence
from ventcel_core.book import show
from ventcel_core.diagnostics import boundary_distances, distance_sizes
from ventcel_core.mesh import Mesh
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
    NORM_LABELS,
    Cell,
    Column,
    Math,
    Table,
    figure,
    plot_mesh,
    series_style,
)
from ventcel_core.study import slope

Floats = NDArray[np.float64]
Rates = Mapping[Any, Iterable[float]]
"""A row of rates for each case, such as ("ellipse", 2)."""
GapFormula = Callable[[Mesh, Floats], Floats]
"""Gives d at the coordinates t (q,) of each boundary edge, shape (edges, q)."""

NORMS = ["l2_bulk", "grad_bulk", "l2_surface", "grad_surface"]
_T = np.linspace(-0.5, 0.5, 41)
_ON_EDGE = np.column_stack([0.5 - _T, 0.5 + _T])


# Meshes


def refinements(coarsest: Mesh, count: int) -> list[Mesh]:
    """A mesh, and `count` uniform refinements of it."""
    meshes = [coarsest]
    for _ in range(count):
        meshes.append(meshes[-1].refined())
    return meshes


def lopsided(mesh: Mesh) -> Mesh:
    """A closed surface's mesh, with one triangle of each parallelogram split in three.

    Give a triangle half a turn about its centroid: it is split if its vertices then lie inside Γ
    on average. That average is a third derivative of d, so the other half of a parallelogram has
    the opposite sign.
    """
    if not (mesh.is_surface and mesh.cell_dim == 2):
        raise InputError("Only a surface's triangles can be made lopsided. Give mesh.boundary.")
    corners = mesh.vertices[mesh.cells]
    centres = corners.mean(axis=1)
    split = mesh.domain.signed_distance(2 * centres[:, None] - corners).sum(axis=1) < 0
    new = len(mesh.vertices) + np.arange(np.count_nonzero(split))
    parts = [np.where(np.arange(3) == i, new[:, None], mesh.cells[split]) for i in range(3)]
    vertices = np.vstack([mesh.vertices, mesh.domain.project(centres[split])])
    return Mesh(mesh.domain, vertices, np.vstack([mesh.cells[~split], *parts]))


# Measurements


class GapRates(NamedTuple):
    """The rates of d and of its means over facets, each as a root mean square over Γ_h."""

    pointwise: float
    per_facet: float


class Trend(NamedTuple):
    """The mean of d over all Γ_h, divided by h³, on each of a series of quadratic meshes."""

    h: Floats
    scaled: Floats

    @property
    def limit(self) -> float:
        """The coefficient of h³: where the line through the last two values meets h = 0."""
        return np.polyfit(self.h[-2:], self.scaled[-2:], 1)[1]

    @property
    def share(self) -> float:
        """How much of the mean on the finest mesh is due to the h³ term."""
        return self.limit / self.scaled[-1]


def gap_rates(meshes: Sequence[Mesh], r: int, placement: str = "lenoir") -> GapRates:
    """How fast the gap falls between the last two `meshes`, curved to order r."""
    finest = meshes[-2:]
    sizes = [distance_sizes(mesh.curved(r, placement)) for mesh in finest]
    return GapRates(
        slope(finest, [size.pointwise for size in sizes]),
        slope(finest, [size.per_facet for size in sizes]),
    )


def side_gap_rate(meshes: Sequence[Mesh], r: int, placement: str = "lenoir") -> float:
    """The rate of the root mean square of d along the first side of each triangle."""
    on_side = np.pad(_ON_EDGE, ((0, 0), (0, 1)))
    gaps = (boundary_distances(mesh.curved(r, placement), on_side) for mesh in meshes)
    return slope(meshes, [np.sqrt(np.mean(d**2)) for d in gaps])


def mean_gap_trend(meshes: Sequence[Mesh], regular: Sequence[Mesh]) -> Trend:
    """The mean gap of `meshes`, against the sizes of the `regular` ones that they come from."""
    h = np.array([mesh.h for mesh in regular])
    means = np.array([distance_sizes(mesh.curved(2)).overall for mesh in meshes])
    return Trend(h, means / h**3)


def misfit(mesh: Mesh, formula: GapFormula) -> float:
    """How far a formula is from the gap of the quadratic edges, over the largest gap."""
    d = boundary_distances(mesh.curved(2), _ON_EDGE)
    return np.abs(d - formula(mesh, _T)).max() / np.abs(d).max()


def rates(study: Study) -> Floats:
    """The rates of a study of one order and one degree; NaN where round-off leaves none."""
    return np.array([study.rate(*key) for key in _keys(study)], dtype=float)


def predictions(study: Study) -> Floats:
    """The law's prediction for each of the `rates`."""
    return np.array([study.predicted(*key) for key in _keys(study)], dtype=float)


def mean_slopes(studies: Sequence[Study]) -> Floats:
    """In each norm, the mean of all the slopes of some studies of one order and one degree."""
    pooled = ([s for study in studies for s in study.slopes(*key)] for key in _keys(studies[0]))
    return np.array([np.mean(slopes) if slopes else np.nan for slopes in pooled])


def _keys(study: Study) -> list[tuple[int, int, str]]:
    (r,), (k,) = study.orders, study.degrees
    return [(r, k, norm) for norm in NORMS if norm in study.norms]


# Figures


def gap_profiles(meshes: Mapping[str, Sequence[Mesh]], formula: GapFormula) -> None:
    """The gap along a few edges of each shape's second mesh, beside a formula for it."""
    fig, axes = figure(2, height=3.1)
    for ax, (name, series) in zip(axes, meshes.items(), strict=True):
        mesh = series[:2][-1]
        x, y = (_ON_EDGE @ mesh.vertices[mesh.boundary.cells]).T
        angle = np.degrees(np.arctan2(y, x))  # one column for each edge
        seen = (angle.max(axis=0) > 0) & (angle.min(axis=0) < 60) & (np.ptp(angle, axis=0) < 180)
        angle, d = angle[:, seen], boundary_distances(mesh.curved(2), _ON_EDGE)[seen].T
        ax.plot(angle, d, color=BLUE, linestyle="-")
        ax.plot(angle, formula(mesh, _T)[seen].T, color=INK, linestyle=":", linewidth=1.2)
        ax.plot(angle[[0, -1]].T, d[[0, -1]].T, "o", color=INK, markersize=4)
        ax.set(title=name, xlabel="polar angle, degrees", xlim=(0, 60))
        ax.ticklabel_format(axis="y", scilimits=(0, 0))
    axes[0].set_ylabel("gap $d$")
    show(
        fig,
        name="fig-quadratic-gain-gap",
        caption="""The gap between a quadratic mesh and the boundary (solid) and the formula for its
        leading term (dotted). Dots are vertices. Mind the two scales: on the disk the leading term
        is zero, and what remains is the next one.""",
        alt="Two plots of the gap along the boundary. On the disk it is tiny and never positive. "
        "On the ellipse it is one full wave on each edge, close to the formula.",
    )


def errors(studies: Mapping[tuple[str, int], Study]) -> None:
    """The errors on each shape's quadratic meshes, given a study for each shape and order."""
    quadratic = {name: study for (name, r), study in studies.items() if r == 2}
    show(
        plot_convergence(quadratic, norms=NORMS),
        name="fig-quadratic-gain-errors",
        caption="""Errors of $P^4$ on quadratic meshes. Where the slopes differ, the disk owes its
        extra order to being round.""",
        alt="Four log-log plots of error against mesh size, each for the disk and for the ellipse.",
    )


def surface_meshes(
    series: Mapping[tuple[str, str], Sequence[Mesh]], trends: Mapping[tuple[str, str], Trend]
) -> None:
    """The three kinds of mesh of the ellipsoid, and where their mean gaps are heading."""
    fig, (*pictures, ax) = figure(4, height=2.7)
    for index, kind in enumerate(["regular", "perturbed", "lopsided"]):
        plot_mesh(series["ellipsoid", kind][0].curved(2), ax=pictures[index], title=kind)
        trend = trends["ellipsoid", kind]
        ax.plot(trend.h[-3:], trend.scaled[-3:], label=kind, **series_style(index))
        ax.plot([trend.h[-1], 0], [trend.scaled[-1], trend.limit], color=MUTED, linestyle=":")
    ax.axhline(0, color=MUTED, linestyle="-", linewidth=0.7)
    ax.set(xlim=(0, None), xlabel="$h$ of the regular mesh", title=r"mean of $d$, over $h^3$")
    ax.ticklabel_format(axis="y", scilimits=(0, 0))
    ax.legend(loc="lower left", fontsize=11, labelspacing=0.2, handlelength=1.8, borderaxespad=0.1)
    show(
        fig,
        name="fig-quadratic-gain-meshes",
        caption="""The coarsest mesh of each kind on the ellipsoid, and the mean gap over the whole
        surface divided by $h^3$. A line that heads for the origin means that the $h^3$ term has
        cancelled.""",
        alt="A regular, a perturbed and a lopsided mesh of an ellipsoid, and a plot with three "
        "nearly straight lines. Two of them head for the origin, and the lopsided one misses it.",
    )


# Tables


def leading_term_table(
    H: sp.Expr,
    factor: Mapping[int, sp.Expr],
    on_circle: Mapping[int, sp.Expr],
    mean: Mapping[int, sp.Expr],
) -> None:
    """The parts of the gap's leading term up to r = 4, with primes on the curvature H(σ)."""
    (sigma,) = H.args
    primes = {H.diff(sigma, j): sp.Symbol("{H" + "'" * j + "}") for j in range(6)}
    headings = [Math(r"$-n\cdot\gamma^{(r+1)}$"), "on the unit circle", Math(r"mean of $\omega_r$")]
    rows = []
    for r in range(1, 5):
        parts = factor[r].xreplace(primes), on_circle[r], mean[r]
        rows.append([r, *(Math(sp.latex(part, mode="inline")) for part in parts)])
    show(
        Table([Math("$r$"), *headings], rows),
        name="tab-quadratic-gain-leading",
        caption="The leading term of the gap. For even $r$ it has two separate ways to vanish.",
    )


def gap_table(found: Rates, derived: Rates) -> None:
    """The `gap_rates` for each shape and order."""
    columns = [Column(Math("$d$"), ".2f"), Column("its mean on an edge", ".2f")]
    show(
        _rate_table(columns, found, derived),
        name="tab-quadratic-gain-gap",
        caption="""Rates of the gap and of its means over edges, each as a root mean square over the
        boundary. The derived rates are in brackets.""",
    )


def plane_table(found: Rates, predicted: Rates) -> None:
    """The rates in the four norms, for each shape and order."""
    show(
        _rate_table(_norm_columns(NORMS), found, predicted),
        name="tab-quadratic-gain-plane",
        caption="""Rates with $k = r + 2$, and in brackets the predictions. A rate in $L^2$ can
        overshoot while the error of the elements, of order $k + 1$, is still the larger one.""",
    )


def perturbed_table(averages: Rates, predicted: Rates, series_count: int) -> None:
    """The `mean_slopes` over so many random series, for each shape and order."""
    show(
        _rate_table(_norm_columns(NORMS), averages, predicted),
        name="tab-quadratic-gain-perturbed",
        caption=f"""Slopes on perturbed meshes, with the same predictions in brackets. Each is a
        mean over {series_count} random series and over all their levels, including the coarsest,
        where terms of higher order still raise some slopes.""",
    )


def surface_table(found: Rates, derived: Rates) -> None:
    """The rates of d and of the two errors, for each shape, order and kind of mesh."""
    cases = sorted(found, key=lambda case: (case[0] != "sphere", case[1]))
    columns = ["Mesh", Column(Math("$d$"), ".2f", note="predicted"), *_norm_columns(NORMS[2:])]
    show(
        _rate_table(columns, {case: found[case] for case in cases}, derived),
        name="tab-quadratic-gain-surfaces",
        caption=r"""Rates of the gap and of the errors on closed surfaces, with $k = r + 2$. In
        brackets are the limits that we predict as $h \to 0$.""",
    )


def answer_table(gains: Mapping[str, Sequence[str]]) -> None:
    """For each case, what is added to r in the four norms."""
    rows = [[case, *(Math(f"$r + {gain}$") for gain in row)] for case, row in gains.items()]
    show(
        Table(["Case", *(NORM_LABELS[norm] for norm in NORMS)], rows),
        name="tab-quadratic-gain-answer",
        caption=r"The highest rate that a mesh of even order $r$ allows, for $\beta > 0$.",
    )


def _norm_columns(norms: Iterable[str]) -> list[Column]:
    return [Column(NORM_LABELS[norm], ".2f", note="predicted", note_format="g") for norm in norms]


def _rate_table(columns: Iterable[Any], found: Rates, expected: Rates) -> Table:
    rows = []
    for case in found:
        notes = (None if np.isnan(note) else note for note in expected[case])
        rows.append([*case, *map(Cell, found[case], notes)])
    return Table(["Shape", Math("$r$"), *columns], rows)


# What was measured, in words


def describe_misfit(misfit: float) -> str:
    """The `misfit` on the finest ellipse."""
    return f"""On the finest ellipse the formula for $r = 2$ is off by {misfit:.1%} of the largest
    gap."""


def describe_rates(subject: str, rates: Iterable[float]) -> str:
    """A sentence that begins with `subject` and ends with two or more rates."""
    *others, last = (f"{rate:.2f}" for rate in rates)
    return f"{subject} {', '.join(others)} and {last}."


def describe_edges(mesh: Mesh) -> str:
    """How uneven the boundary of the last perturbed mesh is."""
    lengths = mesh.boundary.measures
    return f"""On the last of these meshes, the longest boundary edge is
    {lengths.max() / lengths.min():.1f} times the shortest."""


def describe_means(per_facet: float, share: float) -> str:
    """The rate of the means on a regular ellipsoid, and the share of h³ on a lopsided one."""
    return f"""On the regular ellipsoid the means over single triangles fall at the rate
    {per_facet:.2f}. On the finest lopsided one the $h^3$ term makes up {share:.0%} of the overall
    mean."""


def describe_sinking(slopes: Iterable[float]) -> str:
    """The slopes in L²(Γ) on the lopsided ellipsoids."""
    listed = ", ".join(f"{value:.2f}" for value in slopes) or "lost in round-off"
    return rf"From one lopsided ellipsoid to the next, the slopes in $L^2(\Gamma)$ are {listed}."


def describe_gmsh(quadratic: float, quartic: float, on_sides: float, projected: float) -> str:
    """The rates of the gap on Gmsh's spheres, and on quartic ones with projected nodes."""
    return f"""With Gmsh's nodes the gap falls at the rate {quadratic:.1f} for $r = 2$. For $r = 4$
    the rate is {on_sides:.1f} on the edges and {quartic:.1f} overall, against {projected:.1f} with
    projected nodes on the same triangles."""
