"""The figures and tables of "The conjecture and the scorecard", and other ways to fit a rate."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ventcel_core import Study
from ventcel_core.book import paper, show
from ventcel_core.mesh import Mesh
from ventcel_core.report import MUTED, NORM_LABELS, Column, Math, Table, figure, series_style
from ventcel_core.study import slope

_CASE = ["Norm", Math("$r$"), Math("$k$")]


def typical_difference(entries: Sequence[paper.Comparison]) -> str:
    """A sentence on how far our rates are from the published ones."""
    if not entries:
        return "These parameters give none of the paper's rates."
    gaps = np.abs(_differences(entries))
    return f"""The median difference from the paper is {np.median(gaps):.2f}, and the largest
    {gaps.max():.2f}."""


def summary(entries: Sequence[paper.Comparison]) -> None:
    """Our rates, and their differences, against the published ones."""
    fig, (left, right) = figure(2, height=3.3)
    left.axline((1, 1), slope=1, color=MUTED, linewidth=0.8)
    right.axhspan(-paper.TOLERANCE, paper.TOLERANCE, color=MUTED, alpha=0.15, linewidth=0)
    right.axhline(0, color=MUTED, linewidth=0.8, linestyle="-")
    for index, name in enumerate(["sphere", "disk"]):
        mine = [entry for entry in entries if entry.experiment == name]
        style = series_style(index) | {"linestyle": "none", "fillstyle": "none"}
        left.plot([e.paper for e in mine], [e.ours for e in mine], label=name, **style)
        right.plot([e.paper for e in mine], _differences(mine), **style)
    left.set(xlabel="published rate", title="our rate")
    right.set(xlabel="published rate", title="ours less the published")
    right.margins(y=0.15)
    left.legend(handletextpad=0)
    caption = "Our rates against the paper's, and the differences. The band is the tolerance"
    if len(entries) > 1 and all(entry.agrees for entry in entries):
        caption += f", and it holds all {len(entries)}"
    show(
        fig,
        name="fig-scorecard-rates",
        caption=f"{caption}.",
        alt="Two scatter plots: our rates against the published ones, and their differences.",
    )


def rates(studies: Mapping[str, Study]) -> None:
    """Every pair of rates, and then their differences."""
    pairs(studies)
    difference_table(studies)


def pairs(studies: Mapping[str, Study]) -> None:
    """Each of our rates, with the published one."""
    show(
        paper.comparison_table(studies),
        name="tab-scorecard-rates",
        caption="The scorecard: our rates, each with the published one.",
    )


def difference_table(studies: Mapping[str, Study]) -> None:
    """Each of our rates, less the published one."""
    show(
        paper.comparison_table(studies, differences=True),
        name="tab-scorecard-differences",
        caption="The differences, taken before rounding.",
    )


def departures(
    entries: Sequence[paper.Comparison],
    conjectured: Callable[[int, int, str], float],
    verdict: Callable[[paper.Comparison, Any], str],
) -> None:
    """The entries for which the `verdict` on our rate or on the paper's is not "equal"."""
    rows = [
        [*_case(e), conjectured(*e.key), e.paper, e.ours, verdict(e, e.ours)]
        for e in sorted(entries, key=lambda entry: entry.r)
        if {verdict(e, e.ours), verdict(e, e.paper)} != {"equal"}
    ]
    columns = [Column("Conjectured", "g"), Column("Paper", ".2f"), Column("Ours", ".2f")]
    show(
        Table([*_CASE, *columns, "Ours is"], rows),
        name="tab-scorecard-conjecture",
        caption=f"""The departures from the conjecture. The other {len(entries) - len(rows)} rates
        on the disk are as conjectured.""",
    )


def edge_distances(straight: float, printed: Sequence[float]) -> str:
    """A sentence on how far an edge is from the circle, before and after the printed map."""
    return f"""The straight edge is {straight:.3f} from the circle. The printed formula leaves it
    at {printed[0]:.3f} with one numbering, and {printed[1]:.3f} with the other."""


def refitted(studies: Mapping[str, Study], meshes: slice, size: str) -> dict[str, np.ndarray]:
    """`paper.refitted` for each study."""
    return {name: paper.refitted(study, meshes, size) for name, study in studies.items()}


def fitting(gaps: Mapping[str, Mapping[str, np.ndarray]]) -> None:
    """The score of each recipe, from what `refitted` gives for it."""
    rows = [[label, *_tally(of["sphere"]), *_tally(of["disk"])] for label, of in gaps.items()]
    show(
        Table(["Recipe", *_tally_columns("Sphere"), *_tally_columns("Disk")], rows),
        name="tab-scorecard-fitting",
        caption="""How many rates are within 0.2 of the paper's, and the worst difference, for each
        recipe.""",
    )


