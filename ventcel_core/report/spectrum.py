"""Eigenvalues and their modes, each value shown to the digits that hold."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import isnan, log
from typing import TYPE_CHECKING

from ventcel_core.digits import significant
from ventcel_core.report.study_tables import UNSETTLED, UNSETTLED_LEGEND
from ventcel_core.report.tables import Cell, Column, Math, Table
from ventcel_core.study.rates import has_settled

if TYPE_CHECKING:
    from ventcel_core.problems.eigen import Eigenpairs
    from ventcel_core.report.style import Picture

_COLUMNS = [Column("Eigenvalue"), Column("Estimated error", ".0e")]


def eigenvalue_table(pairs: Eigenpairs) -> Table:
    """A row for each eigenvalue."""
    rows = ([n + 1, *_cells(pairs, n)] for n in range(len(pairs.values)))
    return Table(["n", *_COLUMNS], rows, notes=pairs.notes)


def convergence_table(levels: Sequence[Eigenpairs]) -> Table:
    """A row for each eigenvalue and mesh, with its change from the coarser mesh.

    The rate is that of two successive changes, if both stand clear of round-off.
    """
    sizes, rows = [pairs.modes[0].mesh.straight.h for pairs in levels], []
    for n in range(len(levels[0].values)):
        values = [float(pairs.values[n]) for pairs in levels]
        changes = [None, *(abs(fine - coarse) for coarse, fine in pairwise(values))]
        slopes: list[float] = []
        for i, (pairs, change) in enumerate(zip(levels, changes, strict=True)):
            before, rate = changes[i - 1] if i else None, Cell(None)
            if before and change and min(before, change) > 10 * pairs.round_off[n]:
                slopes.append(log(before / change) / log(sizes[i - 1] / sizes[i]))
                rate = Cell(slopes[-1], mark=UNSETTLED * (not has_settled(slopes)))
            rows.append([n + 1, sizes[i], *_cells(pairs, n), change, rate])
    columns = [Column(Math("$h$"), "#.3g"), *_COLUMNS, Column("Change", ".1e")]
    table = Table(["n", *columns, Column("Rate", ".2f")], rows)
    table.notes += [UNSETTLED_LEGEND] * any(row[-1].mark for row in table.rows)
    table.notes += ["A rate takes three meshes."] * (len(levels) < 3)
    return table


def plot_modes(pairs: Eigenpairs) -> Picture:
    """The first modes, up to 12, each under its eigenvalue."""
    from ventcel_core.report.style import figure

    picture, _ = figure(min(len(pairs.values), 12))
    for n, panel in enumerate(picture.axes[: len(pairs.values)]):
        value, estimate = pairs.values[n], pairs.estimates[n]
        shown = significant(value, estimate and max(estimate, 1e-6 * value)) or "unknown"
        pairs.modes[n].plot(ax=panel, title=rf"$\lambda_{{{n + 1}}}$: {shown}")
    return picture


def _cells(pairs: Eigenpairs, n: int) -> tuple[Cell, Cell]:
    value, estimate = float(pairs.values[n]), float(pairs.estimates[n])
    shown = Cell(value, text=significant(value, estimate) or "unknown")
    return shown, Cell(None if isnan(estimate) else estimate, text=None if estimate else "0")
