"""Records, figures and tables for "The theorem on trial"."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from math import isnan, nan
from typing import Any

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ventcel_core import Domain, Solution, Ventcel, parse_domain, scene
from ventcel_core.book import show
from ventcel_core.formulas import parse
from ventcel_core.mesh import Mesh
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
)
from ventcel_core.study import nested_meshes

HIT, CLOSE = 0.2, 0.1

ENTRIES = {
    "bulk": Math(r"$r + \frac{3}{2}$ in $L^2(\Omega)$", "r + 3/2 in L²(Ω)"),
    "surface": Math(r"$r + 2$ in $L^2(\Gamma)$", "r + 2 in L²(Γ)"),
    "round": Math(r"round, even $r$", "round, even r"),
    "robin": Math(r"$r$ in $\nabla_\Gamma$, $\beta = 0$", "r in ∇_Γ, β = 0"),
}

_PLACES = {2: "plane", 3: "space"}
_LOOKS: dict[int, dict[str, Any]] = {
    2: {"color": BLUE, "marker": "o"},
    3: {"color": RED, "marker": "^"},
}
_PARTS = {"geometry": "geometry", "approximation": "elements", "whole": "whole"}
_REGIONS = {"all": "", "boundary": ", boundary cells", "inner": ", inner cells"}
_RATE = Column("Predicted", "g"), Column("Measured", ".2f")


@dataclass(frozen=True)
class Case:
    """A problem, and the size of its coarsest mesh. In the plane, z is 0 in the `solution`."""

    shape: str
    alpha: float
    beta: float
    kappa: float
    solution: str
    size: float

    @cached_property
    def domain(self) -> Domain:
        return parse_domain(self.shape)

    @cached_property
    def problem(self) -> Ventcel:
        u = parse(self.solution)
        if self.domain.dim == 2:
            u = u.subs(sympy.Symbol("z", real=True), 0)
        return Ventcel.from_solution(self.domain, u, self.alpha, self.beta, self.kappa)

    def meshes(self, splits: int) -> list[Mesh]:
        return nested_meshes(self.domain, [self.size / 2**n for n in range(splits + 1)])


@dataclass(frozen=True)
class Verdict:
    """A predicted rate, and the slopes of a `piece`: a part of the error, a norm and a region."""

    case: Case
    r: int
    k: int
    piece: tuple[str, str, str]
    predicted: float
    slopes: tuple[float, ...]

    @property
    def norm(self) -> str:
        return self.piece[1]

    @property
    def region(self) -> str:
        return self.piece[2]

    @property
    def dim(self) -> int:
        return self.case.domain.dim

    @property
    def rate(self) -> float:
        """The last slope; NaN, which fails every comparison, if there is none."""
        return self.slopes[-1] if self.slopes else nan

    @property
    def excess(self) -> float:
        return self.rate - self.predicted

    @property
    def hit(self) -> bool:
        return abs(self.excess) <= HIT


Groups = Mapping[Any, Sequence[Verdict]]
"""Verdicts under their headings."""


def count(verdicts: Iterable[Verdict], within: float = HIT) -> int:
    return sum(abs(v.excess) <= within for v in verdicts)


def describe_score(verdicts: Sequence[Verdict]) -> str:
    return f"""Of {len(verdicts)} rates, {count(verdicts)} are within {HIT} and
    {count(verdicts, CLOSE)} within {CLOSE}."""


def describe_flower(verdicts: Sequence[Verdict]) -> str:
    if not verdicts:
        return "The flower is not among these cases."
    return f"Counting all degrees, {count(verdicts)} of the flower's {len(verdicts)} rates hit."


def describe_range(verdicts: Sequence[Verdict], where: str = "") -> str:
    """The least and the greatest of the measured rates less the predicted ones."""
    excess = [v.excess for v in verdicts if v.slopes]
    if not excess:
        return f"{where} there is no such rate." if where else "There is no such rate here."
    least, greatest = _signed(min(excess)), _signed(max(excess))
    reach = f"${least}$" if len(excess) == 1 else f"${least}$ to ${greatest}$"
    opening = f"{where} the" if where else "The"
    return f"{opening} distance from the prediction is {reach}."


def _signed(number: float) -> str:
    return f"{round(number, 2) + 0.0:+.2f}"  # adding 0.0 turns −0 into 0


def case_table(
    meshes: Mapping[Case, Sequence[Mesh]], runs: Iterable[tuple[Case, int, int]]
) -> None:
    """The table of what was run."""
    cases = [case for case, _, _ in runs]
    coefficients = [Column(Math(rf"$\{name}$"), "g") for name in ("alpha", "beta", "kappa")]
    rows = [
        [
            *(number, case.shape, case.alpha, case.beta, case.kappa, case.solution),
            *(cases.count(case), len(series[-1].cells)),
        ]
        for number, (case, series) in enumerate(meshes.items(), 1)
    ]
    show(
        Table(["Case", "Shape", *coefficients, "Solution", "Pairs", "Cells"], rows),
        name="tab-law-settings",
        caption=r"""The cases, with the number of pairs $(r, k)$ and the cells of the finest mesh.
        Those with $\beta = 0$ are Robin problems, or Neumann problems if $\alpha = 0$ too.""",
    )


def picture(entries: Groups, others: Groups) -> None:
    """Every rate: above, those of the `ENTRIES`; below, the `others`."""
    show(
        plot_verdicts(entries, others),
        name="fig-law-picture",
        caption=f"""The theorem against the measurements. Above, the rates of the geometric error
        where the theorem and the paper's conjecture differ. Below, the other rates. The grey
        boxes reach {HIT} either side of the theorem, and the counts say how many rates they hold.
        Hollow marks miss. An arrow stands for rates off the scale.""",
        alt="Two strip charts. In the upper one, four rows of marks gather at the theorem's "
        "rates, half an order or a whole order from the conjecture's line; in the first row, "
        "those from space lie beyond their box. In the lower one nearly all marks lie in a box "
        "at zero, but for the whole error, which has a tail of faster rates.",
    )


def plot_verdicts(entries: Groups, others: Groups) -> Figure:
    """A row of marks for each group. Those of `entries` stand where the conjecture puts 0."""
    fig, ax = figure(height=6.0)
    ax.remove()
    fig.set_layout_engine("constrained", hspace=0.07)
    upper, lower = fig.subplots(2, sharex=True, height_ratios=[len(entries), 0.8 * len(others)])
    gains = {"bulk": 0.5, "surface": 1.0, "round": 1.0, "robin": -1.0}
    _rows(upper, [(ENTRIES[name].source, gains[name], group) for name, group in entries.items()])
    _rows(lower, [(name, 0.0, group) for name, group in others.items()])

    upper.axvline(0, color=INK, lw=1, ls=(0, (4, 2)))
    upper.text(0.05, 2.2, "conjecture", rotation=90, ha="left", va="center", fontsize=12.5)
    upper.set_title("Where the theorem departs from the conjecture", loc="left", weight="bold")
    upper.set_xlabel("measured rate − the conjecture’s")
    upper.tick_params(labelbottom=True)
    keys = [Line2D([], [], ls="none", label=_PLACES[dim], **_LOOKS[dim]) for dim in _PLACES]
    keys.append(Line2D([], [], lw=10, ls="-", color=MUTED, alpha=0.25, label="theorem"))
    upper.legend(handles=keys, loc="upper left", handlelength=0.8, borderaxespad=0.5)
    lower.set_title("All other rates", loc="left", weight="bold")
    lower.set_xlabel("measured rate − the predicted one")
    lower.set(xlim=(-1.4, 1.4), xticks=[-1, -0.5, 0, 0.5, 1])
    lower.set_xticklabels(["−1", "−½", "0", "+½", "+1"])
    return fig


def _rows(ax: Axes, rows: Sequence[tuple[str, float, Sequence[Verdict]]]) -> None:
    """For each label, centre and group: a box, a lane of marks for each dimension, and counts."""
    for row, (_, centre, group) in enumerate(rows):
        ax.barh(row, 2 * HIT, 0.86, centre - HIT, fc=(MUTED, 0.16), ec=(MUTED, 0.5), lw=0.5)
        for dim, lane in (2, row - 0.21), (3, row + 0.21):
            if chosen := [v for v in group if v.dim == dim]:
                _lane(ax, chosen, centre, lane, _LOOKS[dim])
    ax.set(ylim=(len(rows) - 0.5, -0.5), yticks=range(len(rows)))
    ax.set_yticklabels([label for label, _, _ in rows])
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def _lane(ax: Axes, group: Sequence[Verdict], centre: float, y: float, look: dict) -> None:
    """Marks at their exact rates, spread a little in height so that fewer coincide."""
    x = centre + np.array([v.excess for v in group])
    heights = y + 0.2 * ((0.5 + 0.618 * np.arange(len(x))) % 1 - 0.5)
    hits, edge = np.array([v.hit for v in group]), 1.35
    ax.plot(x[hits], heights[hits], ls="none", ms=4.5, mew=0, alpha=0.75, **look)
    shown = ~hits & (np.abs(x) <= edge)
    ax.plot(x[shown], heights[shown], ls="none", ms=5.5, fillstyle="none", mew=1, **look)
    for side, arrow in (-1, "$←$"), (1, "$→$"):
        if (beyond := heights[side * x > edge]).size:
            ends = np.full_like(beyond, side * edge)
            ax.plot(ends, beyond, ls="none", ms=7, marker=arrow, color=look["color"])
    score, beside = f"{hits.sum()} of {len(x)}", ax.get_yaxis_transform()
    ax.text(1.02, y, score, color=look["color"], transform=beside, va="center", fontsize=12)


def _by_dimension(groups: Groups) -> Iterable[tuple[Any, str, list[Verdict]]]:
    for name, group in groups.items():
        for dim, place in _PLACES.items():
            if chosen := [v for v in group if v.dim == dim]:
                yield name, place, chosen


def _score(group: Sequence[Verdict]) -> list[int]:
    return [len(group), count(group), count(group, CLOSE)]


def entry_table(entries: Groups, conjecture: Mapping[Verdict, float]) -> None:
    """The score of each of the `ENTRIES`, beside that of the conjecture's exponent."""
    rows = []
    for name, place, group in _by_dimension(entries):
        theirs = sum(abs(v.rate - conjecture[v]) <= HIT for v in group)
        worst = max((v.excess for v in group if v.slopes), key=abs, default=nan)
        farthest = None if isnan(worst) else Cell(abs(worst), text=f"{abs(worst):.2f}")
        rows.append([ENTRIES[name], place, *_score(group), farthest, theirs])
    ours = [Column(name, group="Theorem") for name in (f"± {HIT}", f"± {CLOSE}", "Worst")]
    show(
        Table(["Entry", "In", "Rates", *ours, Column(f"± {HIT}", group="Conjecture")], rows),
        name="tab-law-entries",
        caption="""The geometric part, where the theorem and the conjecture differ: how many rates
        are near each, and the greatest distance from the theorem.""",
    )


