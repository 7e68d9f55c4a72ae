import re

import pytest
import sympy
from sympy import atan2, cos, sqrt

from ventcel_core import Disk, InputError, Ventcel, solve
from ventcel_core.formulas import Formula, parse

x, y, z = sympy.symbols("x y z", real=True)
INDICES = ["x[{}]", "x({})", "x_{}", "x{}", "x{{{}}}", "x_{{{}}}", "X[{}]", "p[{}]", "x [ {} ]"]
INDICES += ["x[[{}]]", "x[:, {}]", "x({},:)", "x[..., {}]"]


@pytest.mark.parametrize("form", INDICES)
def test_an_index_is_read_when_the_counting_is_certain_and_never_multiplied(form):
    at = form.format
    for first in (0, 1):
        a, b, c = at(first), at(first + 1), at(first + 2)
        assert parse(f"1 + {a}**2 + 2*{b}**2", "xy") == 1 + x**2 + 2 * y**2
        assert parse(f"3{a}{c} + sin {b}", "xyz") == 3 * x * z + sympy.sin(y)
    with pytest.raises(InputError, match="y if you count from 0.*x if you count from 1"):
        parse(f"{at(1)}^2", "xy")
    with pytest.raises(InputError, match="z if you count from 0.*y if you count from 1"):
        parse(f"{at(1)} + {at(2)}", "xyz")
    with pytest.raises(InputError, match="no component in 2 dimensions"):
        parse(f"{at(0)} + {at(2)}", "xy")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(x - x0)^2 + (y - x1)^2", "beside a plain coordinate"),
        ("x[0] x", "beside a plain coordinate"),
        ("exp(x0)", "its value if it is a constant"),
        ("x[-1]", "no component"),
        ("x4", "x^4 or 4*x"),
        ("y[0]", "y takes no index"),
        ("y(1)", "y takes no index"),
        ("x[0][1]", "takes no index"),
        ("(2x)[0]", "a product with *"),
        ("x[1 - 1]^2", "a product with *"),
        ("log[10](x)", "log(x)/log(b)"),
        ("p1", "unknown symbol 'p1'"),
        ("rho", "Write r for"),
        ("cos(2φ)", "Write theta"),
    ],
)
def test_other_indices_and_coordinates_are_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(text, "xy")


def test_a_declared_variable_keeps_its_name():
    assert Formula("x - x0 + r", ("x", "y", "x0", "r"))(5, 0, 2, 10) == 13


def test_indexed_data_give_the_solution_of_the_plain_ones():
    mesh = Disk().mesh(0.4).curved(2)
    indexed, plain = (
        solve(Ventcel(Disk(), f, 0), mesh, 2).norms()
        for f in ("1 + x[0]**2 + 2*x[1]**2", lambda x, y: 1 + x**2 + 2 * y**2)
    )
    assert indexed == pytest.approx(plain, rel=1e-12)


def test_polar_coordinates_become_cartesian():
    r, theta = sympy.symbols("r theta", positive=True)
    spellings = ["r^2 cos(3 theta)", "r²cos 3θ", "r rcos(3ϑ)", r**2 * cos(3 * theta)]
    spellings.append(sympy.Derivative(r**3 / 3, r) * cos(3 * sympy.Symbol("θ")))
    for source in spellings:
        assert Formula(source).expression == (x**2 + y**2) * cos(3 * atan2(y, x))
    assert (
        Formula("r", "xyz").expression == Formula(r, "xyz").expression == sqrt(x**2 + y**2 + z**2)
    )
    for source in ("cos θ", cos(theta)):
        with pytest.raises(InputError, match=r"atan2\(y, x\).*acos\(z/r\)"):
            Formula(source, "xyz")
    with pytest.raises(InputError, match="unknown symbol 'r'"):
        Formula("r", "t")


def test_a_solution_in_polar_form_solves_as_its_polynomial():
    mesh = Disk().mesh(0.4).curved(2)
    polar, plain = (
        solve(Ventcel.from_solution(Disk(), u), mesh, 2).errors()
        for u in ("r^4 cos(2θ)", "x^4 - y^4")
    )
    assert polar == pytest.approx(plain, rel=1e-8)