def poor_diameter(sphere: Study) -> str:
    """A paragraph on why the largest diameter gives other rates."""
    coarser, finest = sphere.runs[-2:]
    return f"""Against the largest diameter, though, the reproduction would fail. That is a poor
    measure of Gmsh's spheres: between our last two it falls by a factor of
    {coarser.diameter / finest.diameter:.2f}, while the mean size falls by
    {coarser.h / finest.h:.2f}, and this rescales every slope. Coarse meshes mislead too, as
    the last two rows show."""


def lattice(
    coarsest: Mesh, solved_on: Mesh, angles: np.ndarray, errors: Mapping[str, np.ndarray]
) -> None:
    """A turned mesh, and the `errors` in each norm as the mesh `solved_on` is turned."""
    fig, (left, right) = figure(2, height=3.3)
    paper.aligned(coarsest, np.radians(15)).curved(2, "gmsh").plot(ax=left, title="rows at 15°")
    for index, norm in enumerate(["l2_bulk", "grad_bulk", "l2_surface"]):
        relative = errors[norm] / errors[norm][0]
        right.plot(angles, relative, label=NORM_LABELS[norm].source, **series_style(index))
    right.set(title="error, relative to 0°", xlabel="angle, degrees", xticks=range(0, 61, 15))
    fig.legend(loc="outside upper right", ncols=3, columnspacing=0.8, handlelength=1.8)
    show(
        fig,
        name="fig-scorecard-lattice",
        caption=f"""Left: the coarsest mesh, turned. Right: the errors of $P^2$ as a quadratic mesh
        of {len(solved_on.cells)} cells is turned under the same solution.""",
        alt="A disk filled with a regular lattice of triangles, "
        "and three errors against its angle.",
    )


def worth_in_rate(factor: float) -> str:
    """Two sentences on what a factor in the bulk error does to a rate."""
    return rf"""In $L^2(\Omega)$ the largest error is {factor:.2f} times the smallest. Between two
    meshes whose sizes differ by 2, such a factor is worth {np.log2(factor):.2f} in the rate."""


def common_angles(by_angle: Mapping[float, Study]) -> None:
    """The disk's score at each angle, and the rate that is most sensitive to it."""
    key = (2, 2, "l2_bulk")
    rows = []
    for angle, study in by_angle.items():
        score = _tally(np.abs(_differences(paper.shared_rates(study))))
        rows.append([f"{angle:g}°", *score, study.rate(*key) if key in study.keys else None])
    sensitive = Column(Math(r"$L^2(\Omega)$, $r = k = 2$", "L²(Ω), r = k = 2"), ".2f")
    show(
        Table(["Common angle", *_tally_columns(), sensitive], rows),
        name="tab-scorecard-angles",
        caption="""The disk's score when both meshes are turned to the same angle, and one of its
        rates.""",
    )


def crossed_rates(studies: Collection[Study], r: int, k: int, norm: str) -> np.ndarray:
    """The slopes from the next-to-finest mesh of each study to the finest mesh of each."""
    series = [study.series(r, k, norm) for study in studies]
    pairs = product(series, repeat=2)
    return np.array([slope(h[-2:], [coarse[-2], fine[-1]]) for (h, coarse), (_, fine) in pairs])


def widest_scatter(
    crossed: Mapping[paper.Comparison, np.ndarray], fragile: Sequence[paper.Comparison]
) -> str:
    """A sentence on how many entries are `fragile`, and the widest range of their rates."""
    if not fragile:
        return ""
    widest = max((crossed[entry] for entry in fragile), key=np.ptp)
    return f"""In all, {len(fragile)} of the {len(crossed)} rates can miss. The least stable runs
    from {widest.min():.2f} to {widest.max():.2f}."""


def scatter(
    crossed: Mapping[paper.Comparison, np.ndarray], fragile: Sequence[paper.Comparison]
) -> None:
    """The range of the `crossed_rates` of each `fragile` entry, and how many of them miss."""
    rows = []
    for entry in fragile:
        ours = crossed[entry]
        misses = f"{sum(abs(ours - entry.paper) > paper.TOLERANCE)} of {len(ours)}"
        rows.append([*_case(entry), entry.paper, ours.min(), ours.max(), misses])
    columns = [Column(name, ".2f") for name in ("Paper", "Lowest", "Highest")]
    show(
        Table([*_CASE, *columns, "Pairs that miss"], rows),
        name="tab-scorecard-scatter",
        caption=f"""The range of the rates that can miss when the two meshes have unrelated
        directions. The other {len(crossed) - len(fragile)} agree with the paper for every pair.""",
    )


def _case(entry: paper.Comparison) -> list[object]:
    return [NORM_LABELS[entry.norm], entry.r, entry.k]


def _differences(entries: Sequence[paper.Comparison]) -> np.ndarray:
    return np.array([entry.difference for entry in entries])


def _tally(gaps: np.ndarray) -> list[object]:
    """How many of these distances are within the tolerance, and the largest."""
    return [f"{sum(gaps <= paper.TOLERANCE)} of {len(gaps)}", max(gaps, default=None)]


def _tally_columns(group: str = "") -> list[Column]:
    return [Column("Agree", group=group), Column("Worst", ".2f", group)]
