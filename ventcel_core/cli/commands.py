"""What each command does. Each imports its own machinery, so that none pays for another's."""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.files import write_text
from ventcel_core.notes import gathering, texts
from ventcel_core.progress import say, stage
from ventcel_core.report.tables import Table

if TYPE_CHECKING:
    from ventcel_core.study.results import Study


def book(arguments: Namespace) -> None:
    from ventcel_core.book import build_book

    options = {name: getattr(arguments, name) for name in ("parameters", "chapters", "jobs", "pdf")}
    with stage("book", show=True):
        front_page = build_book(arguments.out, quick=arguments.quick, **options)
    print(front_page)


def init(arguments: Namespace) -> None:
    from ventcel_core.book import init_project

    written = init_project(arguments.folder)
    print(f"Wrote {len(written)} files in {arguments.folder}; none that was there has changed.")


def reproduce(arguments: Namespace) -> None:
    from ventcel_core.book import paper
    from ventcel_core.cli.inputs import check_outputs
    from ventcel_core.study.document import write_json

    check_outputs(arguments)
    with _sweeping(arguments) as options:
        if arguments.jobs or arguments.scheduler:
            studies = {name: paper.run(name, **options) for name in paper.SIZES}
        else:
            studies = paper.run_both(**options)
    comparisons, table = paper.compare(studies), paper.comparison_table(studies)
    agreeing = sum(entry.agrees for entry in comparisons)
    worst = max(abs(entry.difference or 0) for entry in comparisons)
    verdict = (
        f"{agreeing} of {len(comparisons)} rates are within {paper.TOLERANCE} of the paper's; "
        f"the largest difference is {worst:.2f}."
    )
    with _then_print(table, verdict):
        if arguments.json:
            write_json(arguments.json, paper.to_document(studies))
        if arguments.csv:
            names = ["experiment", "norm", "r", "k", "ours", "paper", "difference", "unexpected"]
            names += ["settled"]
            rows = ([getattr(entry, name) for name in names] for entry in comparisons)
            write_text(arguments.csv, Table(names, rows).to_csv())
        if arguments.table:
            table.save(arguments.table)
    _raise_failures(list(studies.values()))
    if agreeing < len(comparisons):
        raise SolveError(
            f"{len(comparisons) - agreeing} rates disagree with the paper. They depend on Gmsh's "
            "meshes, so compare your versions (--json records them) with the pinned ones."
        )


def study(arguments: Namespace) -> None:
    from ventcel_core.cli.inputs import check_choices, check_outputs, read_problem
    from ventcel_core.cli.shape import Shape
    from ventcel_core.fem.lifts import Lift
    from ventcel_core.study.document import write_json
    from ventcel_core.study.levels import default_sizes
    from ventcel_core.study.sweep import sweep

    check_outputs(arguments)
    shape, degrees, sizes = Shape(arguments), arguments.k or (1, 2, 3, 4), arguments.sizes
    with _sweeping(arguments) as options:
        lift = Lift(arguments.lift, arguments.lift_exponent)
        problem = read_problem(arguments, shape)
        orders = arguments.r or ((1, 2, 3) if problem.domain.is_smooth else (shape.order,))
        check_choices(arguments, orders, degrees, problem.domain.is_smooth)
        if sizes is None and arguments.mesh is None:
            sizes = default_sizes(problem.domain, problem.is_surface)
            sizes = sizes[:1] if arguments.refine else sizes
        result = sweep(
            problem,
            orders,
            degrees,
            sizes,
            meshes=shape.meshes(),
            refine=arguments.refine,
            placement=arguments.placement,
            lift=lift,
            geometry=arguments.geometry,
            split=arguments.split,
            **options,
        )
    result.provenance["inputs"] |= shape.provenance()
    errors, summary = result.error_table(), result.summary()
    errors.notes = []  # the summary has them
    with _then_print(*[errors] * result.has_rates, summary):
        if arguments.json:
            write_json(arguments.json, result.to_dict())
        if arguments.csv:
            write_text(arguments.csv, result.to_csv())
        if arguments.table:
            summary.save(arguments.table)
        if arguments.plot:
            result.plot().save(arguments.plot)
    _raise_failures([result])


