"""A user's own solve function, made to look to a sweep like a problem."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import hypot, inf
from numbers import Real
from typing import Any

import numpy as np

from ventcel_core.data.functions import as_data
from ventcel_core.exceptions import InputError, SolveError, VentcelError
from ventcel_core.fem.field import Field
from ventcel_core.geometry.domain import Domain, checked_domain
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.study.run import RUN_COLUMNS

_RETURNS = "Return a field, as form.solve and V.field give; several; or a dictionary of errors."


class OwnProblem:
    """`function(mesh, degree)`, with the `exact` solution for each field that it returns."""

    def __init__(
        self, function: Callable[..., Any], domain: Domain | None, exact: Any, surface: bool
    ) -> None:
        self.function, self.is_surface = function, bool(surface)
        self.name = getattr(function, "__name__", type(function).__name__)
        try:
            inspect.signature(function).bind("mesh", "degree")
        except TypeError as error:
            raise InputError(f"Cannot call {self.name}(mesh, degree): {error}.") from None
        if domain is None:
            raise InputError(f"Say where to run {self.name}, as in domain=Disk().")
        self.domain = checked_domain(domain)
        self.exact = exact if exact is None or isinstance(exact, list | tuple) else [exact]
        self._texts = [
            str(u if isinstance(u, Field) else as_data(u, domain, "the solution u", True))
            for u in self.exact or []
        ]

    def describe(self) -> dict[str, Any]:
        inputs = {"problem": "function", "function": self.name, "domain": str(self.domain)}
        return inputs | {"solution": "; ".join(self._texts) or None}

    def answer(self, mesh: CurvedMesh, degree: int) -> Answer:
        try:
            result = self.function(mesh, degree)
        except (VentcelError, MemoryError):
            raise
        except Exception as error:  # a worker's traceback is lost, so name the line
            line = traceback.extract_tb(error.__traceback__)[:2][-1].lineno
            cause = f"{type(error).__name__}: {error}"
            raise SolveError(f"{self.name} failed at line {line} ({cause}).") from error
        if isinstance(result, Mapping):
            return Answer([], self._checked_errors(result))
        fields = list(result) if isinstance(result, list | tuple) else [result]
        if not fields or not all(isinstance(field, Field) for field in fields):
            raise InputError(f"{self.name} returned a {type(result).__name__}. {_RETURNS}")
        if not all(_is_on(field, mesh) for field in fields):
            raise InputError(f"{self.name} returned a field on another mesh than it was given.")
        if self.exact is not None and len(self.exact) != len(fields):
            raise InputError(
                f"{self.name} returned {len(fields)} fields, for {len(self.exact)} exact "
                "solutions. Give one for each."
            )
        return Answer(fields, {})

    def _checked_errors(self, errors: Mapping[Any, Any]) -> dict[str, float]:
        errors = {k: e[()] if isinstance(e, np.ndarray) else e for k, e in errors.items()}
        if taken := [name for name in RUN_COLUMNS if name in errors]:
            raise InputError(
                f"{self.name} returned an error named {taken[0]!r}, which every run records "
                "already. Leave it out, or give it another name."
            )
        valid = [
            isinstance(k, str) and isinstance(e, Real) and 0 <= float(e) < inf
            for k, e in errors.items()
        ]
        if not valid or not all(valid):
            raise InputError(
                f"{self.name} returned {errors!r:.200}. Errors are named by text, and are finite "
                "numbers that are not negative."
            )
        return {name: float(error) for name, error in errors.items()}


@dataclass(frozen=True)
class Answer:
    """The `fields` that a function gave, or else the errors that it `measured` itself."""

    fields: list[Field]
    measured: dict[str, float]

    def errors(self, exact: Sequence[object] | None) -> dict[str, float]:
        if exact is None or not self.fields:
            return self.measured
        errors = [field.errors(u) for field, u in zip(self.fields, exact, strict=True)]
        return _joined(self.fields, errors)

    def norms(self) -> dict[str, float]:
        return _joined(self.fields, [field.norms() for field in self.fields])

    def distance(self, other: Answer) -> dict[str, float]:
        return _joined(self.fields, list(map(Field.distance, self.fields, other.fields)))


def _is_on(field: Field, mesh: CurvedMesh) -> bool:
    """A function may curve the mesh afresh, but one that ignores it would show no convergence."""
    cells = len(field.mesh.straight.cells)
    return cells in (len(mesh.straight.cells), len(mesh.straight.boundary.cells))


def _joined(fields: Sequence[Field], norms: Sequence[dict[str, float]]) -> dict[str, float]:
    """Each norm over all the fields that live there. Traces count only if none lives on Γ."""
    on_gamma = [field.mesh.straight.is_surface for field in fields]
    joined: dict[str, float] = {}
    for is_surface, own in zip(on_gamma, norms, strict=True):
        for name, value in own.items():
            if name.endswith("bulk") or is_surface or not any(on_gamma):
                joined[name] = hypot(joined.get(name, 0.0), value)
    return joined
