"""The two equations: their coefficients, their data and their weak forms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import sympy

from ventcel_core.arrays import Floats
from ventcel_core.data.features import features
from ventcel_core.data.functions import BoundaryOperator, Data, as_data, formula
from ventcel_core.exceptions import InputError
from ventcel_core.fem.assembly import Form, mass, stiffness
from ventcel_core.fem.lifts import Lift
from ventcel_core.fem.rough.sources import Source
from ventcel_core.fem.space import Space
from ventcel_core.formulas import constant
from ventcel_core.formulas.precise import as_typed
from ventcel_core.geometry.domain import Domain, width

_U = "the solution u"


def checked_coefficient(value: Any, name: str) -> float:
    """`value`, a number or any constant expression, as a float that is not negative."""
    number = value if isinstance(value, float) else constant(value, f"the coefficient {name}")
    if not 0 <= number < np.inf:
        raise InputError(
            f"The coefficient {name} is {number:g}, so the problem is not well posed: its form is "
            "coercive only for finite coefficients that are not negative. Give such a number."
        )
    return float(number)


def ventcel_form(bulk: Space, alpha: float, beta: float, kappa: float) -> Form:
    """a_h(u, v), integrated on Ω_h and Γ_h."""
    boundary = bulk.trace
    return (
        stiffness(bulk) + kappa * mass(bulk) + beta * stiffness(boundary) + alpha * mass(boundary)
    )


class Problem(ABC):
    """Find u with a(u, v) = l(v) for all v. `exact` is u, where it is known."""

    is_surface: bool

    def __init__(self, domain: Domain, g: object, exact: object) -> None:
        self.domain = _checked_domain(domain)
        self.exact = None if exact is None else formula(exact, domain, _U)
        self.g = as_data(g, domain, "g", on_boundary=True)

    @abstractmethod
    def form(self, space: Space) -> Form:
        """The bilinear form a_h."""

    @abstractmethod
    def load(self, space: Space, lift: Lift, extra_degree: int = 0) -> Floats:
        """l_h(v) for each basis function v, shape (size,)."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The inputs, as text and numbers."""

    def __repr__(self) -> str:
        inputs = self.describe()
        listed = ", ".join(f"{k} = {v}" for k, v in list(inputs.items())[2:] if v is not None)
        return f"{inputs['problem'].capitalize()} problem on {inputs['domain']}: {listed}"

    def _describe(self, name: str, **inputs: Any) -> dict[str, Any]:
        solution = None if self.exact is None else str(self.exact)
        return {"problem": name, "domain": str(self.domain), "solution": solution, **inputs}

    def _load(self, space: Space, data: Data, name: str, lift: Lift, extra_degree: int) -> Floats:
        mesh, floor = space.mesh.straight, 0.0
        if self.exact is not None:
            name += f" (for u = {self.exact})"
            # The Laplacian of a harmonic u is rounding alone.
            some = mesh.vertices[:: len(mesh.vertices) // 100 + 1]
            size = np.median(np.nan_to_num(np.abs(self.exact(*some.T))))
            floor = 1e-3 * size * width(self.domain) ** (self.domain.dim - 2)
        source = Source(data, name, self.domain, mesh.is_surface)
        if not isinstance(data, BoundaryOperator):
            source.check_integrable()
        # P^k needs k + 1 derivatives of u. It has two more than the data, or one more than g
        # if β = 0.
        derivatives = space.degree - 1 + (mesh.is_surface and not self._beta)
        if self.exact is None:
            source.note_singularity(derivatives)
        return source.load(space, lift, extra_degree, floor, derivatives)

    def _check_solution(self, degree: int, poles: bool = True) -> None:
        """Refuse a u that no integrable data explain, and note one too rough for this degree."""
        if self.exact is not None:
            u = Source(self.exact, _U, self.domain, self.is_surface)
            u.check_derivatives(2, poles)
            Source(self.exact, _U, self.domain, True).check_derivatives(1 + (self._beta > 0), poles)
            u.note_singularity(degree + 1)

    @property
    def _beta(self) -> float:
        """The weight of −Δ_Γu."""
        return getattr(self, "beta", 1)


class Ventcel(Problem):
    """−Δu + κu = f in Ω, and −βΔ_Γu + ∂ₙu + αu = g on Γ.

    β = 0 is the Robin problem, and α = β = 0 with κ > 0 the Neumann problem. f and g are
    formulas, numbers, sympy expressions or Python functions of (x, y) or (x, y, z).
    """

    is_surface = False

    def __init__(
        self,
        domain: Domain,
        f: object,
        g: object,
        alpha: float = 1,
        beta: float = 1,
        kappa: float = 0,
        exact: object = None,
    ) -> None:
        self.alpha = checked_coefficient(alpha, "alpha")
        self.beta = checked_coefficient(beta, "beta")
        self.kappa = checked_coefficient(kappa, "kappa")
        if self.alpha == self.kappa == 0:
            raise InputError(
                "With alpha = kappa = 0 the problem is not well posed: any constant can be added "
                "to a solution. Make alpha or kappa positive."
            )
        super().__init__(domain, g, exact)
        self.f = as_data(f, domain, "f")

    @classmethod
    def from_solution(
        cls, domain: Domain, u: object, alpha: float = 1, beta: float = 1, kappa: float = 0
    ) -> Ventcel:
        """The problem whose solution is the formula u: f and g are derived from it."""
        problem = cls(domain, 0, 0, alpha, beta, kappa)
        exact = problem.exact = formula(u, domain, _U)
        kappa = problem.kappa
        reaction = sympy.Integer(int(kappa)) if kappa.is_integer() else sympy.Float(kappa)
        source = exact
        if any(feature.kind == "pole" for feature in features(exact.expression)):
            # Rounded constants would leave poles in f where those of u are removable.
            source, reaction = formula(as_typed(exact.expression), domain, _U), as_typed(reaction)
        laplacian = sum(source.diff(x).diff(x).expression for x in source.variables)
        problem.f = formula(reaction * source.expression - laplacian, domain, "f")
        problem.g = BoundaryOperator(domain, exact, problem.alpha, problem.beta, flux=1)
        problem._check_solution(0, poles=False)
        return problem

    def form(self, space: Space) -> Form:
        return ventcel_form(space, self.alpha, self.beta, self.kappa)

    def load(self, space: Space, lift: Lift, extra_degree: int = 0) -> Floats:
        self._check_solution(space.degree)
        in_bulk = self._load(space, self.f, "f", lift, extra_degree)
        return in_bulk + self._load(space.trace, self.g, "g", lift, extra_degree)

    def describe(self) -> dict[str, Any]:
        coefficients = {"alpha": self.alpha, "beta": self.beta, "kappa": self.kappa}
        return self._describe("ventcel", f=str(self.f), g=str(self.g), **coefficients)


class SurfaceProblem(Problem):
    """−Δ_Γu + u = g on the boundary Γ of a domain."""

    is_surface = True

    def __init__(self, domain: Domain, g: object, exact: object = None) -> None:
        super().__init__(domain, g, exact)

    @classmethod
    def from_solution(cls, domain: Domain, u: object) -> SurfaceProblem:
        """The problem whose solution is the formula u, restricted to Γ: g is derived from it."""
        exact = formula(u, _checked_domain(domain), _U)
        problem = cls(domain, BoundaryOperator(domain, exact, alpha=1, beta=1, flux=0), exact)
        problem._check_solution(0, poles=False)
        return problem

    def form(self, space: Space) -> Form:
        return stiffness(space) + mass(space)

    def load(self, space: Space, lift: Lift, extra_degree: int = 0) -> Floats:
        self._check_solution(space.degree)
        return self._load(space, self.g, "g", lift, extra_degree)

    def describe(self) -> dict[str, Any]:
        return self._describe("surface", g=str(self.g))


def _checked_domain(domain: Domain) -> Domain:
    if not isinstance(domain, Domain):
        raise InputError(
            f"{domain!r} is not a domain. Give one such as Disk() or parse_domain('disk')."
        )
    return domain
