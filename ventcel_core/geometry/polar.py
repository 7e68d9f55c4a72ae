"""Plane domains whose boundary is given by its distance from the origin, r(θ)."""

from math import pi
from typing import NoReturn

import numpy as np

from ventcel_core.exceptions import InputError
from ventcel_core.geometry.curves import ParametricCurve

_ANGLES = 2**14


class PolarCurve(ParametricCurve):
    """The domain r < R(θ), for a `radius` R that is a number or a formula in theta.

    R must be smooth, positive and 2π-periodic. The angle may also be called t or phi.
    """

    def __init__(self, radius: object) -> None:
        import sympy

        from ventcel_core.formulas import Formula

        read = Formula(radius, ("theta", "t", "phi"), "the radius r(theta)")
        angles = read.expression.free_symbols
        if len(angles) > 1:
            raise InputError(
                f"The radius {read} holds two angles. Call the angle theta throughout."
            )
        theta, t = sympy.symbols("theta t", real=True)
        self.radius = Formula(
            read.expression.xreplace(dict.fromkeys(angles, theta)), ["theta"], read.name
        )
        self._check_radius()
        length = self.radius.expression.xreplace({theta: t})
        super().__init__(length * sympy.cos(t), length * sympy.sin(t))

    def __repr__(self) -> str:
        return f"PolarCurve({str(self.radius)!r})"

    def __str__(self) -> str:
        return f"r = {self.radius}"

    def _check_radius(self) -> None:
        theta = np.linspace(0, 2 * pi, _ANGLES, endpoint=False)
        turn, next_turn = self.radius(theta), self.radius(theta + 2 * pi)
        if not (finite := np.isfinite(turn)).all():
            self._refuse(f"has no finite radius at theta = {theta[~finite][0]:.4g}")
        gaps = np.nan_to_num(np.abs(next_turn - turn), nan=np.inf)
        if gaps.max() > 1e-9 * np.abs(turn).max():
            i = gaps.argmax()
            self._refuse(
                f"is not 2π-periodic: r is {turn[i]:.10g} at theta = {theta[i]:.4g}, and "
                f"{next_turn[i]:.10g} one turn later"
            )
        if turn.min() <= 1e-12 * np.abs(turn).max():
            self._refuse(
                f"has a radius that is not positive: r is {turn.min():.4g} at "
                f"theta = {theta[turn.argmin()]:.4g}"
            )
        self.radius.hessian(0.0)  # refuses a kink under the name that was typed

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(
            f"The curve {self} {fault.replace(' t = ', ' theta = ')}. Give a smooth, positive "
            "radius with period 2π, such as r = 1 + 0.3 cos(5 theta)."
        )
