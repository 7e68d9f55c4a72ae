"""The eigenvalues λ of −div(σ∇u) + κu = 0 in Ω, with −div_Γ(β∇_Γu) + σ∂ₙu + αu = λu on Γ.

β = 0 is Steklov's problem. On a mesh of Γ alone there is no bulk, and it is Laplace and Beltrami's.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral

import numpy as np
from scipy import linalg

from ventcel_core import memory
from ventcel_core.arrays import Floats, Ints
from ventcel_core.data.coefficients import Scalars, checked_coefficients, mean
from ventcel_core.digits import significant
from ventcel_core.exceptions import InputError, VentcelError
from ventcel_core.fem.field import Field
from ventcel_core.fem.forms import Form, mass
from ventcel_core.fem.geometries import checked_geometry
from ventcel_core.fem.lagrange import lagrange_space
from ventcel_core.fem.lifts import lifted_map
from ventcel_core.fem.maps import Geometry
from ventcel_core.fem.parts import dirichlet_values
from ventcel_core.fem.solvers.fixed import Fixed
from ventcel_core.fem.solvers.lanczos import lowest
from ventcel_core.fem.solvers.linear import LinearSolver
from ventcel_core.fem.space import Space, numbered_space
from ventcel_core.fem.threads import serial_blas
from ventcel_core.mesh.curved import CurvedMesh, checked_curved
from ventcel_core.mesh.parts import part
from ventcel_core.notes import gathering, texts
from ventcel_core.problems.equations import outside, surface_form, taking, ventcel_form
from ventcel_core.problems.unresolved import unresolved_energy
from ventcel_core.progress import stage
from ventcel_core.simplex import lattice_points

_ROUND_OFF = 1e-13  # of an eigenvalue of the shifted problem
_TOO_COARSE = "the error may reach the first digit. Use a finer mesh or a higher degree."
_TOO_ROUGH = (
    "The error estimates assume smooth coefficients that the cells resolve, so here they may be "
    "too small, and digits wrong. Refine the mesh to see which digits stay."
)
_MATERIALS = (
    "Where regions of different sigma meet at a point or along an edge, the modes may be so "
    "singular that the error estimates are too small. Refine the mesh to see which digits stay."
)
_TOO_SMALL = "beside the higher eigenvalues, round-off cannot tell the value from 0."


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """Ascending `values`, repeated by multiplicity, and their `modes`.

    These are orthonormal on Γ_h, or on Γ if the geometry was "exact".
    """

    values: Floats
    modes: list[Field]
    _operator: _Operator | None = None
    _notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        shown = (text or "unknown" for text in map(significant, self.values, self.estimates))
        return "\n".join(["Eigenvalues " + ", ".join(shown), *self.notes])

    @cached_property
    def estimates(self) -> Floats:
        """About how far each value may lie from the exact domain's; nan if that is not known.

        They are computed on first use, with one solve of degree k + 1 for each.
        """
        if self._operator is not None:
            try:
                with stage("estimating the errors"):
                    estimates = _estimates(self.values, self.modes, self._operator)
                estimates += self.round_off
                estimates[: self._operator.constant_modes] = 0
                return estimates
            except VentcelError as error:
                self._notes.append(
                    "There are no error estimates, so it is not known which digits hold. They "
                    f"need a solve of one degree more, which failed: {error}"
                )
        return np.full(len(self.values), np.nan)

    @cached_property
    def round_off(self) -> Floats:
        """The part of each estimate that no finer mesh would remove."""
        operator = self._operator or _Operator(self.modes[0].mesh)
        shifted = self.values - operator.floor + operator.shift
        return _ROUND_OFF * shifted * (shifted / shifted[0]) + 4 * np.spacing(self.values)

    @property
    def notes(self) -> list[str]:
        """Sentences that say where the values may be poor."""
        lost: dict[str, list[str]] = {}
        for n, (value, estimate) in enumerate(zip(self.values, self.estimates, strict=True)):
            if significant(value, estimate) is None:
                cause = _TOO_SMALL if estimate < 3 * self.round_off[n] else _TOO_COARSE
                lost.setdefault(cause, []).append(str(n + 1))
        listed = {
            cause: ", ".join(which if len(which) <= 6 else [*which[:5], "…", which[-1]])
            for cause, which in lost.items()
        }
        return [f"No digit holds for n = {listed[cause]}: {cause}" for cause in lost] + self._notes


def eigenpairs(
    mesh: CurvedMesh,
    degree: int,
    count: int = 6,
    alpha: object = None,
    beta: object = 1,
    kappa: object = 0,
    *,
    sigma: object = 1,
    geometry: str = "mesh",
    dirichlet: str | Iterable[str] | Mapping[str, object] | None = None,
) -> Eigenpairs:
    """The `count` lowest pairs with a_h(u, v) = λ ∫_{Γ_h} u v for all v. α = κ = 0 is allowed.

    α is 1 by default, or 0 on a mesh of Γ, where the values are then those of −Δ_Γ. With the
    "exact" `geometry` both sides are integrated on Ω and Γ. By the min–max principle each value is
    then an upper bound, up to quadrature.

    The coefficients may come in parts, as in `Ventcel`. The modes vanish on the `dirichlet` parts,
    which are given by their names, or as {part: 0}.
    """
    straight = checked_curved(mesh).straight
    alpha = int(not straight.is_surface) if alpha is None else alpha
    given = {"alpha": alpha, "beta": beta, "kappa": kappa, "sigma": sigma}
    coefficients = checked_coefficients(straight.domain, straight.is_surface, **given)
    zeros = dirichlet if isinstance(dirichlet, Mapping) else taking(0, dirichlet)
    operator = _Operator(mesh, checked_geometry(geometry), tuple(map(str, zeros)), **coefficients)
    if straight.is_surface and (operator.kappa, operator.sigma) != (0, 1):
        raise InputError("A surface has no bulk, and so no kappa or sigma. Use alpha and beta.")
    with gathering(pass_on=True) as notes:
        space = lagrange_space(mesh, degree)
        if (held := dirichlet_values(space, zeros)) and held.values.any():
            raise InputError("An eigenvalue problem has no data. Give the Dirichlet value 0.")
        operator.shifted_form(space).note_boundary_layer()
        size = len(_unknowns(space, operator)[0])
    if not size:
        raise InputError(
            "The Dirichlet parts hold every unknown on the boundary, so there is no eigenvalue. "
            "Leave some of the boundary free."
        )
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= size:
        raise InputError(
            f"The count is {count!r}, and this mesh has {size} eigenvalues, one for each "
            "unknown on the boundary. Give a whole number from 1 to that, or use a finer mesh."
        )

    with gathering(pass_on=True) as more, stage("finding eigenvalues") as rename, serial_blas():
        pencil = _Pencil(space, operator, geometry, repeats=True)
        rough, traces = lowest(
            pencil.solver.among(pencil.boundary),
            pencil.mass,
            int(count),
            lambda found: rename(f"{min(found, count)}/{count} eigenvalues"),
            by_rows=True,
        )
        values, modes = pencil.improved(rough, traces)
    excess = np.maximum(values - operator.shift, 0)
    excess[: operator.constant_modes] = 0
    fields = [space.field(mode) for mode in modes]
    remarks = list(dict.fromkeys(texts(notes + more)))
    remarks += [_TOO_ROUGH] * bool(more) + [_MATERIALS] * isinstance(operator.sigma, dict)
    return Eigenpairs(operator.floor + excess, fields, operator, remarks)


@dataclass(frozen=True)
class _Operator:
    """The coefficients. The solver sees α − `floor` + `shift`, which only moves the spectrum."""

    mesh: CurvedMesh
    geometry: str = "mesh"
    dirichlet: tuple[str, ...] = ()
    alpha: Scalars = 0.0
    beta: Scalars = 0.0
    kappa: Scalars = 0.0
    sigma: Scalars = 1.0

    @property
    def may_be_singular(self) -> bool:
        """Whether Γ may have corners, or the equation changes from one part to the next."""
        has_parts = any(isinstance(c, dict) for c in vars(self).values())
        return has_parts or bool(self.dirichlet) or not self.mesh.straight.domain.is_smooth

    @property
    def floor(self) -> float:
        return self.alpha if isinstance(self.alpha, float) else 0.0

    @cached_property
    def shift(self) -> float:
        """About the first gap."""
        straight = self.mesh.straight
        radius = np.ptp(straight.vertices, axis=0).max() / 2
        sigma, beta = (self._mean(c, on) for c, on in ((self.sigma, False), (self.beta, True)))
        return float((not straight.is_surface) * sigma / radius + beta / radius**2)

    def _mean(self, c: Scalars, on_boundary: bool) -> float:
        """Of values by part the least, since the lowest modes vary where that costs least."""
        if not isinstance(c, dict):
            return mean(c)
        V = numbered_space(self.mesh, 1)
        with gathering():
            form = mass(V.trace, outside(self.dirichlet, c)) if on_boundary else mass(V, c)
        return min(t.weight * mean(t.c or 1.0) for t in form.terms)

    @cached_property
    def held(self) -> np.ndarray:
        """Whether each facet of Γ lies in a Dirichlet part."""
        nowhere = np.zeros(len(self.mesh.boundary.straight.cells), dtype=bool)
        return np.any([nowhere, *(part(self.mesh, name) for name in self.dirichlet)], axis=0)

    @property
    def constant_modes(self) -> int:
        """How many eigenvalues are exactly α: if it is constant and κ = 0, one per free piece."""
        mesh, is_flat = self.mesh.straight, self.alpha == self.floor and self.kappa == 0
        return is_flat * len(np.setdiff1d(mesh.pieces, mesh.pieces[mesh.boundary.cells[self.held]]))

    def shifted_form(self, V: Space) -> Form:
        rest = 0 if self.alpha == self.floor else outside(self.dirichlet, self.alpha)
        beta = outside(self.dirichlet, self.beta)
        if self.mesh.straight.is_surface:
            return surface_form(V, rest, beta) + mass(V, self.shift)
        return ventcel_form(V, rest, beta, self.kappa, self.sigma) + mass(V.trace, self.shift)


def _unknowns(space: Space, operator: _Operator) -> tuple[Ints, np.ndarray]:
    """The free unknowns on Γ, and whether each of all is fixed, shape (size,)."""
    fixed, on_gamma = np.zeros(space.size, dtype=bool), np.unique(space.trace.cell_dofs)
    fixed[space.trace.cell_dofs[operator.held]] = True
    return on_gamma[~fixed[on_gamma]], fixed


class _Pencil:
    """The two forms of the problem, on the mesh's own cells or on the lifted ones."""

    def __init__(
        self, space: Space, operator: _Operator, geometry: str | Geometry, repeats: bool
    ) -> None:
        self.space, (self.boundary, self._fixed) = space, _unknowns(space, operator)
        with gathering():  # the notes on the parts have been made
            form = operator.shifted_form(space)
        self.form = form.cell_matrices(0, geometry, compact=True)
        if operator.dirichlet:
            Fixed(space, self.form, self._fixed)
        self.mass = mass(space.trace).matrix(0, geometry)[self.boundary][:, self.boundary]
        self.solver = LinearSolver(
            space, self.form, repeats=repeats, is_held=bool(operator.dirichlet)
        )

    def extend(self, flux: Floats, guess: Floats | None = None) -> Floats:
        """The solution (size,) for a load on the boundary's unknowns alone."""
        load = np.zeros(self.space.size)
        load[self.boundary] = flux
        return np.where(self._fixed, 0, self.solver.solve(load, guess=guess))

    def improved(self, values: Floats, traces: Floats) -> tuple[Floats, Floats]:
        """Values, and modes (count, size), by one inverse iteration of `traces` (boundary, count).

        Rayleigh's quotient squares the error that the factors left in them.
        """
        traces = traces * np.sign(traces[np.abs(traces).argmax(axis=0), np.arange(len(values))])
        fluxes = (self.mass @ traces * values).T
        modes = np.array([self.extend(flux) for flux in fluxes])
        on_gamma = modes[:, self.boundary]
        squares = np.sum(on_gamma * (self.mass @ on_gamma.T).T, axis=1)
        quotients = np.sum(fluxes * on_gamma, axis=1) / squares
        order = np.argsort(quotients, kind="stable")
        return quotients[order], (modes / np.sqrt(squares)[:, None])[order]

    def energy(self, values: Floats) -> float:
        local = values[self.space.cell_dofs]
        return float(np.sum(self.form.times(local) * local))


