"""Races against NGSolve. Each code picks its fastest way to the result, and then they take turns.

Each has a process of its own, which sleeps while the other runs.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import product
from multiprocessing import get_context
from statistics import median
from typing import Any, NamedTuple

import codes
import eigenvalues
import heat
from codes import DIMENSIONS, THREADS, Case, Timed
from scipy.sparse.linalg import ArpackError

from ventcel_core.exceptions import InputError

ROUNDS = 9
ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(THREADS))
WORKS = {"solve": codes.PREPARE, "eigen": eigenvalues.PREPARE, "heat": heat.PREPARE}
SETTINGS = {
    ("ventcel", "solve"): ["default", "arclength", "exact"],
    ("ventcel", "eigen"): ["default", "arclength", "exact"],
    ("ventcel", "heat"): ["default"],
    ("NGSolve", "disk"): ["bddc", "bddc+h1amg", "cholesky"],
    ("NGSolve", "ball"): ["bddc", "bddc+h1amg", "bddc+h1amg+edges", "local"],
    ("NGSolve", "eigen"): ["cholesky+arpack"],
    ("NGSolve", "heat"): ["cholesky", "cholesky+condensed"],
}
# Our meshes, with over 100,000 unknowns and with about 10,000.
SOLVES = [
    *[("disk", 3, 0.018), ("disk", 4, 0.024), ("ball", 3, 0.09), ("ball", 4, 0.125)],
    *[("disk", 3, 0.06), ("disk", 4, 0.08), ("ball", 3, 0.22), ("ball", 4, 0.3)],
]
EIGEN_ERROR = 1e-6
EIGEN_SIZES = [round(1.2 * 0.9**n, 3) for n in range(18)]
EIGEN_DEGREES = {"ventcel": (4, 5, 6), "NGSolve": (4, 5, 6, 7)}
HEAT = Case("disk", 3, 3, 0.0256)

Record = dict[str, Any]


class Entry(NamedTuple):
    work: str
    code: str
    case: Case
    setting: str


def races() -> Iterator[Record]:
    """The results of all races, printed as they come."""
    yield from (solve_race(*given) for given in SOLVES)
    yield eigen_race()
    yield heat_race()
    for code in ("ventcel", "NGSolve"):
        _process(code).shutdown()


def solve_race(domain: str, k: int, size: float) -> Record:
    """To one error in L²(Ω). NGSolve's mesh is fitted to our error, and what is left is scaled.

    Time is taken to go as h^(−d) and the error as h^(k+1). Our default nodes run too.
    """

    def cost(run: Record) -> float:
        return float(run["seconds"] * run["error"] ** (DIMENSIONS[domain] / (k + 1)))

    cases = [Case(domain, r, k, size) for r in (k, k + 1)]
    ours = fastest(entries("solve", "ventcel", cases), cost)
    default = fastest([Entry("solve", "ventcel", case, "default") for case in cases], cost)
    trial = min(run(Entry("solve", "NGSolve", case, "bddc+h1amg"))["error"] for case in cases)
    fitted = float(f"{size * (run(ours)['error'] / trial) ** (1 / (k + 1)):.3g}")
    theirs = fastest(entries("solve", "NGSolve", [c._replace(size=fitted) for c in cases]), cost)
    return race(cost, ours=ours, theirs=theirs, default=default)


def eigen_race() -> Record:
    """For each degree and order, the coarsest mesh that is accurate enough takes part."""

    def accurate(code: str) -> Iterator[Entry]:
        for k, more, setting in product(EIGEN_DEGREES[code], (0, 1), SETTINGS[code, "eigen"]):
            ladder = (
                Entry("eigen", code, Case("ball", k + more, k, h), setting) for h in EIGEN_SIZES
            )
            for entry in ladder:
                found = run(entry, may_refuse=True)
                if found and found["error"] <= EIGEN_ERROR:
                    yield entry
                if found and (found["error"] <= EIGEN_ERROR or found["seconds"] > 1):
                    break

    def cost(run: Record) -> float:
        return float(run["seconds"])

    ours, theirs = (fastest(accurate(code), cost) for code in EIGEN_DEGREES)
    return race(cost, ours=ours, theirs=theirs)


def heat_race() -> Record:
    """The same steps and degree, with times scaled to one number of unknowns."""

    def cost(run: Record) -> float:
        return float(run["seconds"] / run["dofs"])

    ours, theirs = (fastest(entries("heat", code, [HEAT]), cost) for code in ("ventcel", "NGSolve"))
    return race(cost, ours=ours, theirs=theirs)


def entries(work: str, code: str, cases: Iterable[Case]) -> list[Entry]:
    return [
        Entry(work, code, case, setting)
        for case in cases
        for setting in SETTINGS.get((code, work)) or SETTINGS[code, case.domain]
    ]


def fastest(candidates: Iterable[Entry], cost: Callable[[Record], float]) -> Entry:
    """Each gets the best of three runs, unless its first is far behind."""
    costs = {entry: cost(run(entry)) for entry in candidates}
    close = [entry for entry in costs if costs[entry] < 1.5 * min(costs.values())]
    return min(close, key=lambda entry: min(costs[entry], cost(run(entry)), cost(run(entry))))


def race(cost: Callable[[Record], float], **runners: Entry) -> Record:
    """Each runner's seconds in every round, and its cost as a share of NGSolve's in that round."""
    rounds = [{name: run(entry) for name, entry in runners.items()} for _ in range(ROUNDS)]
    record: Record = {"work": runners["ours"].work}
    for name, (work, code, case, setting) in runners.items():
        seconds = [turns[name]["seconds"] for turns in rounds]
        shares = [cost(turns[name]) / cost(turns["theirs"]) for turns in rounds]
        own = record[name] = {"code": code, **case._asdict(), "setting": setting}
        own |= rounds[0][name] | {"seconds": seconds, "shares": shares}
        print(
            f"{work:5} {case.domain} r={case.r} k={case.k} {code:7} {setting:18} {own['dofs']:7} "
            f"unknowns, error {own['error']:.1e}, {median(seconds):.3f} s: {median(shares):.2f} "
            f"({min(shares):.2f} to {max(shares):.2f})",
            flush=True,
        )
    return record


def run(entry: Entry, may_refuse: bool = False) -> Record:
    """One timed run; empty if the case fails and may, as on a mesh that is too coarse."""
    return _process(entry.code).submit(_run_here, entry, may_refuse).result()


@cache
def _process(code: str) -> ProcessPoolExecutor:
    os.environ.update(ENVIRONMENT)
    return ProcessPoolExecutor(1, get_context("spawn"))


@cache
def _prepared(entry: Entry) -> Timed:
    return WORKS[entry.work][entry.code](entry.case, entry.setting)


def _run_here(entry: Entry, may_refuse: bool) -> Record:
    with suppress(*[InputError, ArpackError] * may_refuse):
        timed = _prepared(entry)
        time.sleep(0.1)  # the threads of the last run may still be spinning
        start = time.perf_counter()
        dofs, errors = timed()
        return {"dofs": dofs, "seconds": time.perf_counter() - start, "error": errors[0]}
    return {}
