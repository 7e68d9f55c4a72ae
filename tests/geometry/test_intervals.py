import numpy as np
import pytest
import sympy

from ventcel_core.formulas import Formula
from ventcel_core.formulas.tokens import FUNCTIONS
from ventcel_core.geometry.intervals import enclose

x, y = sympy.symbols("x y", real=True)
TWO = ("tan2", "besselj", "besseli", "min", "max", "pow")
SOURCES = [
    *(f"{name}({'2, ' * name.endswith(TWO)}x - y/2)" for name in FUNCTIONS if "arc" not in name),
    *(
        bessel(order, 2 * x)
        for bessel in (sympy.besselj, sympy.bessely, sympy.besseli, sympy.besselk)
        for order in (0, -3, 0.5, -0.5, -1.5)
    ),
    *(function(x * y) for function in (sympy.Heaviside, sympy.erfc, sympy.coth)),
    sympy.Piecewise((x, (x > 0) & (y <= 1)), (5 + y, (x * y < -1) | (y > 2)), (-7, True)),
    "x^3 y - 2/x + y^(-2) + 1/min(-x, 1)",
    "sin(3x) cos(x y)",
    "sqrt(x) - ln(y) + asin(x/2)",
    "abs(x)^y + cosh(x - y) tanh(y)",
    "atan2(y, x) + acos(x) + erf(y) + tan(x)",
    "max(abs(x) - 1, 0)^3 + min(x, y, x y)",
]


@pytest.mark.parametrize("source", SOURCES, ids=str)
def test_intervals_hold_every_value_and_shrink_with_the_box(source):
    random, formula = np.random.default_rng(0), Formula(source)
    lower = random.uniform(-3, 3, (2, 400))
    lower[:, :40] = lower[:, :40].round()  # ends that fall on poles and jumps
    upper = lower + 10 ** random.uniform(-3, 1, (2, 400))
    ((low, high),) = enclose([formula.expression], np.array([lower, upper]))
    values = formula(*random.uniform(lower, upper, (50, 2, 400)).swapaxes(0, 1))
    assert np.isfinite(values).mean() > 0.05
    assert np.all(((low <= values) & (values <= high)) | np.isnan(values))

    ((low, high),) = enclose([formula.expression], np.array([upper, upper + 1e-9]))
    defined = np.isfinite(formula(*upper))
    assert np.quantile((high - low)[defined], 0.9) < 1e-5


def test_what_is_unknown_may_take_any_value():
    unknown = [sympy.gamma(x), sympy.Symbol("t") + x, sympy.besselj(x, y), sympy.DiracDelta(x)]
    bounds = enclose(unknown, np.array([[[1.0], [1.0]], [[2.0], [2.0]]]))
    assert bounds[..., 0].tolist() == [[-np.inf, np.inf]] * 4
