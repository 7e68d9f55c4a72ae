import random
import re
import sys

import numpy as np
import pytest
import sympy
from sympy import E, Rational, cos, exp, log, pi, sin, sqrt

from ventcel_core import InputError
from ventcel_core.formulas import Formula, limits, parse

x, y, z = sympy.symbols("x y z", real=True)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "spellings, expected",
    [
        (["x^2", "x**2", "x²", "x^{2}", " x ^ 2\n", "𝑥²", "xx", "x^2.0"], x**2),
        (["2x", "2 x", "2·x", "2×x", "x*2", "+2x", "--2x", "2\u00a0x", "\ufeff2x"], 2 * x),
        (["2(x+1)", "2[x+1]", "(2)(x+1)"], 2 * x + 2),
        (["xy", "x y", "x(y)", "(x)y"], x * y),
        (["ye^x", "y·eˣ", "y exp(x)", "e^x y", "y*E**x", "y*np.exp(x)", "yexp x"], y * exp(x)),
        (["-x^2", "−x²", "–x**2"], -(x**2)),
        (["x^-1", "x⁻¹", "1÷x"], 1 / x),
        (["e^-x^2", "exp(-x²)"], exp(-(x**2))),
        (["3x^2y", "3x²y", "3 x^2 y"], 3 * x**2 * y),
        (["sin^2(x)", "sin²x", "sin(x)^2", "Sin[x]^2"], sin(x) ** 2),
        (["sin 2x cos y", "sin(2x)cos(y)", "sin 2x * cos y"], sin(2 * x) * cos(y)),
        (["ln(πx)", "log(pi x)", "ln(Pi*x)"], log(pi * x)),
        (["√3/2", "sqrt(3)/2", "½√(3)", "3^(1/2)/2"], sqrt(3) / 2),
        (["||x|-y|", "abs(Abs(x) - y)"], abs(abs(x) - y)),
        (["2|x||y|"], 2 * abs(x) * abs(y)),
        (["1e-3", ".001", "1.E-3"], sympy.Float(0.001)),
        (["2e-x"], 2 * E - x),
        (["pow(x, 3)/y", "x.^3./y", "x(x^2)/y", "x^2(x)/y"], x**3 / y),
        (["2^3^2"], 512),
        (["1/2/3", "1/2*1/3"], Rational(1, 6)),
        (["x-y-z"], x - y - z),
        (["arcsinh(x) + atan2(y, x)"], sympy.asinh(x) + sympy.atan2(y, x)),
        (["log10(100) + log2(8) + max(1, 2, 3)"], 8),
    ],
    ids=str,
)
def test_formulas_are_read_as_people_type_them(spellings, expected):
    for text in spellings:
        assert parse(text) == expected


@pytest.mark.parametrize(
    "text, message",
    [
        ("1/2x", "(1/2)*x or 1/(2*x)"),
        ("y/2(x+1)", "(y/2)*(x+1) or y/(2*(x+1))"),
        ("e^2x", "e^(2*x) or (e^2)*x"),
        ("e^xy", "e^(x*y) or (e^x)*y"),
        ("x^1/2", "x^(1/2)"),
        ("x2", "x^2 or 2*x"),
        ("(x+1)2", "(x+1)*2 or (x+1)^2"),
        ("1,5", "with a point"),
        ("sin(1,5)", "with a point"),
        ("1½", "decimal"),
        ("sin x y", "sin(x*y) or sin(x)*y"),
        ("sin x/2", "sin(x/2)"),
        ("√2x", "√(2*x) or √(2)*x"),
        ("sin^-1(x)", "asin"),
        ("a*x", "unknown symbol 'a'"),
        ("x + z", "unknown symbol 'z'"),
        ("sin pi*x", "sin(pi*x)"),
        ("cos 5 * theta", "cos(5 *theta)"),
        ("sin x*y", "sin(x*y)"),
        ("cos ½θ", "whole argument"),
        ("e(-x)", "exp(…)"),
        ("theta(x - 1)", "for a step"),
        ("r(theta)", "r alone"),
        ("rx", "unknown symbol 'rx'"),
        ("re(x)", "unknown symbol 're'"),
        ("1.5 e-3", "power of ten"),
        ("1e -3", "power of ten"),
        ("log(x, 2)", "log(x)/log(b)"),
        ("yex", "unknown symbol 'yex'"),
        ("__import__('os')", "unknown symbol '__import__'"),
        ("x.real", "character '.'"),
        ("x^2 + y^2 = 1", "one expression"),
        (" ", "empty"),
        ("(x", "where ')' belongs"),
        ("x +* y", "'*' stands after 'x +'"),
        ("atan2(x)", "two arguments"),
        ("besselj(1e8, 1e8)", "its order"),
        ("sqrt(-1)", "complex"),
        ("x + (-8)^(1/3)", "complex"),
        ("x/0", "not finite"),
        ("1e999", "not finite"),
        ("9**9**9**9", "too large"),
        ("sin(exp(exp(exp(9))))", "too large"),
        ("exp(10^14*log(2x))", "too large"),
        ("(9999^(9999x))^(9999/x)", "too large"),
        ("((x+y)^999)^999", "exponents"),
        ("(" * 500 + "x" + ")" * 500, "too deep"),
        ("x^" * 500 + "x", "too deep"),
        ("sin " * 500 + "x", "too deep"),
        ("x+" * limits.MAX_LENGTH + "x", "too long"),
    ],
    ids=lambda text: text[:24],
)
def test_what_is_ambiguous_wrong_or_too_costly_is_explained(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(text, ("x", "y"))


def test_sympy_is_stopped_when_its_steps_run_out(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 10_000)
    with pytest.raises(InputError, match="too costly"):
        parse("+".join(f"sin({n}x)" for n in range(200)))
    assert sys.getprofile() is None
    assert parse("x + 1") == x + 1


def test_random_formulas_mean_what_python_makes_of_them():
    rng, point = random.Random(0), {"x": 0.3, "y": 0.7}

    def draw(depth):
        if depth == 0:
            return rng.choice(["x", "y", "2", "0.37", "pi"])
        shape = rng.choice(["{}+{}", "{}-{}", "{}*{}", "{}/(3+sin({}))", "-({})**2", "cos({})"])
        return shape.format(draw(depth - 1), draw(rng.randrange(depth)))

    for text in (draw(4) for _ in range(60)):
        expected = eval(text, {"sin": np.sin, "cos": np.cos, "pi": np.pi}, point)
        formula = Formula(text)
        assert formula(*point.values()) == pytest.approx(expected, rel=1e-12, abs=1e-13)
        assert Formula(str(formula))(*point.values()) == pytest.approx(expected, abs=1e-11)


def test_random_text_is_read_or_refused():
    rng, outcomes = random.Random(0), set()
    pieces = [*"xxyye0129+-*/^()|,. ²√π½=\0é", "**", "1e308", "sin", "ln", "tanh(", "max(", "abs"]
    for _ in range(1500):
        try:
            formula = Formula("".join(rng.choices(pieces, k=rng.randrange(1, 9))))
            assert formula.hessian([0.0, 0.3, -2.0], 0.7).shape == (2, 2, 3)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