def score_table(groups: Groups) -> None:
    """The score of each group, in the plane and in space."""
    rows = [[name, place, *_score(group)] for name, place, group in _by_dimension(groups)]
    show(
        Table(["What is measured", "In", "Rates", f"± {HIT}", f"± {CLOSE}"], rows),
        name="tab-law-score",
        caption="The other rates, and how many are near their predictions.",
    )


def _what(verdict: Verdict) -> list[Any]:
    part, norm, region = verdict.piece
    return [verdict.r, verdict.k, _PARTS[part] + _REGIONS[region], NORM_LABELS[norm]]


def _rate(verdict: Verdict) -> float | None:
    return verdict.rate if verdict.slopes else None


def special_table(groups: Groups, whole: Mapping[Verdict, Verdict]) -> None:
    """The rates of special solutions, each beside the `whole` error's in that norm."""
    rows = [
        [name, *_what(v), v.predicted, _rate(v), whole[v].predicted, _rate(whole[v])]
        for name, group in groups.items()
        for v in group
    ]
    total = Column("Law", "g", "Whole error"), Column("Measured", ".2f", "Whole error")
    show(
        Table(["", Math("$r$"), Math("$k$"), "Part", "Norm", *_RATE, *total], rows),
        name="tab-law-special",
        caption="""Three special solutions. One part of the error has the faster rate that we
        predicted, and the whole error beats the law.""",
    )


