"""The unit of work of a sweep, the same in this process, a local worker or a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, NamedTuple

from ventcel_core import memory
from ventcel_core.data.coefficients import mean
from ventcel_core.exceptions import InputError, VentcelError
from ventcel_core.fem.lifts import Lift
from ventcel_core.fem.space import number_nodes
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.notes import Note, gathering, texts
from ventcel_core.problems.equations import Problem
from ventcel_core.problems.solution import Solution, solve
from ventcel_core.progress import stage
from ventcel_core.study.own import OwnProblem
from ventcel_core.study.provenance import solver_versions
from ventcel_core.study.rates import FAR, ROUND_OFF
from ventcel_core.study.run import Failure, Run

Results = dict[str, Any]
"""What was computed on a mesh, under the name of the field of `Run` that holds its errors."""


class Prepared(NamedTuple):
    """A curved mesh, with one case's share of the seconds that it took."""

    label: str
    mesh: CurvedMesh
    seconds: dict[str, float]
    notes: list[str]


@dataclass
class Outcome:
    """What a task gave. `source` and `versions` identify the code that computed it."""

    runs: list[Run] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    source: str | None = None
    versions: dict[str, str | None] | None = None

    def __post_init__(self) -> None:
        if self.versions:
            self.source = self.versions.get("source")
        elif self.source:  # alone, it stands for that code with this process's libraries
            self.versions = solver_versions() | {"source": self.source}


@dataclass(eq=False, repr=False)
class Task:
    """Degree k on one mesh; with no exact solution, on a series whose solutions are compared.

    `failures` are the cases whose mesh could not be made. `key` names the result in the cache.
    `split` asks for both parts of the error.
    """

    problem: Problem | OwnProblem
    r: int
    k: int
    lift: Lift
    meshes: Sequence[Prepared]
    failures: Sequence[Failure] = ()
    key: str | None = None
    geometry: str = "mesh"
    split: bool = False

    @property
    def needed_bytes(self) -> float:
        meshes = [prepared.mesh.straight for prepared in self.meshes]
        needs = [memory.needed_bytes(len(mesh.cells), mesh.cell_dim, self.k) for mesh in meshes]
        return max(needs, default=0.0)

    def lost(self, error: BaseException) -> Outcome:
        """The outcome when the task could not be run at all."""
        failures = [failure(self.r, self.k, prepared.label, error) for prepared in self.meshes]
        return Outcome(failures=[*self.failures, *failures])


def compute(task: Task) -> Outcome:
    """Solve on each mesh. A failure is recorded, and the other meshes go on."""
    outcome = Outcome(failures=list(task.failures), versions=solver_versions())
    measure = _call if isinstance(task.problem, OwnProblem) else _solve
    coarser: Results = {}
    for label, curved, seconds, notes in task.meshes:
        outcome.notes += notes
        try:
            with gathering() as found, stage(f"r = {task.r}, k = {task.k}, {label}", show=False):
                results, run = measure(task.problem, curved, task)
                if coarser and not run.errors:
                    start = perf_counter()
                    distances = {name: coarser[name].distance(results[name]) for name in results}
                    outcome.runs[-1] = replace(outcome.runs[-1], **distances)
                    run.seconds["errors"] += perf_counter() - start
            outcome.runs.append(_annotated(run, seconds, found))
            coarser = results
        except Exception as error:
            outcome.failures.append(failure(task.r, task.k, label, error))
    return outcome


def _solve(problem: Any, mesh: CurvedMesh, task: Task) -> tuple[Results, Run]:
    solution = solve(problem, mesh, task.k, lift=task.lift, geometry=task.geometry)
    start = perf_counter()
    run = run_of(solution, _errors(solution), solution.norms())
    run = replace(run, seconds=solution.seconds | {"errors": perf_counter() - start})
    if not task.split:
        return {"errors": solution}, run
    start, theta = perf_counter(), solution.geometric_part()
    best = replace(solution, values=solution.values + theta.values, geometry="exact")
    run = replace(run, errors_geometry=theta.norms(), errors_approximation=_errors(best))
    run.seconds["split"] = perf_counter() - start
    return {"errors": solution, "errors_approximation": best}, run


def _errors(solution: Solution) -> dict[str, float]:
    return {} if solution.problem.exact is None else solution.errors()


def _call(problem: Any, mesh: CurvedMesh, task: Task) -> tuple[Results, Run]:
    start = perf_counter()
    answer = problem.answer(mesh, task.k)
    solved = perf_counter()
    errors, norms = answer.errors(problem.exact), answer.norms()
    dofs = sum(field.dofs for field in answer.fields) or number_nodes(mesh, task.k)[1]
    seconds = {"solve": solved - start, "errors": perf_counter() - solved}
    return {"errors": answer}, replace(_run(mesh, task.k, dofs, errors, norms), seconds=seconds)


def _annotated(run: Run, seconds: dict[str, float], notes: Sequence[Note]) -> Run:
    regular = False if any(note.irregular for note in notes) else None
    return replace(run, seconds=seconds | run.seconds, notes=texts(notes), regular=regular)


def failure(r: int, k: int, label: str, error: BaseException) -> Failure:
    if isinstance(error, VentcelError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "Memory ran out. Use a coarser mesh, a lower degree or fewer jobs."
    else:
        message = f"{type(error).__name__}: {error}"
    return Failure(r, k, label, message, bad_input=isinstance(error, InputError))


def run_of(solution: Solution, errors: dict[str, float], norms: dict[str, float]) -> Run:
    """The record of a solution with these errors and norms."""
    run, problem = (
        _run(solution.mesh, solution.degree, solution.dofs, errors, norms),
        solution.problem,
    )
    alpha, beta, kappa, sigma = map(
        mean, (problem.alpha, problem.beta, problem.kappa, problem.sigma)
    )
    extent = run.extent or 1.0
    stiffness, mass = sigma / extent + beta / extent**2, alpha + kappa * extent
    conditioning = min(stiffness / mass if mass else 1.0, max(solution.leverage, 50), 1e300)
    return replace(run, conditioning=conditioning, iterations=solution.iterations)


def _run(
    curved: CurvedMesh, k: int, dofs: int, errors: dict[str, float], norms: dict[str, float]
) -> Run:
    mesh, cells = curved.straight, len(curved.straight.cells)
    extent = mesh.h * cells ** (1 / mesh.cell_dim)
    run = Run(curved.order, k, mesh.h, cells, dofs, errors, {}, mesh.diameter, norms, extent)
    remoteness = float(abs(mesh.vertices).max()) / (FAR * extent)
    return replace(run, round_off=ROUND_OFF * remoteness) if remoteness > 1 else run
