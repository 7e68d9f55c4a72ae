import tracemalloc
import warnings

import numpy as np
import pytest
import sympy
from cvxopt import cholmod
from scipy import linalg, sparse

from ventcel_core import (
    AccuracyWarning,
    Ball,
    Disk,
    InputError,
    SolveError,
    lagrange_space,
    load,
    load_in_time,
    mass,
    reaction,
    stiffness,
    time_steps,
)
from ventcel_core.fem.solvers import linear
from ventcel_core.fem.time.bdf import coefficients
from ventcel_core.formulas import Formula
from ventcel_core.formulas.time import separated

ORDERS = range(1, 6)
ONE, ZERO = sparse.eye_array(1), 0 * sparse.eye_array(1)
long_steps = pytest.mark.filterwarnings("ignore:.*steps are too long")


@pytest.fixture(scope="module")
def V():
    return lagrange_space(Disk().mesh(0.5).curved(2), 2)


def forms(V, beta=1):
    return mass(V) + mass(V.trace), stiffness(V) + stiffness(V.trace, beta)


def test_the_coefficients_are_the_tabulated_ones():
    assert coefficients(2)[0] == pytest.approx([3 / 2, -2, 1 / 2])
    assert 60 * coefficients(5)[0] == pytest.approx([137, -300, 300, -200, 75, -12])
    assert list(coefficients(3)[1]) == [3, -3, 1]


