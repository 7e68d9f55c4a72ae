"""Which predictions apply to a study, and what its reader should know before trusting a rate."""

import re
from collections.abc import Iterator
from functools import partial
from math import pi

from ventcel_core.study.law import predicted_rate
from ventcel_core.study.plan import Plan
from ventcel_core.study.results import Study
from ventcel_core.study.run import Run
from ventcel_core.study.task import coefficients

_FLAT = 0.1  # errors with a lower slope than this do not fall


def add_predictions(study: Study, plan: Plan) -> None:
    """Give the study the rates of the law wherever its hypotheses hold, and notes where not."""
    problem, beta = plan.problem, coefficients(plan.problem)[1]
    law = partial(
        predicted_rate,
        domain=problem.domain,
        placement=plan.placement,
        lift=plan.lift,
        surface=problem.is_surface,
    )
    is_beta_lost = False
    for r, k, norm in study.keys:
        finest = [run for run in study.runs if (run.r, run.k) == (r, k)][-2:]
        rate = law(r, k, norm, beta=beta)
        # On a wave one cell long, the term with β outweighs ∂ₙu only if h < 2πβ.
        if 2 * pi * beta < (finest[0].diameter or 0) and rate != law(r, k, norm, beta=0):
            rate, is_beta_lost = None, True
        is_regular = all(run.regular is not False for run in finest)
        study.references[r, k, norm] = {"predicted": rate if is_regular else None}

    study.notes += _notes_of_runs(study.runs)
    if is_beta_lost:
        study.notes.append(
            f"So small a beta acts as 0 until the cells are smaller than about {2 * pi * beta:.1g}"
            ", so the rates that depend on it are not predicted."
        )
    if flat := [
        key for key in study.keys if (study.rate(*key) or 0) < _FLAT and study.slopes(*key)
    ]:
        cases = ", ".join(dict.fromkeys(f"({r}, {k})" for r, k, _ in flat))
        mismatch = "" if study.estimated else ", or the solution may not be that of the data"
        study.notes.append(
            f"Some errors do not fall for (r, k) = {cases}. The meshes may be too coarse{mismatch}."
        )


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