def solve(arguments: Namespace) -> None:
    from ventcel_core.cli.documents import solution_document
    from ventcel_core.cli.inputs import check_outputs, read_meshes, read_problem
    from ventcel_core.cli.shape import Shape
    from ventcel_core.fem.lifts import Lift
    from ventcel_core.problems.solution import solve
    from ventcel_core.report.study_tables import solution_table
    from ventcel_core.study.document import write_json

    if arguments.out is None and arguments.json is None:
        raise InputError("There is nowhere to save the result. Give --out FILE.vtu or --json FILE.")
    check_outputs(arguments)
    with stage("solve", show=True), gathering():
        lift, shape = Lift(arguments.lift, arguments.lift_exponent), Shape(arguments)
        problem = read_problem(arguments, shape)
        meshes = read_meshes(arguments, problem.domain, problem.is_surface, shape)
        mesh = meshes[-1].curved(arguments.r, arguments.placement)
        solution = solve(problem, mesh, arguments.k, lift, geometry=arguments.geometry)
        if arguments.out:
            solution.save(arguments.out)
        norms, errors = solution.norms(), None if problem.exact is None else solution.errors()

    summary = (
        f"{len(solution.mesh.straight.cells)} cells of order {arguments.r}, {solution.dofs} "
        f"unknowns of degree {arguments.k}; nodal values from {solution.values.min():.6g} to "
        f"{solution.values.max():.6g}. Saved as {arguments.out or arguments.json}."
    )
    table = solution_table(solution, norms, errors)
    with _then_print(table, summary), stage("saving", show=True):
        if arguments.json:
            document = solution_document(arguments, meshes[0], solution, norms, errors)
            document["provenance"]["inputs"] |= shape.provenance()
            write_json(arguments.json, document)
        if arguments.plot:
            solution.plot().save(arguments.plot)


def evolve(arguments: Namespace) -> None:
    from ventcel_core.cli.documents import solution_document
    from ventcel_core.cli.evolve import check_steps, read_heat, run
    from ventcel_core.cli.inputs import check_outputs, read_meshes
    from ventcel_core.cli.shape import Shape
    from ventcel_core.fem.lagrange import lagrange_space
    from ventcel_core.fem.lifts import Lift
    from ventcel_core.fem.time.steps import checked_times
    from ventcel_core.problems.solution import Solution, checked_mesh
    from ventcel_core.report.study_tables import solution_table
    from ventcel_core.study.document import write_json

    check_outputs(arguments)
    until, count, order = checked_times(arguments.until, arguments.steps, arguments.time_order)
    with stage("evolve", show=True), gathering() as notes:
        lift, shape = Lift(arguments.lift, arguments.lift_exponent), Shape(arguments)
        heat = read_heat(arguments, shape)
        meshes = read_meshes(arguments, heat.domain, heat.is_surface, shape)
        mesh = meshes[-1].curved(arguments.r, arguments.placement)
        mesh = checked_mesh(mesh, arguments.k, surface=heat.is_surface)
        V = lagrange_space(mesh, arguments.k, lift)
        steps = heat.steps(V, until, count, order, arguments.geometry)
        (first, last), order, method = run(arguments, V, steps), steps.order, str(steps)
        del steps  # and its solver, before the check makes another
        checked = check_steps(arguments, heat, V, first, last)
        u = Solution(V, last, lift, heat.steady, {}, 0, geometry=arguments.geometry)
        norms, errors = u.norms(), u.errors(heat.exact.at(until)) if heat.exact else None
        weights = heat.capacity(V).matrix(geometry=arguments.geometry).sum(axis=0)
        held = [float(weights @ values) for values in (first, last)]
        u.notes[:] = texts(notes)

    summary = (
        f"{len(mesh.straight.cells)} cells of order {arguments.r}, {u.dofs} unknowns of degree "
        f"{arguments.k}; {method}. Nodal values then run from {last.min():.6g} to "
        f"{last.max():.6g}, and the heat has gone from {held[0]:.12g} to {held[1]:.12g}.{checked}"
    )
    if saved := arguments.out or arguments.json:
        summary += f" Saved as {saved}."
    with _then_print(solution_table(u, norms, errors), summary), stage("saving", show=True):
        if arguments.json:
            times = {"until": until, "steps": count, "time_order": order}
            document = solution_document(arguments, meshes[0], u, norms, errors)
            document["provenance"]["inputs"].pop("zero_mean", None)
            document["provenance"]["inputs"] |= heat.describe() | times | shape.provenance()
            write_json(arguments.json, document | {"time": until, "heat": held})
        if arguments.plot:
            u.plot().save(arguments.plot)


