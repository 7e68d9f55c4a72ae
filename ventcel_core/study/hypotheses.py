"""Which predictions apply to a study, and what its reader should know before trusting a rate."""

import re
from collections.abc import Iterator
from functools import partial
from math import pi

from ventcel_core.data.coefficients import Coefficient, greatest, least
from ventcel_core.problems.equations import Problem
from ventcel_core.study.law import predicted_rate
from ventcel_core.study.plan import Plan
from ventcel_core.study.results import Study
from ventcel_core.study.run import Run

_FLAT = 0.1  # errors with a lower slope than this do not fall


def add_predictions(study: Study, plan: Plan) -> None:
    """Give the study the rates of the law wherever its hypotheses hold, and notes where not."""
    study.notes += _notes_of_runs(study.runs)
    if isinstance(plan.problem, Problem):
        _predict(study, plan.problem, plan)
    if flat := [
        key for key in study.keys if (study.rate(*key) or 0) < _FLAT and study.slopes(*key)
    ]:
        cases = ", ".join(dict.fromkeys(f"({r}, {k})" for r, k, _ in flat))
        mismatch = "" if study.estimated else ", or the solution may not be that of the data"
        study.notes.append(
            f"Some errors do not fall for (r, k) = {cases}. The meshes may be too coarse{mismatch}."
        )


def _predict(study: Study, problem: Problem, plan: Plan) -> None:
    law = partial(
        predicted_rate,
        domain=problem.domain,
        placement=plan.placement,
        lift=plan.lift,
        surface=problem.is_surface,
    )
    # On a wave one cell long, the term with β outweighs σ∂ₙu only if h < 2πβ/σ.
    reach, is_beta_lost = 2 * pi * least(problem.beta) / greatest(problem.sigma), False
    for r, k, norm in study.keys:
        finest = [run for run in study.runs if (run.r, run.k) == (r, k)][-2:]
        rate = law(r, k, norm, beta=bool(problem.beta))
        lacks_beta = reach < (finest[0].diameter or 0) and rate != law(r, k, norm, beta=0)
        is_beta_lost |= lacks_beta
        if lacks_beta or any(run.regular is False for run in finest):
            study.withheld[r, k, norm], rate = rate, None
        study.references[r, k, norm] = {"predicted": rate}
    if is_beta_lost:
        cause = f"So small a beta acts as 0 until the cells are smaller than about {reach:.1g}"
        if isinstance(problem.beta, Coefficient):
            cause = "In places beta is so small that it acts as 0 on these cells"
        study.notes.append(f"{cause}, so the rates that depend on it are not predicted.")


def _notes_of_runs(runs: list[Run]) -> Iterator[str]:
    """Each kind of note once, with the figures of the finest run that has it."""
    kinds: dict[str, list[tuple[Run, str]]] = {}
    for run in sorted(runs, key=lambda run: (-run.h, run.k, run.r)):
        for text in run.notes:
            kinds.setdefault(re.sub(r"[-+.e]*\d+", "", text), []).append((run, text))
    for found in kinds.values():
        finest, text = found[-1]
        count = len({id(run) for run, _ in found})
        some = f"In {count} of {len(runs)} cases, down to h = {finest.h:.3g}: "
        yield some * (count < len(runs)) + text
