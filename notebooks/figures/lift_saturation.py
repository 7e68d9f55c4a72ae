"""Figures, tables and instruments for "Why Elliott and Ranner's lift saturates"."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ventcel_core import Lift, Study, plot_convergence
from ventcel_core.book import show
from ventcel_core.diagnostics import displacement, largest_displacement
from ventcel_core.fem import conical_rule, lifted_map, mesh_map
from ventcel_core.formulas import Formula
from ventcel_core.mesh import CurvedMesh, Mesh
from ventcel_core.report import (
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
    to_markdown,
)

Floats = NDArray[np.float64]
Rates = Mapping[Any, Iterable[float | None]]
"""A row of rates for each case, such as ("disk", 2, "paper")."""

BULK = ["l2_bulk", "grad_bulk"]
_CASE = ["Domain", Math("$r$"), "Lift"]
_POINTS_AT_ONCE = 2**17  # over all cells; it bounds the memory of `transport_errors`


# Measurements


def transport_errors(u: Formula, mesh: CurvedMesh, lift: Lift | str) -> dict[str, float]:
    """The bulk norms of u − u^ℓ, where u^ℓ∘G = u on Ω_h.

    These are the errors that would be measured if u_h were equal to the formula u on Ω_h.
    """
    m = mesh.straight.cell_dim
    rule = conical_rule(m, 2 * mesh.order + 10, m)
    step = ceil(_POINTS_AT_ONCE / len(mesh.straight.cells))
    squares = np.zeros(2)
    for start in range(0, len(rule.weights), step):
        part = slice(start, start + step)
        squares += _squared_transport(u, mesh, lift, rule.points[part]) @ rule.weights[part]
    return dict(zip(BULK, np.sqrt(squares).tolist(), strict=True))


def _squared_transport(u: Formula, mesh: CurvedMesh, lift: Lift | str, points: Floats) -> Floats:
    """e² and |∇e|² at `points` (q, m + 1), times the measure, summed over the cells: (2, q)."""
    maps = mesh_map(mesh), lifted_map(mesh, lift)
    x, lifted_x = (cell_map.points(points) for cell_map in maps)
    moved = (x != lifted_x).any(axis=(1, 2))
    jacobian, lifted_jacobian = (cell_map.jacobians(points)[moved] for cell_map in maps)

    before, d_before = _pulled_back(u, x[moved], jacobian)
    after, d_after = _pulled_back(u, lifted_x[moved], lifted_jacobian)
    e, de = after - before, d_after - d_before
    metric = lifted_jacobian.mT @ lifted_jacobian
    squares = [e**2, np.vecdot(de, np.linalg.solve(metric, de[..., None])[..., 0])]
    return np.sum(squares * np.sqrt(np.linalg.det(metric)), axis=1)


def _pulled_back(u: Formula, x: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """u at the points x (C, q, n) of a cell map, and its derivatives in x̂, shape (C, q, m)."""
    value, gradient = u.value_and_gradient(*np.moveaxis(x, -1, 0))
    return value, np.einsum("cqai,acq->cqi", jacobian, gradient)


class Verdict(NamedTuple):
    """In the two bulk norms: the rates, their predictions, and error / transport error."""

    rates: Floats
    predicted: Floats
    ratios: Floats


def compare(
    study: Study, r: int, k: int, predicted: Floats, transport: Mapping[str, float]
) -> Verdict:
    """Set a study beside its predicted rates, and the transport errors of its finest mesh."""
    rates = [study.rate(r, k, norm) for norm in BULK]
    ratios = [study.series(r, k, norm)[1][-1] / (transport[norm] or np.nan) for norm in BULK]
    return Verdict(np.array(rates, dtype=float), predicted, np.array(ratios))


# Figures


def fade(r: int) -> None:
    """How a curved cell of order r ≥ 2 and the old lift spread the bulge, and their difference."""
    fig, (cell, profile) = figure(2, height=3.2)
    s, t = r + 2, np.linspace(0, 1, 101)
    peak = (2 / s) ** (1 / (s - 2))
    arrow = {"arrowstyle": "->", "color": INK, "shrinkA": 0, "shrinkB": 0}

    def image(weight: float, sigma: Floats, exponent: int) -> Floats:
        """The line λ* = weight of a model cell, whose bulge is spread by (λ*)^exponent."""
        rise = 1.4 * sigma * (1 - sigma) * weight**exponent
        return np.column_stack([weight * (sigma - 0.5), 0.75 * weight + rise])

    outline = np.vstack([image(1, t, 2), [0, 0]])
    cell.fill(*outline.T, facecolor=(MUTED, 0.08), edgecolor=MUTED, linestyle="-")
    for index, (name, exponent) in enumerate({"curved cell": 2, "lifted cell": s}.items()):
        style = series_style(index) | {"marker": ""}
        for weight in (0.45, peak, 0.88):
            cell.plot(*image(weight, t, exponent).T, **style)
        profile.plot(t, t**exponent, label=rf"{name}, $(\lambda^*)^{exponent}$", **style)
    for weight in (0.45, peak, 0.88):
        start, end = (image(weight, np.array([0.5]), exponent)[0] for exponent in (2, s))
        cell.annotate("", end, start, arrowprops=arrow)
    cell.text(0.36, 1.03, r"$\Gamma$")
    cell.set(aspect="equal", title="three lines in one cell")
    cell.set_axis_off()

    profile.annotate("", (peak, peak**s), (peak, peak**2), arrowprops=arrow)
    profile.text(peak - 0.015, (peak**2 + 2 * peak**s) / 3 + 0.01, "$w$", ha="right", va="center")
    profile.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    profile.set(xlabel=r"$\lambda^*$", ylabel="share of the bulge", ylim=(0, 1.15))
    profile.legend(loc="upper left", fontsize=12, handlelength=1.5)
    show(
        fig,
        name="fig-lift-saturation-fade",
        caption=rf"""Two ways to bend one triangle, for $r = {r}$. Both maps fill the same region,
        but they put each line of constant $\lambda^*$ in a different place. The old lift carries
        the solid lines to the dashed ones, and the arrows are its displacement $w$.""",
        alt="A triangle with a bulging top edge, crossed by three solid arcs and three flatter "
        "dashed ones. Beside it two powers between 0 and 1, with an arrow across their widest gap.",
    )


def displacements(domain: str, mesh: CurvedMesh) -> None:
    """Close-ups of how far the old lift and the paper's move the points of a mesh."""
    lifts = ["elliott-ranner", "paper"]
    low, high = mesh.straight.domain.bounds
    window = (low + (high - low) * np.array([[0.6, 0.5], [1.02, 0.92]])).T.ravel()
    fig, panels = figure(2, height=3.0)
    for ax, lift in zip(panels, lifts, strict=True):
        plot_mesh(mesh, partial(displacement, mesh, lift), ax=ax, title=lift, zoom=window)
    old, new = (largest_displacement(mesh, lift)[0] for lift in lifts)
    show(
        fig,
        name="fig-lift-saturation-moves",
        caption=rf"""The displacement $|G - \mathrm{{id}}|$ on a coarse mesh of the
        {to_markdown(domain)} with $r = {mesh.order}$. Mind the colour scales: the maximum on the
        left is {np.divide(old, new):.0f} times that on the right.""",
        conclusion="The old lift peaks in the middle of a cell, the paper's on the boundary.",
        alt="Two close-ups of boundary cells, coloured by how far each lift moves points.",
    )


