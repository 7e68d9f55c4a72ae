"""Predicted against measured rates: one picture of them all, and a table of the misses."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ventcel_core.book.law_trials import TOLERANCE, Trial, cause
from ventcel_core.exceptions import InputError
from ventcel_core.report.study_tables import NORM_LABELS, UNSETTLED
from ventcel_core.report.style import COLORS, INK, MARKERS, MUTED, STYLE, Picture, figure
from ventcel_core.report.tables import Cell, Column, Math, Table

_TARGET: dict[str, Any] = {"fc": (MUTED, 0.13), "ec": (MUTED, 0.5), "lw": 0.5, "ls": "-"}


def plot_law(shapes: Mapping[str, Sequence[Trial]]) -> Picture:
    """A mark for each trial that has a rate, grouped under the names of `shapes`.

    Each prediction has a square that holds its hits. The groups stand side by side across it,
    so a mark's height is exact and its horizontal place is not. Hollow marks have not settled.
    """
    groups = {name: [t for t in group if t.slopes] for name, group in shapes.items()}
    every = [trial for group in groups.values() for trial in group]
    if not every:
        raise InputError("There is no rate to plot. Sweep over two meshes or more.")
    offsets = TOLERANCE * np.linspace(-1, 1, len(groups) + 2)[1:-1]
    looks = cycle(zip([*COLORS, INK], [*MARKERS, "X"], strict=True))

    with mpl.rc_context(STYLE):
        picture, ax = figure(height=5.9)
        for rate in {trial.predicted for trial in every}:
            ax.add_patch(Rectangle((rate - TOLERANCE,) * 2, *(2 * TOLERANCE,) * 2, **_TARGET))
        keys = []
        for (name, group), offset, (color, marker) in zip(
            groups.items(), offsets, looks, strict=False
        ):
            for settled, fill in (True, "full"), (False, "none"):
                points = [(t.predicted + offset, t.rate) for t in group if t.settled == settled]
                ax.plot(
                    *np.array(points).reshape(-1, 2).T, ls="none", marker=marker, color=color,
                    fillstyle=fill, ms=4.2, mew=0.3 if settled else 0.8, alpha=0.85,
                )  # fmt: skip
            keys.append(Line2D([], [], ls="none", marker=marker, color=color, ms=6.5, label=name))
        if not all(trial.settled for trial in every):
            hollow: dict[str, Any] = {"marker": "o", "fillstyle": "none", "color": MUTED, "ms": 6.5}
            keys.append(Line2D([], [], ls="none", label="not settled", **hollow))

        rates = [rate for t in every for rate in (t.predicted, t.slopes[-1])]
        limits = min(rates) - 0.4, max(rates) + 0.35
        ticks = np.arange(np.ceil(limits[0]), limits[1])
        ax.set(xlim=limits, ylim=limits, xticks=ticks, yticks=ticks)
        ax.set(xlabel="predicted rate", ylabel="measured rate")
        ax.legend(handles=keys, loc="upper left", handletextpad=0, labelspacing=0.25, borderpad=0)
        _histogram(ax.inset_axes((0.6, 0.115, 0.39, 0.24)), every)
    return picture


def _histogram(ax: Axes, trials: Sequence[Trial]) -> None:
    """How many marks hide behind each other."""
    excess = [trial.excess for trial in trials]
    reach = max(3, np.ceil(np.abs(excess).max() / TOLERANCE)) * TOLERANCE
    ax.axvspan(-TOLERANCE, TOLERANCE, **_TARGET)
    ax.hist(excess, np.arange(-reach, reach + 0.01, 0.05).tolist(), color=MUTED, rwidth=0.85)
    ax.set(xlim=(-reach, reach), yticks=[], xticks=[-0.5, 0, 0.5], xticklabels=["−½", "0", "+½"])
    ax.spines["left"].set_visible(False)
    ax.set_xlabel("measured − predicted", fontsize=12.5, labelpad=1)
    hits = sum(trial.hit for trial in trials)
    ax.set_title(f"{hits:,} of {len(trials):,} within ¼", fontsize=13.5)


def miss_table(settings: Mapping[str, Mapping[Trial, float | None]]) -> Table:
    """A row for each miss. `settings` maps a name to what `isolated_rates` returned for it."""
    rows = [
        [
            *(name, miss.r, miss.k, NORM_LABELS[miss.norm], miss.predicted),
            *(Cell(miss.rate, mark=UNSETTLED * (not miss.settled)), alone, cause(miss, alone)),
        ]
        for name, misses in settings.items()
        for miss, alone in misses.items()
    ]
    rates = Column("Law", "g"), Column("Measured", ".2f"), Column("Alone", ".2f")
    note = f"{UNSETTLED} marks a rate that has not settled." if rows else "No rate misses."
    return Table(["Case", Math("$r$"), Math("$k$"), "Norm", *rates, "Cause"], rows, notes=[note])