@long_steps
@pytest.mark.parametrize("order", ORDERS)
def test_every_step_has_the_full_order_however_stiff_the_mode(order):
    """Prothero and Robinson's problem, on which one-step starts lose order."""
    stiffness = np.logspace(-2, 8, 21)
    A, M = sparse.diags_array(stiffness), sparse.eye_array(21)

    def worst(count):
        def source(t):
            u = np.cos(2 * t + 1)
            return -2 * np.sin(2 * t + 1) + stiffness * u + u**3

        start, cubic = np.full(21, np.cos(1)), lambda t, u: -(u**3)
        steps = time_steps(M, A, start, 1, count, order, source=source, reaction=cubic)
        return max(np.abs(u - np.cos(2 * t + 1)).max() for t, u in steps)

    assert np.log2(worst(80) / worst(160)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("order", ORDERS)
def test_rough_initial_values_keep_the_order_and_do_not_overshoot(V, order):
    M, A = forms(V)
    start = np.sign(V.nodes[:, 0] - 0.2)
    exact = linalg.expm(-linalg.solve(M.matrix().toarray(), A.matrix().toarray())) @ start
    coarse, fine = (
        np.array([u for _, u in time_steps(M, A, start, 1, n, order)]) for n in (80, 160)
    )
    ratio = np.abs(coarse[-1] - exact).max() / np.abs(fine[-1] - exact).max()
    assert np.log2(ratio) == pytest.approx(order, abs=0.4)
    assert np.abs(coarse).max() < 1.1


@pytest.mark.parametrize("beta", [0, 1, 1e10])
@pytest.mark.parametrize("order", [1, 5])
def test_heat_is_conserved_with_one_factorisation(V, order, beta, monkeypatch):
    made, numeric = [], cholmod.numeric
    monkeypatch.setattr(cholmod, "numeric", lambda *given: made.append(1) or numeric(*given))
    M, A = forms(V, beta)
    heats = [(M @ u).sum() for _, u in time_steps(M, A, V.interpolate("e^x"), 1, 60, order)]
    assert np.ptp(heats) < 1e-13 * heats[0] and len(made) == 1


def test_matrices_and_the_iterative_solver_agree_with_the_factorisation(monkeypatch):
    V = lagrange_space(Ball().mesh(0.6).curved(2), 2)
    (M, A), start = forms(V), V.interpolate("x + z^2")
    direct = time_steps(M, A, start, 0.1, 8).last()
    assert time_steps(M.matrix(), A, start, 0.1, 8).last() == pytest.approx(direct, abs=1e-12)
    monkeypatch.setitem(linear.REPEATED_DIRECT_LIMIT, 3, 0)
    assert time_steps(M, A, start, 0.1, 8).last() == pytest.approx(direct, abs=1e-12)


def test_matrices_need_not_be_symmetric():
    turn = np.array([[0, 1], [-1, 0]])
    assert time_steps(np.eye(2), turn, [1, 0], 1, 100, 5).last() == pytest.approx(
        [np.cos(1), np.sin(1)], abs=1e-9
    )


@pytest.mark.parametrize("value", ["1 + 2t", lambda x, y, t: 1 + 2 * t])
def test_dirichlet_values_follow_the_time(V, value):
    given = {"reaction": reaction(V, 2), "dirichlet": {"piece1": value}}
    steps = time_steps(mass(V), stiffness(V), np.ones(V.size), 1, 6, 1, **given)
    assert all(u == pytest.approx(1 + 2 * t, abs=1e-11) for t, u in steps)


def test_memory_does_not_grow_with_the_steps():
    # Vectors must outweigh the interpreter's own garbage, which varies by tens of kilobytes.
    V = lagrange_space(Disk().mesh(0.1).curved(2), 2)

    def peak(count):
        steps = time_steps(*forms(V), V.interpolate("x"), 1, count, source=load_in_time(V, "x t"))
        tracemalloc.start()
        steps.last()
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(20)
    assert peak(400) < peak(20) + 20 * 8 * V.size


@long_steps
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("F, time", [(np.square, 1), (np.exp, 1 / np.e)])
def test_a_blow_up_names_its_time(order, F, time):
    with pytest.raises(SolveError, match="blows up at t = ") as caught:
        time_steps(ONE, ZERO, [1], 2, 1000, order, reaction=lambda t, u: F(u)).last()
    assert float(str(caught.value).split()[7][:-1]) == pytest.approx(time, abs=0.02)


@long_steps
@pytest.mark.parametrize("order", ORDERS)
def test_an_unstable_run_is_an_error(order):
    with pytest.raises(SolveError, match="steps are too long"):
        time_steps(ONE, ZERO, [1], 1, 50, order, reaction=lambda t, u: -200 * u).last()


def test_fast_growth_that_a_source_drives_is_no_blow_up():
    pushed = lambda t: [6e9 * t**5 + 1e9 * t**6]  # noqa: E731
    steps = time_steps(ONE, ZERO, [0], 1, 200, source=pushed, reaction=lambda t, u: -u)
    assert steps.last() == pytest.approx([1e9], rel=1e-4)


@pytest.mark.parametrize("order", ORDERS)
def test_a_source_and_a_reaction_may_reuse_their_array(order):
    shared = np.zeros(1)
    terms = {
        "source": lambda t: np.add(t, [0.5], out=shared),
        "reaction": lambda t, u: np.add(0 * u, 0.5, out=shared),
    }
    assert time_steps(ONE, ONE, [0], 1, 10, order, **terms).last() == pytest.approx([1], abs=1e-3)


def test_growth_that_outruns_the_steps_asks_for_more(V):
    M, A = forms(V)
    with pytest.raises(SolveError, match="take more steps"):
        time_steps(M, A - 20 * M, np.ones(V.size), 1, 10)


def test_a_load_in_time_divides(V):
    assert (load_in_time(V, "4t") / 2)(1) == pytest.approx(load(V, 2))


def test_long_steps_and_few_steps_are_noted():
    with pytest.warns(AccuracyWarning, match="too long to follow"):
        time_steps(ONE, ONE, [0], 10, 30, source=lambda t: [np.sin(4 * t)]).last()
    with pytest.warns(AccuracyWarning, match="order in time is 1"):
        assert time_steps(ONE, ONE, [1], 1, 1).last() == pytest.approx([1 / 2])


@pytest.mark.parametrize("order", ORDERS)
def test_data_is_never_asked_for_beyond_the_run(order):
    asked = []
    time_steps(ONE, ONE, [0], 1, order + 1, order, source=lambda t: asked.append(t) or [0]).last()
    assert min(asked) > 0 and max(asked) == 1


@pytest.mark.parametrize(
    "f, is_separated",
    [
        ("x t + sin(t) y^2 + 3", True),
        ("exp(-t) cos(x - 2t) (1 + y t)^2", True),
        ("exp(-30 ((x - t)^2 + y^2))", False),
        ("|x - t|", False),
        ("(sin(x + t) - sin(t))/x", True),
        ("exp(800 (x - t - 0.8))", False),
    ],
)
def test_a_load_in_time_is_the_load_of_each_time(V, f, is_separated):
    whole = Formula(f, "xyt").expression
    assert (separated(whole) is not None) == is_separated
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        for space in (V, V.trace):
            expected = load(space, whole.subs(sympy.Symbol("t", real=True), sympy.Rational(3, 10)))
            assert load_in_time(space, f)(0.3) == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_loads_in_time_take_parts_normals_functions_and_fields(V):
    total = load_in_time(V.trace, "t nx x") + 2 * load_in_time(V, lambda x, y, t: t * t + 0 * x)
    assert total(3).sum() == pytest.approx(21 * np.pi)
    assert load_in_time(V, V.field(np.ones(V.size)))(5).sum() == pytest.approx(np.pi)
    by_part = load_in_time(V.trace, {"piece1": "sqrt(1 + t H)"})
    assert (by_part - load_in_time(V.trace, 1))(8).sum() == pytest.approx(4 * np.pi)


@pytest.mark.parametrize(
    "f, words",
    [
        ("|t - 0.31|", "not be smooth at t = 0.31"),
        ("1/sqrt(t)", "not be smooth at t = 0"),
        ("exp(-((t - 0.512)/0.0001)^2)", "faster than the steps near t = 0.5"),
        ("x sin(100 pi t)", "faster than the steps"),
        ("cos(x - 100 pi t)", "faster than the steps"),
        ("exp(-50 ((x - 40 t + 20.4)^2 + y^2))", "faster than the steps"),
    ],
)
def test_what_the_steps_would_miss_is_noted(V, f, words):
    with pytest.warns(AccuracyWarning, match=words):
        time_steps(*forms(V), np.zeros(V.size), 1, 50, source=load_in_time(V, f))


def test_a_source_that_moves_slowly_is_not_noted(V):
    source = load_in_time(V, "exp(-2 ((x - cos(t))^2 + (y - sin(t))^2))/(1 + t)")
    assert len(time_steps(*forms(V), np.zeros(V.size), 1, 50, source=source)) == 51


@pytest.mark.parametrize("f", ["1/(t - 0.505)", "x/(t - 0.505)^2", "exp(x/(0.505 - t))"])
def test_a_pole_between_two_steps_is_refused(V, f):
    with pytest.raises(InputError, match=r"not finite at t = 0\.505"):
        time_steps(*forms(V), np.zeros(V.size), 1, 50, source=load_in_time(V, f))


@pytest.mark.parametrize("geometry", ["mesh", "exact"])
def test_a_linear_reaction_is_the_mass(V, geometry):
    u = V.interpolate("sin(x + 2y)")
    for space in (V, V.trace):
        expected = mass(space).matrix(geometry=geometry) @ u
        for F in ("u", lambda u: u):
            assert reaction(space, F, geometry=geometry)(0, u) == pytest.approx(expected, abs=1e-15)


def test_a_reaction_takes_several_unknowns_the_place_and_the_time(V):
    v, w = np.full(V.size, 2.0), V.field(np.full(V.size, 3.0))
    term = reaction(V.trace, "t v^2 w x nx H", "v w", geometry="exact")
    assert term(0.5, v, w).sum() == pytest.approx(6 * np.pi)


def test_a_reaction_that_jumps_in_space_is_noted(V):
    with pytest.warns(AccuracyWarning, match="not smooth in space"):
        reaction(V, "sign(x - 0.1) u")


@pytest.mark.parametrize(
    "change, words",
    [
        ({"until": 0}, "final time is 0"),
        ({"until": np.nan}, "not finite"),
        ({"steps": 2.5}, "number of steps is 2.5"),
        ({"order": 6}, "from 1 to 5"),
        ({"initial": [1, 2]}, r"shape \(1,\)"),
        ({"initial": [np.inf]}, "not finite"),
        ({"M": np.ones((1, 2))}, "square matrices"),
        ({"M": np.eye(2)}, "one shape"),
        ({"source": [1.0]}, "function of t"),
        ({"source": lambda t: [1, 2]}, "source's entries at t"),
        ({"reaction": lambda t, u: 1}, "reaction's entries"),
        ({"reaction": lambda t, u: np.emath.sqrt(u - 0.9)}, "at t = .* are complex"),
        ({"reaction": lambda t, u: u if t < 0.5 else None}, "reaction's entries at t = 0.5"),
        ({"dirichlet": {"x = 0": 1}}, "Give two forms"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    given = {"M": ONE, "A": ONE, "initial": [1], "until": 1, "steps": 50} | change
    with pytest.raises(InputError, match=words):
        time_steps(**given).last()


def test_bad_terms_name_their_cause(V):
    zero = np.zeros(V.size)
    for make, words in [
        (lambda: reaction(V, "u v"), "unknown symbol 'v'"),
        (lambda: reaction(V, "x", "x"), "distinct names"),
        (lambda: reaction(V, lambda u, v: u)(0, zero), r"must take the arrays \(u\)"),
        (lambda: load_in_time(V, lambda x, y: x), r"must take \(x, y, t\)"),
        (lambda: load_in_time(V, "t") + reaction(V, "u"), "reactions to reactions"),
        (lambda: load_in_time(V, "sqrt(x + 2 - t)")(2), "At t = 2: .* not finite"),
        (lambda: stiffness(V, "1 + t"), "no coefficient"),
        (lambda: time_steps(*forms(V), zero, 1, 9, reaction=reaction(V, "log(u)")), "for u = 0"),
        (lambda: time_steps(*forms(V), zero, 1, 9, source=reaction(V, "u")).last(), "a reaction"),
    ]:
        with pytest.raises(InputError, match=words):
            make()
