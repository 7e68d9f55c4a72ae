"""Whether the polar angle θ breaks a plane level set: it jumps at θ = ±π, and is undefined at 0."""

import numpy as np

from ventcel_core.exceptions import InputError
from ventcel_core.formulas import Formula
from ventcel_core.geometry.factors import Factored
from ventcel_core.geometry.shape import dot

_CUT = -np.logspace(-15, 15, 6001)  # the negative x axis, in steps of about 1%
_SIDES = np.array([[0.0], [-0.0]])  # the y for which θ = π and θ = −π


@np.errstate(all="ignore")
def check_origin(level: Formula | Factored, name: str) -> None:
    """Refuse a formula that tends to values of both signs at the origin, as r − cos 2θ does."""
    circle = 1e-100 * np.exp(2j * np.pi * np.arange(720) / 720)
    values = level(circle.real, circle.imag)
    if (values > 1e-50).any() and (values < -1e-50).any():
        raise InputError(
            f"The boundary of {name} < 0 is not smooth: it runs into the origin, where the formula "
            "has no value. If it gives r as a function of theta, keep that radius positive."
        )


@np.errstate(all="ignore")
def check_cut(level: Formula | Factored, name: str) -> None:
    """Refuse a boundary that crosses the negative x axis with a step or a corner, however small."""
    inside = level(_CUT, _SIDES) < 0
    side, i = np.nonzero(inside[:, 1:] != inside[:, :-1])
    near, far = _CUT[i], _CUT[i + 1]
    for _ in range(50):
        middle = (near + far) / 2
        same = (level(middle, _SIDES[side, 0]) < 0) == inside[side, i]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    value, gradient = level.value_and_gradient(near, _SIDES)
    slope = np.sqrt(dot(gradient, gradient))
    step = np.ptp(value / slope, axis=0) / -near
    corner = np.ptp(gradient / slope, axis=1).max(axis=0)
    if (broken := np.maximum(step, corner) > 1e-9).any():
        raise InputError(
            f"The boundary of {name} < 0 is not smooth at ({near[broken][0]:.6g}, 0), where theta "
            "jumps from π to −π. Give a formula that is 2π-periodic in theta, as cos(5 theta) is."
        )
