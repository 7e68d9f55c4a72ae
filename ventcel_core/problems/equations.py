"""The two equations: their coefficients, their data and their weak forms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.data.coefficients import (
    Coefficient,
    Scalar,
    checked_coefficients,
    described,
    greatest,
)
from ventcel_core.data.derived import BoundaryOperator, bulk_source
from ventcel_core.data.functions import Data, as_data, formula
from ventcel_core.exceptions import InputError
from ventcel_core.fem.forms import Form, load, mass, stiffness
from ventcel_core.fem.lifts import Lift
from ventcel_core.fem.rough.sources import Source
from ventcel_core.fem.solvers.means import mean_is_fixed, mean_is_free
from ventcel_core.fem.space import Space
from ventcel_core.geometry.domain import Domain, checked_domain, width

_U = "the solution u"


def ventcel_form(
    bulk: Space, alpha: Scalar, beta: Scalar, kappa: Scalar, sigma: Scalar = 1
) -> Form:
    """a_h(u, v), integrated on Ω_h and Γ_h."""
    return stiffness(bulk, sigma) + mass(bulk, kappa) + surface_form(bulk.trace, alpha, beta)


def surface_form(surface: Space, alpha: Scalar, beta: Scalar) -> Form:
    """a_h(u, v), integrated on Γ_h."""
    return stiffness(surface, beta) + mass(surface, alpha)


class Problem(ABC):
    """Find u with a(u, v) = l(v) for all v. `exact` is u, where it is known.

    Each coefficient is a float, or a `Coefficient` if it varies. With `zero_mean`, a(u, v) does
    not feel the constants, and u is fixed by ∫ u = 0 on each connected piece.
    """

    is_surface: bool
    alpha: Scalar = 1.0
    beta: Scalar = 1.0
    kappa: Scalar = 0.0
    sigma: Scalar = 1.0
    zero_mean = False

    def __init__(self, domain: Domain, g: object, exact: object) -> None:
        self.domain = checked_domain(domain)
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
        inputs |= {"zero_mean": True} if self.zero_mean else {}
        return {"problem": name, "domain": str(self.domain), "solution": solution, **inputs}

    def _set_coefficients(self, zero_mean: bool, **given: object) -> None:
        vars(self).update(checked_coefficients(self.domain, self.is_surface, **given))
        if not isinstance(zero_mean, bool | np.bool_):
            raise InputError(f"zero_mean is {zero_mean!r}. Give True or False.")
        self.zero_mean = bool(zero_mean)
        if self.alpha == self.kappa == 0 and not zero_mean:
            raise mean_is_free(" with alpha = 0" if self.is_surface else " with alpha = kappa = 0")
        if zero_mean and any(isinstance(c, float) and c for c in (self.alpha, self.kappa)):
            raise mean_is_fixed()

    def _source(self, space: Space, data: Data, name: str) -> Source:
        """The data, with what the problem knows of how smooth and how large it should be."""
        mesh = space.mesh.straight
        name += "" if self.exact is None else f" (for u = {self.exact})"
        source = Source(data, name, self.domain, mesh.is_surface)
        # u has two derivatives more than the data, or only one more than g if β = 0.
        source.extra_derivatives = int(mesh.is_surface and not self.beta)
        if self.exact is not None:
            # The Laplacian of a harmonic u is rounding alone.
            some = mesh.vertices[:: len(mesh.vertices) // 100 + 1]
            size = np.median(np.nan_to_num(np.abs(self.exact(*some.T)))) * greatest(self.sigma)
            source.floor = 1e-3 * size * width(self.domain) ** (self.domain.dim - 2)
            source.is_checked = True
        return source

    def _check_solution(self, degree: int, poles: bool = True) -> None:
        """Refuse a u that no integrable data explain, and note one too rough for this degree."""
        if self.exact is not None:
            u = Source(self.exact, _U, self.domain, self.is_surface)
            u.check_derivatives(2, poles)
            Source(self.exact, _U, self.domain, True).check_derivatives(1 + bool(self.beta), poles)
            u.note_singularity(degree + 1)

    def _derive_g(self, u: object, flux: Scalar) -> None:
        """Take u for the solution. Its data holds derivatives of σ and β, so these need some."""
        self.exact = formula(u, self.domain, _U)
        for c in (c for c in (self.sigma, self.beta) if isinstance(c, Coefficient)):
            c.check_differentiable()
            Source(c.data, c.name, self.domain, c.on_boundary).check_derivatives(1, poles=True)
        self.g = BoundaryOperator(self.domain, self.exact, self.alpha, self.beta, flux)
        self._check_solution(0, poles=False)


class Ventcel(Problem):
    """−div(σ∇u) + κu = f in Ω, and −div_Γ(β∇_Γu) + σ∂ₙu + αu = g on Γ.

    β = 0 is the Robin problem, and α = β = 0 the Neumann problem. The data and the coefficients
    are formulas, numbers, sympy expressions or Python functions of (x, y) or (x, y, z).
    """

    is_surface = False

    def __init__(
        self,
        domain: Domain,
        f: object,
        g: object,
        alpha: object = 1,
        beta: object = 1,
        kappa: object = 0,
        exact: object = None,
        *,
        sigma: object = 1,
        zero_mean: bool = False,
    ) -> None:
        super().__init__(domain, g, exact)
        self._set_coefficients(zero_mean, alpha=alpha, beta=beta, kappa=kappa, sigma=sigma)
        self.f = as_data(f, domain, "f")

    @classmethod
    def from_solution(
        cls,
        domain: Domain,
        u: object,
        alpha: object = 1,
        beta: object = 1,
        kappa: object = 0,
        *,
        sigma: object = 1,
        zero_mean: bool = False,
    ) -> Ventcel:
        """The problem whose solution is the formula u: f and g are derived from it."""
        # A subclass that was written without the last two need not be given them.
        more: dict[str, Any] = {"sigma": sigma, "zero_mean": zero_mean}
        more = {} if isinstance(sigma, int) and (sigma, zero_mean) == (1, False) else more
        problem = cls(domain, 0, 0, alpha, beta, kappa, **more)
        problem._derive_g(u, flux=problem.sigma)
        problem.f = bulk_source(formula(u, domain, _U), problem.sigma, problem.kappa)
        return problem

    def form(self, space: Space) -> Form:
        return ventcel_form(space, self.alpha, self.beta, self.kappa, self.sigma)

    def load(self, space: Space, lift: Lift, extra_degree: int = 0) -> Floats:
        self._check_solution(space.degree)
        V = space.with_lift(lift)
        f, g = self._source(V, self.f, "f"), self._source(V.trace, self.g, "g")
        g.floor = max(f.floor, g.floor)  # g too is rounding alone, if u is flat on Γ
        return load(V, f, extra_degree=extra_degree) + load(V.trace, g, extra_degree=extra_degree)

    def describe(self) -> dict[str, Any]:
        inputs = {name: getattr(self, name) for name in ("alpha", "beta", "kappa", "sigma")}
        return self._describe("ventcel", f=str(self.f), g=str(self.g), **described(inputs))


class SurfaceProblem(Problem):
    """−div_Γ(β∇_Γu) + αu = g on the boundary Γ of a domain."""

    is_surface = True

    def __init__(
        self,
        domain: Domain,
        g: object,
        exact: object = None,
        *,
        alpha: object = 1,
        beta: object = 1,
        zero_mean: bool = False,
    ) -> None:
        super().__init__(domain, g, exact)
        self._set_coefficients(zero_mean, alpha=alpha, beta=beta)

    @classmethod
    def from_solution(
        cls,
        domain: Domain,
        u: object,
        *,
        alpha: object = 1,
        beta: object = 1,
        zero_mean: bool = False,
    ) -> SurfaceProblem:
        """The problem whose solution is the formula u, restricted to Γ: g is derived from it."""
        problem = cls(domain, 0)
        problem._set_coefficients(zero_mean, alpha=alpha, beta=beta)
        problem._derive_g(u, flux=0.0)
        return problem

    def form(self, space: Space) -> Form:
        return surface_form(space, self.alpha, self.beta)

    def load(self, space: Space, lift: Lift, extra_degree: int = 0) -> Floats:
        self._check_solution(space.degree)
        return load(space, self._source(space, self.g, "g"), extra_degree=extra_degree)

    def describe(self) -> dict[str, Any]:
        inputs = {} if self.alpha == self.beta == 1 else {"alpha": self.alpha, "beta": self.beta}
        return self._describe("surface", g=str(self.g), **described(inputs))
