"""One real number, however it was given."""

import re
from contextlib import suppress
from math import isfinite
from numbers import Complex, Real
from typing import SupportsFloat

import numpy as np
import sympy

from ventcel_core.exceptions import InputError
from ventcel_core.formulas.formula import Formula
from ventcel_core.formulas.limits import bounded_work, checked_size
from ventcel_core.formulas.parser import explained, parse

_REMEDY = "Give one real number, such as 0.5, 2/3 or 1e-3*pi."


def constant(value: object, name: str) -> float:
    """`value` as a finite float; `name` says whose in an error.

    It may be a number of Python or numpy, an array of shape (), or a formula with no variable,
    as text or from sympy.
    """
    text = value if isinstance(value, str) else None
    if text is not None:
        value = _read(text, name)
    elif isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    elif isinstance(value, Formula):
        value = value.expression
    with explained(f"use {name}", text):
        try:
            number = _real(value)
        except OverflowError:
            raise InputError("It is too large to compute with. Keep it below 1e308.") from None
        if not isfinite(number):
            raise InputError(f"It is {number}, which is not finite. {_REMEDY}")
    return number


def _read(text: str, name: str) -> object:
    if re.fullmatch(r"[-+]?(nan|inf|infinity)", text.strip().lower()):
        return float(text)
    with suppress(InputError):  # a variable is refused later, with a better cause than "unknown"
        return parse(text, ("x", "y", "z", "t", "r", "theta"), name)
    return parse(text, (), name)


def _real(value: object) -> float:
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        if value.free_symbols:
            variable = min(map(str, value.free_symbols))
            raise InputError(f"It depends on {variable}, so it is not constant. {_REMEDY}")
        with bounded_work():
            checked_size(value, {})
            return float(value)
    if isinstance(value, bool | np.bool_):
        raise InputError(f"It is {value}, a truth value. {_REMEDY}")
    if isinstance(value, Complex) and not isinstance(value, Real):
        raise InputError(f"It is {value}, a complex number. {_REMEDY}")
    if isinstance(value, np.ndarray):
        raise InputError(f"It is an array of shape {value.shape}. {_REMEDY}")
    if isinstance(value, SupportsFloat):
        with suppress(TypeError, ValueError):
            return float(value)
    raise InputError(f"It is of type {type(value).__name__}. {_REMEDY}")
