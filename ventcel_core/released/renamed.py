"""Functions under their first names, or with their first arguments."""

from typing import Any

from ventcel_core.arrays import Floats
from ventcel_core.book.paper import table_of
from ventcel_core.data.coefficients import checked_number
from ventcel_core.fem.assembly import Function, lifted_load
from ventcel_core.fem.lifts import Lift
from ventcel_core.fem.space import Space
from ventcel_core.problems.equations import Problem
from ventcel_core.study.results import Study

read_study = Study.load
comparison_table = table_of


def load(space: Space, source: Function, lift: Lift, extra_degree: int = 0) -> Floats:
    """The load of a function of positions (n, ...), shape (size,)."""
    return lifted_load(space.with_lift(lift), source, extra_degree)


def checked_coefficient(value: Any, name: str) -> float:
    """A constant coefficient, as a float that is not negative."""
    return checked_number(value, f"the coefficient {name}", "not negative")


def coefficients(problem: Problem) -> tuple[Any, Any, Any]:
    """α, β and κ."""
    return problem.alpha, problem.beta, problem.kappa
