"""The pictures and tables of "Heat, with a dynamic boundary condition"."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ventcel_core.book import show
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
    series_style,
)
from ventcel_core.study import slope

HIT = 0.2
"""How near a rate must come to its prediction."""

ROUND_OFF = 1e-12
"""Relative errors and changes below this are not told apart."""

Run = tuple[float, int, int]  # β, r, k


def spreading(V: Any, frames: Sequence[tuple[float, NDArray]], shares: NDArray) -> None:
    """Three frames, and the `shares` (frames, 2) of the heat in the body and in the coat."""
    fig, (*pictures, ax) = figure(4, height=2.3)
    for place, n in zip(pictures, (0, len(frames) // 10, -1), strict=True):
        t, values = frames[n]
        V.field(values).plot(ax=place, title=f"$t = {t:.3g}$", edges=False)
    times = [t for t, _ in frames]
    ax.plot(times, shares.sum(axis=1), "-", color=INK, label="both")
    ax.plot(times, shares[:, 0], "--", color=BLUE, label="body")
    ax.plot(times, shares[:, 1], ":", color=RED, label="coat")
    ax.set(xlabel="$t$", ylabel="share of the heat", ylim=(0, 1.4), yticks=[0, 0.5, 1])
    ax.legend(loc="upper center", ncols=3, handlelength=1.2, handletextpad=0.3, columnspacing=0.8)
    show(
        fig,
        name="fig-heat-spreading",
        caption="""A hot spot spreads in an insulated body, and its heat is shared with the coat.
        Each picture has its own colour scale.""",
        alt="The temperature at three times, and curves of the heat in the body and in the coat.",
    )


def orders_in_time(taus: NDArray, errors: Mapping[str, Mapping[int, Sequence[float]]]) -> None:
    """For each experiment and each order q, the errors at the steps `taus`. Two are drawn."""
    fig, axes = figure(2, sharey=True, height=3.3)
    for ax, (title, series) in zip(axes, errors.items(), strict=False):
        for q, values in series.items():
            ax.plot(taus, values, label=f"$q = {q}$", **series_style(q - 1))
        ax.set(title=title, xlabel=r"$\tau$")
        log_axes(ax)
    axes[0].set(ylabel="relative error")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    show(
        fig,
        name="fig-heat-time",
        caption="The error of the time steps alone, in the linear problem, for two ways to start.",
        alt="Two logarithmic plots of error against step, with a line for each order of BDF.",
    )
    qs = list(next(iter(errors.values())))
    rows = [
        [title, *(slope(taus, series[q], ROUND_OFF) for q in qs)]
        for title, series in errors.items()
    ]
    show(
        Table([Column("Run"), *(Column(Math(f"$q = {q}$"), ".2f") for q in qs)], rows),
        name="tab-heat-time",
        caption="The orders in time, between the two shortest steps that are clear of round-off.",
    )


def rates(
    measured: Mapping[Run, NDArray],
    predicted: Mapping[Run, Sequence[float | None]],
    norms: Sequence[str],
    name: str,
    caption: str,
) -> None:
    """A row of rates for each run, with the predictions in brackets and the misses in bold."""

    def cell(rate: float, law: float | None) -> Cell:
        return Cell(rate, law, strong=law is not None and not abs(rate - law) < HIT)

    heads = [Column(Math(r"$\beta$"), "g"), Math("$r$"), Math("$k$")]
    rows = [[*run, *map(cell, measured[run], predicted[run])] for run in measured]
    notes = ["In brackets: the law of the stationary problem. In bold: a miss."]
    columns = [Column(NORM_LABELS[n], ".2f", note="predicted", note_format="g") for n in norms]
    table = Table([*heads, *columns], rows, notes=notes)
    show(table, name=name, caption=caption)


def score(excess: NDArray) -> str:
    """A sentence on rates, from their `excess` over the predictions."""
    return f"""{np.sum(abs(excess) < HIT)} of {excess.size} rates hit; the differences
    from the law lie between ${excess.min():+.2f}$ and ${excess.max():+.2f}$."""


def modes(found: Mapping[tuple[float, int], Sequence[float]]) -> None:
    """For each (μ, wave number): the exact ω², the measured one, and the field's error."""
    columns = [
        Column(Math(r"$\mu$"), "g"),
        Column(Math(r"$\nu$")),
        Column(Math(r"$\omega^2$", "ω²"), ".8f"),
        Column("Measured", ".8f"),
        Column(Math("Relative error of $u_h$"), ".0e"),
    ]
    show(
        Table(columns, [[*key, *row] for key, row in found.items()]),
        name="tab-heat-modes",
        caption="The slowest decay of each angular mode of the unit disk.",
    )


def drifts(found: Mapping[str, NDArray]) -> None:
    """For each geometry of the forms, the largest relative changes of the two integrals."""
    rows = [
        [name, *(f"{x:.0e}" if x > ROUND_OFF else f"below {ROUND_OFF:.0e}" for x in pair)]
        for name, pair in found.items()
    ]
    show(
        Table(["Geometry of the forms", Math("Change of $Q_h$"), Math("Change of $Q$")], rows),
        name="tab-heat-drift",
        caption="The largest relative change of the heat, over all steps and all five orders.",
    )


def first_step() -> None:
    """The sweeps of the start for u′ = −2u, with q = 3 and τ = 1."""
    rate, s = 2, 6 / 11
    nodes, times = s * np.arange(4), np.linspace(0, 3 * s, 100)
    euler = (1 + rate * s) ** -np.arange(4.0)
    swept = euler.copy()
    for _ in range(30):
        slopes = np.polyval(np.polyder(np.polyfit(nodes, swept, 3)), nodes[1:])
        for j, defect in enumerate(np.diff(swept) / s - slopes):
            swept[j + 1] = (swept[j] / s + defect) / (1 / s + rate)

    fig, ax = figure(height=3.2)
    ax.plot(times, np.exp(-rate * times), "-", color=MUTED, linewidth=4, alpha=0.4, label="exact")
    for index, (label, U) in enumerate({"after the sweeps": swept, "Euler": euler}.items()):
        style, p = series_style(index), np.polyfit(nodes, U, 3)
        ax.plot(times, np.polyval(p, times), markevery=33, label=f"$p$, {label}", **style)
    for j in (1, 2, 3):
        ax.annotate(f"$U_{j}$", (nodes[j], euler[j]), (0, 8), textcoords="offset points")
    end = np.polyval(np.polyfit(nodes, swept, 3), 1)
    ax.plot(1, end, "*", color=INK, markersize=11)
    ax.annotate(r"$u_1 = p(\tau)$", (1, end), (-4, -17), textcoords="offset points", ha="right")
    ax.set_xticks([*nodes, 1], ["0", "$s$", "$2s$", "$3s$", r"$\tau$"])
    ax.set(xlabel="$t$", ylim=(-0.05, 1.05))
    ax.legend()
    show(
        fig,
        name="fig-heat-start",
        caption=r"""The first step for $u' = -2u$, with $q = 3$ and a long step $\tau = 1$. Three
        steps of backward Euler lag behind the solution. The sweeps pull their polynomial towards
        it, and its value at $\tau$ is kept.""",
        alt="A decaying exponential, a cubic through Euler's values above it, and a closer cubic.",
    )