def miss_list(misses: Iterable[Verdict], cases: Sequence[Case]) -> None:
    """Every miss, with the slope before the last."""
    rows = [
        [
            f"{cases.index(v.case) + 1} {v.case.shape}",
            *(*_what(v), v.predicted, _rate(v), v.slopes[-2] if len(v.slopes) > 1 else None),
        ]
        for v in misses
    ]
    columns = "Case", Math("$r$"), Math("$k$"), "Part", "Norm", *_RATE, Column("Before", ".2f")
    note = "A dash: too few errors stand clear of round-off." if rows else "No rate misses."
    show(
        Table(columns, rows, notes=[note]),
        name="tab-law-misses",
        caption="""Every miss of either part, and every whole error that is slower than the law.
        "Before" is the slope one mesh earlier.""",
    )


def torus(solution: Solution) -> None:
    """Views of a cubic mesh of the torus, and of the solution of degree 3 on it."""
    show(
        scene(solution.mesh),
        name="fig-law-torus-mesh",
        caption=f"""A cubic mesh of the torus with {len(solution.mesh.straight.cells)} cells, cut
        open.""",
        alt="A rotatable ring of curved tetrahedra with a sector removed.",
    )
    show(
        scene(solution, label="u"),
        name="fig-law-torus-solution",
        caption=f"The solution on that mesh with $k = 3$, from {solution.dofs:,} unknowns.",
        alt="A rotatable cut torus, coloured by the computed solution.",
    )


def __getattr__(name: str) -> Any:
    """What only copies of an earlier edition of the chapter ask for."""
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module("ventcel_core.released.law_figures"), name)
