"""The two experiments of Caubet, Ghantous and Pierre, and the 72 rates that they published.

The paper does not list its meshes or say how it fitted rates; the sizes here are our choice, as is
turning the disk's meshes to a common direction (see `mesh.gmsh.grain`).
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import resources
from itertools import groupby
from math import pi
from typing import Any

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import InputError
from ventcel_core.geometry.round import Ball, Disk
from ventcel_core.mesh.gmsh.grain import aligning_rotation
from ventcel_core.mesh.straight import Mesh
from ventcel_core.problems.equations import SurfaceProblem, Ventcel
from ventcel_core.report.study_tables import NORM_LABELS, PAPER_LEGEND, UNSETTLED, UNSETTLED_LEGEND
from ventcel_core.report.tables import Cell, Column, Math, Table
from ventcel_core.study.document import FORMAT
from ventcel_core.study.results import Study
from ventcel_core.study.sweep import sweep
from ventcel_core.study.workers import side_by_side

TOLERANCE = 0.2
DISK_EDGES = (40, 80, 160, 320)
SIZES = {"sphere": (0.4, 0.2, 0.1, 0.05), "disk": tuple(2 * pi / n for n in DISK_EDGES)}
TABLES = (
    ("sphere", ("l2_surface", "h1_surface")),
    ("disk", ("l2_surface", "grad_surface")),
    ("disk", ("l2_bulk", "grad_bulk")),
)
"""The experiment and the norms of the paper's Tables 1, 2 and 3."""


@dataclass(frozen=True)
class Comparison:
    """A published rate, and ours if there is one. The paper prints `unexpected` ones in red."""

    experiment: str
    norm: str
    r: int
    k: int
    paper: float
    unexpected: bool
    ours: float | None = None
    settled: bool = True

    @property
    def key(self) -> tuple[int, int, str]:
        """(r, k, norm), as a study names its rates."""
        return self.r, self.k, self.norm

    @property
    def difference(self) -> float | None:
        return None if self.ours is None else self.ours - self.paper

    @property
    def agrees(self) -> bool:
        return self.difference is not None and abs(self.difference) <= TOLERANCE


def published() -> list[Comparison]:
    """The 72 published rates."""
    lines = (resources.files(__package__) / "paper_rates.csv").read_text("utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return [
        Comparison(experiment, norm, int(r), int(k), float(rate), unexpected == "true")
        for experiment, norm, r, k, rate, unexpected in rows
    ]


def problem(experiment: str) -> Ventcel | SurfaceProblem:
    """u = eʸ on the unit "sphere", or u = y·eˣ on the unit "disk" with α = β = 1, κ = 0."""
    if experiment == "sphere":
        return SurfaceProblem.from_solution(Ball(), "exp(y)")
    if experiment == "disk":
        return Ventcel.from_solution(Disk(), "y*exp(x)", alpha=1, beta=1, kappa=0)
    raise InputError(f"The paper has no experiment {experiment!r}. Use 'sphere' or 'disk'.")


def run(experiment: str, sizes: Iterable[float] | None = None, **options: Any) -> Study:
    """The paper's sweep, on Gmsh's own nodes. `options` go to `sweep`, and may change it."""
    case = problem(experiment)
    sizes = SIZES[experiment] if sizes is None else sizes
    options = {"placement": "gmsh"} | options
    return with_published(sweep(case, sizes=sizes, **options), experiment)


def run_both(**options: Any) -> dict[str, Study]:
    """`run` for the sphere and for the disk, at the same time if there are two cores."""
    runs = [partial(run, name, sizes, **options) for name, sizes in SIZES.items()]
    runs[1:] = [partial(other, progress=False) for other in runs[1:]]
    return dict(zip(SIZES, side_by_side(runs), strict=True))


def aligned(mesh: Mesh, angle: float = 0) -> Mesh:
    """A mesh of the unit disk with its rows of triangles at `angle`; `Disk.mesh` lays them at 0.

    It shows how much that choice matters: the P² error varies with it by a factor of 1.5.
    """
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    rotation = aligning_rotation(mesh.vertices, mesh.cells) @ turn
    nodes = partial(_turned_nodes, mesh, rotation)
    return Mesh(mesh.domain, mesh.vertices @ rotation, mesh.cells, node_source=nodes)


def _turned_nodes(mesh: Mesh, rotation: Floats, order: int) -> Floats:
    return mesh.own_nodes(order) @ rotation


def with_published(study: Study, experiment: str) -> Study:
    """A copy that knows the published rates, for `table(beside="paper")` and for its JSON."""
    references = dict(study.references)
    for entry in published():
        if entry.experiment == experiment and entry.key in study.keys:
            references[entry.key] = references.get(entry.key, {}) | {"paper": entry.paper}
    return replace(study, references=references)


