from decimal import Decimal
from fractions import Fraction
from math import pi, sqrt

import numpy as np
import pytest
import sympy

from ventcel_core import Annulus, Ball, Disk, Ellipse, InputError, parse_domain
from ventcel_core.formulas import Formula, constant


@pytest.mark.parametrize(
    ("spellings", "number"),
    [
        (["2/3", "⅔", Fraction(2, 3), sympy.Rational(2, 3), Formula("2/3")], 2 / 3),
        (["pi", "π", "4 atan(1)", sympy.pi, np.array(pi), np.float64(pi)], pi),
        (["1e-3*pi"], 1e-3 * pi),
        (["0.1", Decimal("0.1"), sympy.Float(0.1)], 0.1),
        (["-2", -2, np.int8(-2), np.float32(-2), np.array(-2)], -2),
        (["√2", sympy.sqrt(2)], sqrt(2)),
    ],
)
def test_a_constant_is_the_same_float_however_it_is_given(spellings, number):
    for value in spellings:
        assert type(constant(value, "alpha")) is float
        assert constant(value, "alpha") == number


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("2x", "depends on x"),
        (sympy.Symbol("a"), "depends on a"),
        ("two", "unknown symbol 'two'. Use numbers, pi, e"),
        ("--inf", "unknown symbol"),
        ("1,5", "with a point"),
        ("sqrt(-1)", "complex"),
        (sympy.I, "complex"),
        (np.complex128(1j), "complex"),
        ("nan", "not finite"),
        ("1/0", "not finite"),
        (np.inf, "not finite"),
        (sympy.oo, "not finite"),
        (10**400, "too large"),
        (True, "truth value"),
        (np.array(False), "truth value"),
        (np.ones(1), r"shape \(1,\)"),
        ([1.0], "type list"),
        (None, "type NoneType"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_not_one_real_number_is_refused_by_name(value, cause):
    with pytest.raises(InputError, match=f"alpha.*{cause}"):
        constant(value, "alpha")


def test_shapes_take_constants():
    assert Disk("2/3", ("1/2", sympy.pi)) == Disk(2 / 3, (0.5, pi))
    assert parse_domain("disk:radius=2/3,x=1/2,y=pi") == Disk(2 / 3, (0.5, pi))
    assert Ellipse(sympy.sqrt(2), np.array(1)) == Ellipse(sqrt(2), 1)
    assert Annulus(Fraction(1, 3), "pi") == Annulus(1 / 3, pi)
    with pytest.raises(InputError, match="radius.*shape"):
        Ball(np.ones(3))
    with pytest.raises(InputError, match="center.*complex"):
        Disk(1, np.array([1j, 0]))
    with pytest.raises(InputError, match="2 finite coordinates"):
        Disk(1, "12")
