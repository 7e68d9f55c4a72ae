"""The one figure style. Series differ in marker and dash as well as in colour.

Backgrounds are transparent and the ink is a neutral grey, which the book inverts for its dark
theme. So shade with a colour and `alpha`, never with white or a pale opaque tint.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike, replacing
from ventcel_core.report.display import figure_output

INK, MUTED = "#222222", "#777777"
# Okabe and Ito's hues, the blue lightened to stand out from a dark page too
COLORS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#1f7fc4", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
MARKERS = ("o", "s", "^", "D", "v", "P")
DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (1.2, 1.2)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
)
WIDTH = 6.4  # inches: with 13.5 pt text, a figure stays legible at a phone's width

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.8),
    "figure.constrained_layout.use": True,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 13.5,
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "text.color": INK,
    "axes.facecolor": "none",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.titlesize": 14,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "axes.prop_cycle": cycler(color=COLORS, linestyle=DASHES),
    "grid.color": MUTED,
    "grid.alpha": 0.2,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 13,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.4,
    "image.cmap": "viridis",
    "pdf.fonttype": 42,
    **{f"{axis}tick.color": MUTED for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 12.5 for axis in "xy"},
}


class Picture(Figure):
    """A figure that pyplot does not track: it needs no screen, and a notebook shows it once."""

    def _ipython_display_(self) -> None:
        figure_output(self).publish()

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which opens a window or shows it in the notebook."""
        from matplotlib import pyplot

        pyplot.figure(FigureClass=lambda **options: self)  # type: ignore[arg-type]
        pyplot.show()

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(STYLE):  # ticks are made as late as this
            super().draw(renderer)

    def save(self, path: PathLike) -> None:
        """Write a .png, .svg or .pdf file, whole or not at all."""
        save_figure(self, path)


def use_style() -> None:
    """Make this style matplotlib's default for the rest of the process."""
    mpl.rcParams.update(STYLE)


def series_style(index: int) -> dict[str, Any]:
    """The colour, marker and dash of series number `index`, as keywords for `Axes.plot`."""
    turn, place = divmod(index, len(COLORS))
    return {
        "color": COLORS[place],
        "marker": MARKERS[(place + turn) % len(MARKERS)],
        "linestyle": DASHES[place],
    }


def figure(panels: int = 1, *, height: float | None = None, **options: Any) -> tuple[Picture, Any]:
    """A figure with its panels two across: one axes, or a flat list of several.

    `height` is that of a row, in inches; `options` go to `Figure.subplots`, as in sharey=True.
    """
    if panels < 1:
        raise InputError(f"A figure cannot have {panels} panels. Ask for at least one.")
    columns, rows = min(panels, 2), (panels + 1) // 2
    with mpl.rc_context(STYLE):
        picture = Picture(figsize=(WIDTH, rows * (height or (3.8 if panels == 1 else 3.0))))
        axes = list(picture.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[panels:]:
        spare.remove()
    return picture, axes[0] if panels == 1 else axes[:panels]


@contextmanager
def styled_axes(ax: Axes | None, height: float | None = None) -> Iterator[Any]:
    """Yield `ax`, or the axes of a new figure, with the style in force."""
    with mpl.rc_context(STYLE):
        yield figure(height=height)[1] if ax is None else ax


def save_figure(picture: Figure, path: PathLike) -> None:
    """Write any matplotlib figure as .png, .svg or .pdf, whole or not at all."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"Cannot tell the format of {path}. End its name in .png, .svg or .pdf.")
    with replacing(path) as scratch, mpl.rc_context(STYLE):
        picture.savefig(scratch, format=kind, dpi=250, bbox_inches="tight", facecolor="white")