def compare(studies: Mapping[str, Study]) -> list[Comparison]:
    """Each published rate of these experiments, with ours where its case was run."""
    comparisons = []
    for entry in published():
        if entry.experiment in studies:
            study, key = studies[entry.experiment], entry.key
            ours = study.rate(*key) if key in study.keys else None
            comparisons.append(
                replace(entry, ours=ours, settled=ours is None or study.settled(*key))
            )
    return comparisons


def experiment_of(study: Study) -> str | None:
    """The experiment whose problem this study solves, by whatever method; None if neither."""
    inputs = study.provenance["inputs"].items()
    return next((name for name in SIZES if problem(name).describe().items() <= inputs), None)


def shared_rates(study: Study, norms: Sequence[str] | None = None) -> list[Comparison]:
    """The rates that both the paper and this study have: none, if it solves another problem."""
    experiment = experiment_of(study)
    entries = compare({experiment: study}) if experiment else []
    return [e for e in entries if e.ours is not None and (norms is None or e.norm in norms)]


def is_reproduction(study: Study) -> bool:
    """Whether the study has some of the rates that `run` gives, which agree with the paper's.

    Its orders and degrees are free, and so are all its meshes but the two finest.
    """
    entries, inputs = shared_rates(study), study.provenance["inputs"]
    return (
        bool(entries)
        and (inputs["placement"], inputs["lift"], inputs["lift_exponent"])
        == ("gmsh", "paper", None)
        and not inputs["meshes"]
        and sorted(inputs["sizes"])[:2] == sorted(SIZES[entries[0].experiment])[:2]
    )


def refitted(study: Study, meshes: slice, size: str) -> Floats:
    """The distances (rates,) from the published rates, when ours are fitted on these `meshes`.

    The `size` of a mesh is its "h", its largest "diameter", or the one "asked" of Gmsh.
    """
    asked = sorted(study.provenance["inputs"]["sizes"], reverse=True)
    differences = []
    for entry in shared_rates(study):
        runs = [run for run in study.runs if (run.r, run.k) == (entry.r, entry.k)]
        h = asked if size == "asked" else [getattr(run, size) for run in runs]
        _, errors = study.series(*entry.key)
        if len(h) == len(errors) and len(set(h[meshes])) > 1:
            rate, _ = np.polyfit(np.log(h[meshes]), np.log(errors[meshes]), 1)
            differences.append(rate - entry.paper)
    return np.abs(differences)


def largest_difference(entries: Iterable[Comparison]) -> str:
    """A sentence that gives it, or no text if none of these rates was measured."""
    gaps = [abs(entry.difference) for entry in entries if entry.difference is not None]
    return f"The largest difference from a published rate is {max(gaps):.2f}." if gaps else ""


def comparison_table(studies: Mapping[str, Study], differences: bool = False) -> Table:
    """Our rates with the published ones beside them; or the `differences`, ours less theirs."""
    return table_of(compare(studies), differences)


def table_of(comparisons: Sequence[Comparison], differences: bool) -> Table:
    """A row for each experiment, norm and order of the paper, and a column for each degree."""

    def cell(entry: Comparison) -> Cell:
        mark = UNSETTLED * (not entry.settled) + "!" * (entry.ours is not None and not entry.agrees)
        mark += "*" * entry.unexpected
        if differences:
            return Cell(entry.difference, mark=mark)
        return Cell(entry.ours, entry.paper, mark)

    rows = [
        [experiment, NORM_LABELS[norm], r, *map(cell, entries)]
        for (experiment, norm, r), entries in groupby(
            comparisons, lambda entry: (entry.experiment, entry.norm, entry.r)
        )
    ]
    columns = [
        Column(Math(f"$P^{k}$", f"P{k}"), "+.2f" if differences else ".2f", note="paper")
        for k in sorted({entry.k for entry in comparisons})
    ]
    notes = ["Our rate less the published one." if differences else PAPER_LEGEND]
    notes += ["* marks a rate that the paper calls unexpected."]
    notes += [UNSETTLED_LEGEND] * any(not entry.settled for entry in comparisons)
    if any(entry.ours is not None and not entry.agrees for entry in comparisons):
        notes += ["! marks a disagreement."]
    return Table(["Case", "Norm", Math("$r$"), *columns], rows, notes=notes)


def to_document(studies: Mapping[str, Study]) -> dict[str, Any]:
    """The JSON of `ventcel reproduce`. It lists the rates that have a published one."""
    documents = {name: study.to_dict() for name, study in studies.items()}
    for document in documents.values():
        document["rates"] = [entry for entry in document["rates"] if "paper" in entry]
    return {"format": FORMAT} | documents
