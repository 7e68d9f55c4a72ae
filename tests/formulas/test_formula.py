import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy

from ventcel_core import InputError
from ventcel_core.formulas import Formula
from ventcel_core.formulas.tokens import FUNCTIONS

x, y = sympy.symbols("x y")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("source", ["y e^x", y * sympy.exp(x), Formula("y e^x")], ids=type)
def test_values_and_derivatives_in_closed_form(source):
    u, a, b = Formula(source), np.linspace(-1, 1, 3)[:, None], np.arange(4)
    value, plain = b * np.exp(a), np.exp(a) + 0 * b
    assert u(a, b) == pytest.approx(value)
    assert u.diff("y")(a, b) == pytest.approx(plain)
    assert u.gradient(a, b) == pytest.approx(np.array([value, plain]))
    assert u.hessian(a, b) == pytest.approx(np.array([[value, plain], [plain, 0 * plain]]))
    assert all(map(np.allclose, u.value_and_gradient(a, b), (value, u.gradient(a, b))))


@pytest.mark.parametrize("number", [3, 0.1 + 0.2, np.float32(0.5), np.int64(-2), 10**30])
def test_a_number_keeps_every_digit_and_takes_the_shape_of_the_points(number):
    for formula in (Formula(number), Formula(str(Formula(number)))):
        assert np.array_equal(formula(np.zeros(3), 0), np.full(3, float(number)))


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"sign"}))
def test_every_function_has_the_slope_of_its_values(name):
    two = name.endswith(("tan2", "besselj", "besseli", "min", "max", "pow"))
    formula = Formula(f"{name}({'2, ' * two}{'1 + ' * name.endswith('cosh')}x^3/y)")
    slope = (formula(0.6 + 1e-6, 0.9) - formula(0.6 - 1e-6, 0.9)) / 2e-6
    assert formula.gradient(0.6, 0.9)[0] == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize(
    "source, curvatures",
    [
        ("|x|^3", [24, 0, 24]),
        ("|x|^2.5", [7.5, 0, 7.5]),
        ("max(x, 0)^3", [0, 0, 24]),
        ("(x^2 + y^2)^2", [192, 0, 192]),
        (sympy.Piecewise((x**3, x > 0), (0, True)), [0, 0, 24]),
        (sympy.Derivative(x**4 / 4, x), [-24, 0, 24]),
    ],
    ids=str,
)
def test_second_derivatives_that_exist_are_found(source, curvatures):
    assert Formula(source).hessian([-4, 0, 4], 0)[0, 0] == pytest.approx(curvatures)


@pytest.mark.parametrize("text", ["|x|", "min(x, y)", "x sign(x - 1)", "abs(log(x))"])
def test_a_kink_has_values_and_no_second_derivative(text):
    assert np.isfinite(Formula(text)(0.5, 0.7))
    with pytest.raises(InputError, match="kink"):
        Formula(text).hessian(0.5, 0.7)


def test_values_that_are_not_finite_come_back_without_a_warning():
    assert not np.isfinite(Formula("1/x + sqrt(y) + exp(x)")([0, 1, 1e9], [1, -1, 1])).any()


def test_derivatives_that_blow_up_are_refused():
    with pytest.raises(InputError, match="derivative of u.*too costly"):
        Formula("sin(x*" * 38 + "y" + ")" * 38, name="u").hessian(0, 0)


@pytest.mark.parametrize(
    "source, cause",
    [
        (sympy.Symbol("a") * x, "unknown symbol 'a'"),
        (sympy.Function("mine")(x), "mine, which cannot be evaluated"),
        (sympy.I * x, "complex"),
        (float("inf"), "not finite"),
        (float("nan"), "not finite"),
        (10**400, "too large"),
        (1j, "type complex"),
        (None, "type NoneType"),
        (x > 1, "type StrictGreaterThan"),
        (sympy.ImmutableMatrix([x]), "Matrix"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_other_sources_are_refused_by_name(source, cause):
    with pytest.raises(InputError, match=f"Cannot use f. .*{cause}"):
        Formula(source, name="f")


def test_a_formula_serves_several_threads_and_can_be_pickled_after_use():
    formula = Formula("x^3 y")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: formula.hessian(n, 1)[0, 0], range(8))) == [*range(0, 48, 6)]
    assert pickle.loads(pickle.dumps(formula)).hessian(2, 1)[0, 1] == 12
