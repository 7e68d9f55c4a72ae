"""Tables in the paper's layout: mesh orders down, and element degrees across for each norm."""

from collections.abc import Sequence
from itertools import product

from ventcel_core.book import paper
from ventcel_core.book.outputs import show
from ventcel_core.report.study_tables import NORM_LABELS
from ventcel_core.report.tables import Cell, Column, Math, Table
from ventcel_core.study.results import Study


def mesh_table(study: Study) -> Table:
    """A row for each mesh, coarsest first, with the unknowns of each degree."""
    dofs = {(run.h, run.k): run.dofs for run in study.runs}
    meshes = sorted({(run.h, run.diameter, run.cells) for run in study.runs}, reverse=True)
    columns = [Column(Math("$h$"), "#.3g"), Column("Largest diameter", "#.3g"), Column("Cells")]
    columns += [Column(Math(f"$P^{k}$", f"P{k}"), group="Unknowns") for k in study.degrees]
    return Table(columns, [[*m, *(dofs.get((m[0], k)) for k in study.degrees)] for m in meshes])


def error_grid(study: Study, norms: Sequence[str]) -> Table:
    """Every error in these norms: a row for each order and mesh, a column for each degree."""
    cells = {
        (run.r, run.h, norm, run.k): row[-1]
        for norm in norms
        for run, row in zip(study.runs, study.error_table([norm]).rows, strict=True)
    }
    across = list(product(norms, study.degrees))
    down = product(study.orders, sorted({run.h for run in study.runs}, reverse=True))
    columns = [Column(Math(f"$P^{k}$", f"P{k}"), ".1e", NORM_LABELS[norm]) for norm, k in across]
    rows = [[*row, *(cells.get((*row, *column)) for column in across)] for row in down]
    return Table([Math("$r$"), Column(Math("$h$"), ".3f"), *columns], rows)


def published_table(study: Study, experiment: str, norms: Sequence[str]) -> Table:
    """Our rates in one or two norms, each row above the paper's. Its red entries are bold."""
    ours = study.table(norms, beside=None)
    published = {
        (entry.r, entry.norm, entry.k): Cell(entry.paper, strong=entry.unexpected)
        for entry in paper.compare({experiment: study})
    }
    rows: list[list[Cell | str | None]] = []
    for order, *rates in ours.rows:
        rows.append([order, "ours", *rates])
        theirs = [published.get((order.value, *key)) for key in product(norms, study.degrees)]
        if any(theirs):
            rows.append([order, "paper", *theirs])
    table = Table([ours.columns[0], "Source", *ours.columns[1:]], rows, notes=ours.notes)
    if any(cell.strong for row in table.rows for cell in row):
        table.notes.append("In bold: the rates that the paper marks as unexpected.")
    return table


def show_rates(study: Study, norms: Sequence[str], *, name: str, caption: str) -> None:
    """Show the rates, with the paper's if it has a table of them. `caption` has no full stop."""
    experiment = paper.experiment_of(study)
    if experiment and (layout := (experiment, tuple(norms))) in paper.TABLES:
        table = published_table(study, experiment, norms)
        caption += f", with those of the paper's Table {paper.TABLES.index(layout) + 1}"
    else:
        table = study.table(norms)
    show(table, name=name, caption=f"{caption}.")
