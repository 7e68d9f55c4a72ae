"""Refusing data that is not finite everywhere. `load` now integrates all that is integrable."""

import numpy as np

from ventcel_core.arrays import Floats
from ventcel_core.data.features import features
from ventcel_core.data.singularities import singularities
from ventcel_core.exceptions import InputError
from ventcel_core.formulas import Formula
from ventcel_core.mesh.curved import CurvedMesh


def refuse_poles(formula: Formula, mesh: CurvedMesh) -> None:
    """Raise `InputError` if the formula is found to be unbounded on Ω, or on Γ for a surface."""
    domain, is_surface = mesh.straight.domain, mesh.straight.is_surface
    for pole in (feature for feature in features(formula.expression) if feature.kind == "pole"):
        for at in singularities(formula, pole.part, domain, is_surface):
            near, nearer = (abs(formula(*(at.point + t * mesh.straight.h))) for t in (1e-2, 1e-5))
            if not at.is_bounded(0) or (not at.allows(1) and nearer > 1.2 * near):
                raise not_finite(formula.name, at.point)


def finite(values: Floats, positions: Floats, name: str) -> Floats:
    """`values` (..., cells, q), taken at `positions` (n, cells, q), unless one is not finite."""
    if not np.isfinite(values).all():
        where = np.argwhere(~np.isfinite(values))[0][values.ndim - positions.ndim + 1 :]
        raise not_finite(name, positions[:, *where])
    return values


def not_finite(name: str, point: Floats) -> InputError:
    """The error for data that has no finite value at `point` (n,)."""
    place = ", ".join(f"{x:.4g}" for x in point)
    return InputError(
        f"The value of {name} is not finite at ({place}), a point of the domain. Look for a "
        "division by zero, a root or logarithm of a negative number, or an overflow."
    )