def eigen(arguments: Namespace) -> None:
    from ventcel_core.cli.documents import eigen_document
    from ventcel_core.cli.inputs import check_outputs, echo, read_coefficients, read_meshes
    from ventcel_core.cli.parts import dirichlet_parts
    from ventcel_core.cli.shape import Shape
    from ventcel_core.data.coefficients import described
    from ventcel_core.problems.eigen import eigenpairs
    from ventcel_core.report.spectrum import convergence_table, eigenvalue_table, plot_modes
    from ventcel_core.study.document import write_json

    check_outputs(arguments)
    with stage("eigen", show=True) as rename, gathering():
        shape, surface = Shape(arguments), arguments.surface
        coefficients = read_coefficients(arguments, shape.domain, alpha=int(not surface))
        parts = dirichlet_parts(arguments, 0.0, shape.names)
        fixed = {"dirichlet": parts} if parts else {}
        inputs = {"domain": str(shape.domain)} | described(coefficients) | fixed
        echo(inputs, shape)
        inputs |= ({"surface": True} if surface else {}) | shape.provenance()
        options: dict[str, Any] = coefficients | fixed | {"geometry": arguments.geometry}
        meshes, levels = read_meshes(arguments, shape.domain, surface, shape), []
        for number, mesh in enumerate(meshes, 1):
            rename(f"mesh {number}/{len(meshes)}" if arguments.refine else "eigen")
            try:
                curved = mesh.curved(arguments.r, arguments.placement)
                curved = curved.boundary if surface else curved
                levels.append(eigenpairs(curved, arguments.k, arguments.count, **options))
            except InputError:  # a coarser mesh may fold, or have too few eigenvalues
                if mesh is meshes[-1]:
                    raise
        table = eigenvalue_table(levels[-1])
        tables = [convergence_table(levels), table] if len(levels) > 1 else [table]

    with _then_print(*tables), stage("saving", show=True):
        if arguments.json:
            write_json(arguments.json, eigen_document(arguments, inputs, meshes[0], levels))
        if arguments.table:
            table.save(arguments.table)
        if arguments.plot:
            plot_modes(levels[-1]).save(arguments.plot)


def mesh(arguments: Namespace) -> None:
    from ventcel_core.cli.inputs import check_outputs, echo, read_meshes
    from ventcel_core.cli.shape import Shape
    from ventcel_core.fem.maps import mesh_map
    from ventcel_core.mesh.files.formats import read_elements
    from ventcel_core.mesh.files.mend import mend
    from ventcel_core.report.parts import part_table, plot_parts

    check_outputs(arguments)
    with stage("mesh", show=True):
        shape, surface = Shape(arguments), arguments.surface
        echo({"domain": str(shape.domain)}, shape)
        straight = read_meshes(arguments, shape.domain, surface, shape)[-1]
        straight = straight.boundary if surface else straight
        curved = straight.curved(arguments.r, arguments.placement)
        names = ("length", "area", "volume")
        measures = ", ".join(
            f"{names[each.straight.cell_dim - 1]} {mesh_map(each).measure(4):.8g}"
            for each in [curved, curved.boundary][: 2 - surface]
        )
        lines = [f"{len(straight.cells)} cells of order {arguments.r}; {measures}."]
        table = part_table(curved)

    with _then_print(table, *lines), stage("saving", show=True):
        if arguments.plot:
            plot_parts(curved, regions=arguments.regions).save(arguments.plot)
        as_given = shape.own and 1 < arguments.r == shape.order and not arguments.refine
        mends = arguments.out and as_given and arguments.placement == "lenoir" and not surface
        if mends and read_elements(arguments.mesh).dim == shape.domain.dim:
            say(f"{mend(arguments.mesh, arguments.out)} Saved as {arguments.out}.")
        elif arguments.out:
            curved.save(arguments.out)
            say(f"Saved as {arguments.out}.")


@contextmanager
def _sweeping(arguments: Namespace) -> Iterator[dict[str, Any]]:
    """The options that say how sweeps run. Their failures are reported last, not as warnings."""
    from ventcel_core.study.sweep import SweepWarning

    with warnings.catch_warnings(), stage(arguments.command, show=True):
        warnings.simplefilter("ignore", SweepWarning)
        where = {"jobs": arguments.jobs or 1, "client": arguments.scheduler}
        yield where | {"cache": arguments.cache, "progress": True}


@contextmanager
def _then_print(*results: Table | str) -> Iterator[None]:
    """Print after the block has written its files: a failure of either does not lose the other."""
    try:
        yield
    finally:
        ascii_only = "utf" not in (getattr(sys.stdout, "encoding", None) or "utf-8").lower()
        texts = (r.to_text(ascii_only) if isinstance(r, Table) else r for r in results)
        print("\n\n".join(texts))


def _raise_failures(studies: Sequence[Study]) -> None:
    failures = [failure for study in studies for failure in study.failures]
    if failures:
        kind = InputError if all(failure.bad_input for failure in failures) else SolveError
        total = len(failures) + sum(len(study.runs) for study in studies)
        causes = "\n".join(line for study in studies for line in study.remarks[len(study.notes) :])
        raise kind(f"{len(failures)} of {total} cases failed; the others are kept.\n{causes}")