def _estimates(values: Floats, modes: list[Field], operator: _Operator) -> Floats:
    """1.25 |λ − λ⁺| + (k/2 + 1) δ + 3 ρ.

    λ⁺ comes from one inverse iteration of the modes, in degree k + 1 and on the exact domain, and
    δ is the energy that this iteration takes from a mode. Where the mesh resolves the mode, λ⁺ is
    far better than λ. Where it does not, errors fall only as 1/k², and (k/2 + 1) δ is the rest.
    ρ is the energy in details of the coefficients that degree k + 1 does not resolve either.

    At a corner or a part's edge a mode may vary as d^s, and errors then fall as 1/k^(4s). The
    factor k + 1 takes the place of k/2 + 1 there, for s = 1/4: a slit with one Dirichlet side.
    """
    mesh, k, m = modes[0].mesh, modes[0].degree, modes[0].mesh.straight.cell_dim
    memory.require(len(mesh.straight.cells), m, k + 1, stored=False)
    richer = numbered_space(mesh, k + 1)
    # To judge a value from the mesh, the lift's cheaper rules will do.
    lifted = "exact" if operator.geometry == "exact" else lifted_map
    with gathering():  # the notes on the coefficients have been made
        pencil = _Pencil(richer, operator, lifted, repeats=len(modes) > 20)
        form = operator.shifted_form(modes[0].space)
        ripples = unresolved_energy(form, np.array([mode.values for mode in modes]))
    before, after, gains = [], [], []
    shifted = values - operator.floor + operator.shift
    for value, mode in zip(shifted, modes, strict=True):
        x = np.empty(richer.size)
        x[richer.cell_dofs] = mode.on_cells(lattice_points(m, k + 1))
        flux = pencil.mass @ x[pencil.boundary]
        y = pencil.extend(flux, x / value)
        square = flux @ x[pencil.boundary]
        scale = square / (flux @ y[pencil.boundary])
        before.append(scale * flux)
        after.append(scale * y[pencil.boundary])
        gains.append(abs(pencil.energy(x - scale * y)) / square)
    fluxes, traces = np.array(before), np.array(after)
    # Rayleigh–Ritz on the iterates y = A⁻¹ flux, whose energies are flux · y.
    better = 1 / linalg.eigvalsh(traces @ pencil.mass @ traces.T, fluxes @ traces.T)[::-1]

    tail = k + 1 if operator.may_be_singular else k / 2 + 1
    return 1.25 * np.abs(shifted - better) + tail * np.array(gains) + 3 * ripples
