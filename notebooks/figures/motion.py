"""The players, pictures and tables of "Phases and patterns"."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ventcel_core import Study, animation
from ventcel_core.book import show
from ventcel_core.fem import Field
from ventcel_core.report import (
    BLUE,
    INK,
    MUTED,
    NORM_LABELS,
    RED,
    Column,
    Table,
    figure,
    series_style,
)

NORMS = ("l2_bulk", "grad_bulk", "l2_surface", "grad_surface")


def errors(study: Study, name: str, caption: str) -> None:
    """The errors on each mesh, and under them the last rates."""
    (r,), (k,) = study.orders, study.degrees
    rows = [
        [f"{run.h:.3f}", *(f"{run.errors[norm]:.2e}" for norm in NORMS)]
        for run in sorted(study.runs, key=lambda run: -run.h)
    ]
    rates = [study.rate(r, k, norm) for norm in NORMS]
    rows.append(["Rate", *("" if rate is None else f"{rate:.2f}" for rate in rates)])
    columns = [Column("h"), *(Column(NORM_LABELS[norm]) for norm in NORMS)]
    show(Table(columns, rows), name=name, caption=f"{caption} Here $r = {r}$ and $k = {k}$.")


def frames(count: int) -> NDArray:
    """About fifty of so many steps, closer together at first, when the motion is fastest."""
    return np.unique(np.round((count - 1) * np.linspace(0, 1, 51) ** 1.7).astype(int))


def phases(times: NDArray, fields: Sequence[Field]) -> None:
    """The player of the Allen–Cahn run."""
    chosen = frames(len(times))
    show(
        animation(
            times[chosen], [fields[n] for n in chosen], cmap="signed", limits=(-1, 1), label="u",
            still=len(chosen) // 3,
        ),
        name="fig-motion-phases",
        caption="""The Allen–Cahn equation, by BDF of order 3. Red and blue are the two phases. On
        the web page the picture plays, with frames that are closer in time at first.""",
        alt="The domain coloured by u, from blue at −1 to red at 1, as time passes.",
    )  # fmt: skip


def energies(runs: Mapping[str, tuple[NDArray, NDArray]]) -> None:
    """For each run's times and energies, the energy and its change in each step."""
    fig, (left, right) = figure(2)
    for index, (label, (times, energy)) in enumerate(runs.items()):
        style = series_style(index) | {"marker": ""}
        left.plot(times, energy, label=label, **style)
        right.plot(times[1:], np.diff(energy), **style)
    left.set(xlabel="$t$", title="$E_h(u_n)$", ylim=(0, None))
    right.axhline(0, color=MUTED, linewidth=0.7)
    right.set_yscale("symlog", linthresh=1e-4)
    right.set(xlabel="$t$", title="$E_h(u_n) - E_h(u_{n-1})$")
    fig.legend(loc="outside lower center", ncols=3, handlelength=1.6, columnspacing=1)
    show(
        fig,
        name="fig-motion-energy",
        caption="""The discrete energy, and its change in each step. The scale on the right is
        logarithmic on both sides of zero.""",
        alt="The energy against time for three runs, and its change in each step.",
    )


def pattern(times: NDArray, fields: Sequence[Field]) -> None:
    """The player of the bound species."""
    chosen = frames(len(times))
    show(
        animation(times[chosen], [fields[n] for n in chosen], view=(-55, 45), label="v"),
        name="fig-motion-pattern",
        caption="""The bound species $v$, by BDF of order 3. The patches are bright. On the web page
        the picture plays, and the shape can be turned.""",
        alt="A closed surface coloured by v, from dark at 0 to yellow, as time passes.",
    )


def balance(times: NDArray, u: NDArray, v: NDArray, free: NDArray, bound: NDArray) -> None:
    """The ranges of u and v, each of shape (times, unknowns), and where the mass is."""
    fig, (left, right) = figure(2)
    for index, (label, values) in enumerate({"$u$": u, "$v$": v}.items()):
        low, high, color = values.min(axis=1), values.max(axis=1), series_style(index)["color"]
        left.fill_between(times, low, high, color=color, alpha=0.25, linewidth=0)
        left.plot(times, np.transpose([low, high]), color=color, linestyle="-", linewidth=1)
        left.annotate(
            label, (times[-1], (low[-1] + high[-1]) / 2), (4, -3), textcoords="offset points"
        )
    left.set(xlabel="$t$", title="Least and greatest values")
    for index, (label, mass) in enumerate(
        {"free": free, "bound": bound, "sum": free + bound}.items()
    ):
        right.plot(times, mass - mass[0], label=label, **series_style(index) | {"marker": ""})
    right.set(xlabel="$t$", title="Change of mass")
    fig.legend(loc="outside lower right", ncols=3, handlelength=1.6, columnspacing=1)
    show(
        fig,
        name="fig-motion-balance",
        caption="The ranges of the two species over the nodes, and the mass that they exchange.",
        alt="The ranges of u and v against time, and the changes of free, bound and total mass.",
    )


def lobes() -> None:
    """The binding rate against v, for a u at which fronts advance and one at which they rest."""
    fig, axes = figure(2, height=2.8, sharey=True)
    for ax, (u, title) in zip(axes, {3.3: "patches spread", 3: "fronts rest"}.items(), strict=True):
        low, high = np.sort(np.roots([1, -u, 2]))
        v = np.linspace(0, high, 200)
        rate = u * v**2 - 2 * v - v**3
        ax.axhline(0, color=MUTED, linewidth=0.7)
        ax.plot(v, rate, "-", color=INK)
        ax.fill_between(v, np.minimum(rate, 0), color=BLUE, alpha=0.3, linewidth=0)
        ax.fill_between(v, np.maximum(rate, 0), color=RED, alpha=0.3, linewidth=0)
        ax.plot([0, high], [0, 0], "o", color=INK)
        ax.plot(low, 0, "o", color=INK, fillstyle="none")
        ax.annotate("$v_-$", (low, 0), (-16, 7), textcoords="offset points")
        ax.annotate("$v_+$", (high, 0), (-4, -15), textcoords="offset points")
        ax.set(xlabel="$v$", xlim=(-0.1, 2.8), title=f"$u = {u:g}$: {title}")
    axes[0].set_ylabel("$R(u, v)$")
    show(
        fig,
        name="fig-motion-lobes",
        caption="""The binding rate, with its stable zeros as full dots. A front advances if the
        area above the axis exceeds that below it, and rests if the two are equal.""",
        alt="Two cubics, each with a lobe below the axis and one above. On the right they match.",
    )