def errors(studies: Mapping[tuple[str, str], Study], domain: str, r: int, k: int) -> None:
    """The bulk errors on one domain, given a study for each domain and lift."""
    by_lift = {lift: study for (name, lift), study in studies.items() if name == domain}
    show(
        plot_convergence(by_lift, norms=BULK, orders=r),
        name="fig-lift-saturation-errors",
        caption=f"""Bulk errors with the three lifts on the {to_markdown(domain)}, for $r = {r}$,
        $k = {k}$.""",
        conclusion="The hybrid has the faulty trace, yet converges as fast as the paper's lift.",
        alt="Two log-log panels of error against mesh size, with one curve for each lift.",
    )


def exponent_scan(
    exponents: Sequence[float], curves: Mapping[str, Sequence[float]], domain: str, r: int, k: int
) -> None:
    """Each lift's gradient error on one mesh, against the exponent."""
    fig, ax = figure(height=3.5)
    for index, (lift, curve) in enumerate(curves.items()):
        ax.semilogy(exponents, curve, label=lift, **series_style(index))
    ax.set(xlabel="exponent $s$", ylabel=r"$\Vert\nabla e\Vert_{L^2(\Omega)}$")
    fig.legend(loc="outside upper center", ncols=3)
    show(
        fig,
        name="fig-lift-saturation-exponent",
        caption=f"""The gradient error against the exponent, on one mesh of the
        {to_markdown(domain)} with $r = {r}$, $k = {k}$.""",
        conclusion="Elliott and Ranner's lift has a narrow well at $s = 2$.",
        alt="Gradient error on a logarithmic axis against the exponent s, one curve for each lift.",
    )


