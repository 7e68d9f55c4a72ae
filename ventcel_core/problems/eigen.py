"""The eigenvalues λ of −Δu + κu = 0 in Ω, −βΔ_Γu + ∂ₙu + αu = λu on Γ. β = 0 is Steklov's."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral

import numpy as np
from scipy import linalg

from ventcel_core import memory
from ventcel_core.arrays import Floats
from ventcel_core.digits import significant
from ventcel_core.exceptions import InputError, VentcelError
from ventcel_core.fem.assembly import mass
from ventcel_core.fem.field import Field
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.fem.maps import Geometry, mesh_map
from ventcel_core.fem.solvers.lanczos import lowest
from ventcel_core.fem.solvers.linear import LinearSolver
from ventcel_core.fem.space import Space, lagrange_space, numbered_space
from ventcel_core.fem.threads import serial_blas
from ventcel_core.mesh.curved import CurvedMesh
from ventcel_core.notes import gathering, texts
from ventcel_core.problems.equations import checked_coefficient, ventcel_form
from ventcel_core.problems.solution import checked_mesh, note_boundary_layer
from ventcel_core.progress import stage
from ventcel_core.simplex import lattice_points

_ROUND_OFF = 1e-13  # of an eigenvalue of the shifted problem
_TOO_COARSE = "the error may reach the first digit. Use a finer mesh or a higher degree."
_TOO_SMALL = "beside the higher eigenvalues, round-off cannot tell the value from 0."


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """Ascending `values`, repeated by multiplicity, and their `modes`, orthonormal on Γ_h."""

    values: Floats
    modes: list[Field]
    _coefficients: tuple[float, float, float] | None = None
    _notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        shown = (text or "unknown" for text in map(significant, self.values, self.estimates))
        return "\n".join(["Eigenvalues " + ", ".join(shown), *self.notes])

    @cached_property
    def estimates(self) -> Floats:
        """About how far each value may lie from the exact domain's; nan if that is not known.

        They are computed on first use, with one solve of degree k + 1 for each.
        """
        if self._coefficients is not None:
            try:
                with stage("estimating the errors"):
                    estimates = _estimates(self.values, self.modes, *self._coefficients)
                estimates += self.round_off
                estimates[: _constant_modes(self.modes[0].mesh, self._coefficients[2])] = 0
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
        alpha, beta, _ = self._coefficients or (0, 0, 0)
        shifted = self.values - alpha + _shift(self.modes[0].mesh, beta)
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
    alpha: float = 1,
    beta: float = 1,
    kappa: float = 0,
) -> Eigenpairs:
    """The `count` lowest pairs with a_h(u, v) = λ ∫_{Γ_h} u v for all v. α = κ = 0 is allowed."""
    alpha, beta = checked_coefficient(alpha, "alpha"), checked_coefficient(beta, "beta")
    kappa = checked_coefficient(kappa, "kappa")
    with gathering(pass_on=True) as notes:
        space = lagrange_space(checked_mesh(mesh, degree, surface=False), degree)
        note_boundary_layer(space, kappa)
    size = len(np.unique(space.trace.cell_dofs))
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= size:
        raise InputError(
            f"The count is {count!r}, and this mesh has {size} eigenvalues, one for each "
            "unknown on the boundary. Give a whole number from 1 to that, or use a finer mesh."
        )

    with stage("finding eigenvalues") as rename, serial_blas():
        pencil = _Pencil(space, beta, kappa, mesh_map, repeats=True)
        values, traces = lowest(
            lambda flux: pencil.extend(flux)[pencil.boundary],
            pencil.mass,
            int(count),
            lambda found: rename(f"{min(found, count)}/{count} eigenvalues"),
        )
        traces *= np.sign(traces[np.abs(traces).argmax(axis=0), np.arange(count)])
        modes = [pencil.extend(flux) for flux in (pencil.mass @ traces * values).T]
    excess = np.maximum(values - pencil.shift, 0)
    excess[: _constant_modes(mesh, kappa)] = 0
    fields = [Field(space, mode, Lift()) for mode in modes]
    return Eigenpairs(alpha + excess, fields, (alpha, beta, kappa), texts(notes))


class _Pencil:
    """The two forms of the problem, on the mesh's own cells or on the lifted ones."""

    def __init__(
        self,
        space: Space,
        beta: float,
        kappa: float,
        geometry: Geometry,
        repeats: bool,
    ) -> None:
        self.shift = _shift(space.mesh, beta)
        self.space, self.boundary = space, np.unique(space.trace.cell_dofs)
        self.form = ventcel_form(space, self.shift, beta, kappa).cell_matrices(0, geometry)
        self.mass = mass(space.trace).matrix(0, geometry)[self.boundary][:, self.boundary]
        self._solver = LinearSolver(space, self.form, repeats=repeats)

    def extend(self, flux: Floats) -> Floats:
        """The solution (size,) for a load on the boundary's unknowns alone."""
        load = np.zeros(self.space.size)
        load[self.boundary] = flux
        return self._solver.solve(load)

    def energy(self, values: Floats) -> float:
        local = values[self.space.cell_dofs]
        return float(np.sum(np.einsum("cij,cj->ci", self.form.matrices, local) * local))


def _estimates(
    values: Floats, modes: list[Field], alpha: float, beta: float, kappa: float
) -> Floats:
    """1.25 |λ − λ⁺| + (k/2 + 1) δ.

    λ⁺ comes from one inverse iteration of the modes, in degree k + 1 and on the exact domain, and
    δ is the energy that this iteration takes from a mode. Where the mesh resolves the mode, λ⁺ is
    far better than λ. Where it does not, errors fall only as 1/k², and (k/2 + 1) δ is the rest.
    """
    mesh, k, m = modes[0].mesh, modes[0].degree, modes[0].mesh.straight.cell_dim
    memory.require(len(mesh.straight.cells), m, k + 1)
    richer = numbered_space(mesh, k + 1)
    pencil = _Pencil(richer, beta, kappa, lifted_map, repeats=len(modes) > 20)
    before, after, gains = [], [], []
    for mode in modes:
        x = np.empty(richer.size)
        x[richer.cell_dofs] = mode.on_cells(lattice_points(m, k + 1))
        flux = pencil.mass @ x[pencil.boundary]
        y = pencil.extend(flux)
        square = flux @ x[pencil.boundary]
        scale = square / (flux @ y[pencil.boundary])
        before.append(scale * flux)
        after.append(scale * y[pencil.boundary])
        gains.append(abs(pencil.energy(x - scale * y)) / square)
    fluxes, traces = np.array(before), np.array(after)
    # Rayleigh–Ritz on the iterates y = A⁻¹ flux, whose energies are flux · y.
    better = 1 / linalg.eigvalsh(traces @ pencil.mass @ traces.T, fluxes @ traces.T)[::-1]

    return 1.25 * np.abs(values - alpha + pencil.shift - better) + (k / 2 + 1) * np.array(gains)


def _shift(mesh: CurvedMesh, beta: float) -> float:
    """About the first gap. α only moves the spectrum, so this stands in for it."""
    radius = np.ptp(mesh.straight.vertices, axis=0).max() / 2
    return float(1 / radius + beta / radius**2)


def _constant_modes(mesh: CurvedMesh, kappa: float) -> int:
    """How many eigenvalues are exactly α: with κ = 0, one for each piece of Ω."""
    return 0 if kappa else int(mesh.straight.pieces.max()) + 1
