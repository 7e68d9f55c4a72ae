"""The unit of work of a sweep, the same in this process, a local worker or a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import NamedTuple

from ventcel_core import memory
from ventcel_core.exceptions import InputError, VentcelError
from ventcel_core.fem.lifts import Lift
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.notes import Note, gathering, texts
from ventcel_core.problems.equations import Problem, Ventcel
from ventcel_core.problems.solution import Solution, solve
from ventcel_core.progress import stage
from ventcel_core.study.provenance import solver_versions
from ventcel_core.study.run import Failure, Run


class Prepared(NamedTuple):
    """A curved mesh, with one case's share of the seconds that it took."""

    label: str
    mesh: CurvedMesh
    seconds: dict[str, float]
    notes: list[str]


@dataclass
class Outcome:
    """What a task gave. `versions` are those of the code that computed it."""

    runs: list[Run] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    versions: dict[str, str | None] | None = None


@dataclass(eq=False, repr=False)
class Task:
    """Degree k on one mesh; with no exact solution, on a series whose solutions are compared.

    `failures` are the cases whose mesh could not be made. `key` names the result in the cache.
    """

    problem: Problem
    r: int
    k: int
    lift: Lift
    meshes: Sequence[Prepared]
    failures: Sequence[Failure] = ()
    key: str | None = None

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
    coarser = None
    for label, curved, seconds, notes in task.meshes:
        outcome.notes += notes
        try:
            with gathering() as found, stage(f"r = {task.r}, k = {task.k}, {label}", show=False):
                solution = solve(task.problem, curved, task.k, lift=task.lift)
                start = perf_counter()
                errors = {} if task.problem.exact is None else solution.errors()
                if coarser is not None:
                    outcome.runs[-1] = replace(outcome.runs[-1], errors=coarser.distance(solution))
                norms = solution.norms()
            seconds = seconds | solution.seconds | {"errors": perf_counter() - start}
            outcome.runs.append(run_of(solution, errors, norms, seconds, found))
            coarser = solution
        except Exception as error:
            outcome.failures.append(failure(task.r, task.k, label, error))
    return outcome


def coefficients(problem: Problem) -> tuple[float, float, float]:
    """α, β and κ. The surface problem has the boundary terms of α = β = 1."""
    return (
        (problem.alpha, problem.beta, problem.kappa) if isinstance(problem, Ventcel) else (1, 1, 0)
    )


def failure(r: int, k: int, label: str, error: BaseException) -> Failure:
    if isinstance(error, VentcelError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "Memory ran out. Use a coarser mesh, a lower degree or fewer jobs."
    else:
        message = f"{type(error).__name__}: {error}"
    return Failure(r, k, label, message, bad_input=isinstance(error, InputError))


def run_of(
    solution: Solution,
    errors: dict[str, float],
    norms: dict[str, float],
    seconds: dict[str, float] | None = None,
    notes: Sequence[Note] = (),
) -> Run:
    """The record of a solution with these errors and norms."""
    mesh = solution.mesh.straight
    extent = mesh.h * len(mesh.cells) ** (1 / mesh.cell_dim)
    alpha, beta, kappa = coefficients(solution.problem)
    stiffness_over_mass = (1 / extent + beta / extent**2) / (alpha + kappa * extent)
    return Run(
        r=solution.mesh.order,
        k=solution.degree,
        h=mesh.h,
        cells=len(mesh.cells),
        dofs=solution.dofs,
        errors=errors,
        seconds=seconds or {},
        diameter=mesh.diameter,
        solution_norms=norms,
        extent=extent,
        conditioning=min(stiffness_over_mass, max(solution.leverage, 50), 1e300),
        iterations=solution.iterations,
        notes=texts(notes),
        regular=False if any(note.irregular for note in notes) else None,
    )