# Tables


def displacement_table(moves: Mapping[Any, Floats], rates: Rates, predicted: Rates) -> None:
    """For each domain, order and lift: `largest_displacement` on the finest mesh, and its rates."""
    measures = [Math(r"$|G - \mathrm{id}|$"), Math("$|DG - I|$")]
    finest = [Column(name, ".1e", "On the finest mesh") for name in measures]
    rows = [[*case, *moves[case][-1], *map(Cell, rates[case], predicted[case])] for case in moves]
    show(
        Table([*_CASE, *finest, *_columns(measures, "Rate (predicted)")], rows),
        name="tab-lift-saturation-moves",
        caption="The largest displacement of each lift and of its derivative.",
        conclusion="Raising $r$ does nothing for Elliott and Ranner's lift.",
    )


def verdict_table(verdicts: Mapping[tuple[str, int, str], Verdict], k: int) -> None:
    """The verdict for each domain, order and lift."""
    show(
        _verdict_table(_CASE, verdicts),
        name="tab-lift-saturation-rates",
        caption=f"""Bulk rates for $k = {k}$, and the error on the finest mesh divided by the
        transport error.""",
        conclusion="With Elliott and Ranner's lift the two are the same thing.",
    )


def harmonic_table(rates: Rates, domain: str, r: int, k: int) -> None:
    """The rates in the two bulk norms and in L²(Γ), for each solution and lift."""
    columns = _columns([NORM_LABELS[norm] for norm in (*BULK, "l2_surface")], "Rate")
    show(
        Table(["Solution", "Lift", *columns], [[*case, *row] for case, row in rates.items()]),
        name="tab-lift-saturation-harmonic",
        caption=f"""Rates on the {to_markdown(domain)} for $r = {r}$, $k = {k}$. The first two rows
        measure the very same discrete solutions.""",
    )


def exponent_table(exponents: Sequence[float], rates: Rates, predicted: Rates, domain: str) -> None:
    """For each lift and order, the gradient's rate with each of the `exponents`."""
    columns = _columns([Math(f"$s = {s:g}$") for s in exponents], "Rate (predicted)")
    rows = [[*case, *map(Cell, rates[case], predicted[case])] for case in rates]
    show(
        Table(["Lift", Math("$r$"), *columns], rows),
        name="tab-lift-saturation-exponent",
        caption=rf"""Rates of the gradient error in $\Omega$ on the {to_markdown(domain)}, by
        exponent.""",
        conclusion="Only the old lift responds, and only at $s = 2$.",
    )


def solid_table(verdicts: Mapping[str, Verdict], domain: str, meshes: Sequence[Mesh]) -> None:
    """The verdict for each lift in three dimensions."""
    caption = f"""The three lifts in the {to_markdown(domain)}, with $r = 2$, $k = 3$ and up to
    {len(meshes[-1].cells):,} cells."""
    if len(meshes) < 2:
        caption += " One mesh gives no rate."
    table = _verdict_table(["Lift"], {(lift,): verdict for lift, verdict in verdicts.items()})
    show(table, name="tab-lift-saturation-3d", caption=caption)


def _columns(names: Iterable[Math], group: str) -> list[Column]:
    return [Column(name, ".2f", group, "predicted", "g") for name in names]


def _verdict_table(headings: Iterable[Any], verdicts: Mapping[Any, Verdict]) -> Table:
    norms = [NORM_LABELS[norm] for norm in BULK]
    columns = _columns(norms, "Rate (predicted)") + _columns(norms, "Error / transport")
    rows = [[*case, *map(Cell, v.rates, v.predicted), *v.ratios] for case, v in verdicts.items()]
    return Table([*headings, *columns], rows)
