import pytest

from ventcel_core import Annulus, Ellipse, Study, Ventcel, sweep
from ventcel_core.book.law_trials import Trial, cause, isolated_rates, miss_table, trials
from ventcel_core.study.run import Run

SOLUTION = "sin(2*x + y) + y*exp(x)"


def test_trials_hold_each_prediction_against_its_slopes():
    laws = {"l2_bulk": 12, "grad_bulk": 2.3, "l2_surface": 3, "grad_surface": 2, "h1_surface": 2}
    runs = [
        Run(2, 2, h, 1, 1, {norm: h**power for norm, power in laws.items()})
        for h in (0.4, 0.2, 0.1, 0.05)
    ]
    predictions = {"l2_bulk": 12, "grad_bulk": 2, "l2_surface": None, "h1_surface": 2}
    study = Study(runs, references={(2, 2, n): {"predicted": p} for n, p in predictions.items()})
    value, gradient = trials(study)
    assert value.cut_short
    assert value.hit
    assert value.slopes == pytest.approx((12, 12))
    assert gradient.settled
    assert not gradient.cut_short
    assert not gradient.hit
    assert gradient.excess == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("slopes", "cut_short", "isolated", "expected"),
    [
        ((3.5, 3.45), False, 3.1, "two terms"),
        ((3.5, 3.45), False, 3.4, "open"),
        ((3.5, 3.45), False, None, "open"),
        ((2.5, 2.5), False, 3.0, "open"),  # a second, faster term cannot make a rate too slow
        ((3.9, 3.45), False, 3.4, "not settled"),
        ((3.45,), True, 3.4, "round-off"),
        ((), True, 3.0, "round-off"),
    ],
)
def test_causes(slopes, cut_short, isolated, expected):
    miss = Trial(3, 3, "grad_bulk", 3, slopes, cut_short)
    assert not miss.hit
    assert cause(miss, isolated) == expected


def test_the_core_has_the_elements_order_while_the_whole_runs_ahead():
    problem, mesh = Ventcel.from_solution(Annulus(), SOLUTION), Annulus().mesh(0.2)
    found = trials(sweep(problem, 4, 4, meshes=[mesh], refine=2, cache=False))
    alone = isolated_rates(problem, [t for t in found if not t.hit], mesh, 2)
    assert {t.norm: rate for t, rate in alone.items()} == pytest.approx(
        {"l2_bulk": 5, "grad_bulk": 4}, abs=0.1
    )


@pytest.mark.parametrize(
    ("norm", "believed", "true"),
    [
        ("l2_bulk", 3.5, 3.5),
        ("grad_bulk", 2.5, 2.5),
        ("grad_surface", 3, 3),
        ("grad_bulk", 3.5, 2.5),  # the disk's rate, which the test must refute
    ],
)
def test_the_geometry_alone_on_a_quadratic_ellipse(norm, believed, true):
    trial, ellipse = Trial(2, 5, norm, believed, ()), Ellipse()
    alone = isolated_rates(Ventcel.from_solution(ellipse, "y"), [trial], ellipse.mesh(0.2), 1)
    assert alone[trial] == pytest.approx(true, abs=0.1)


def test_no_rate_is_made_from_round_off_or_for_the_elements_on_the_boundary():
    ellipse = Ellipse()
    misses = [Trial(2, 2, "grad_bulk", 2, ()), Trial(2, 2, "grad_surface", 2, ())]
    zero = Ventcel.from_solution(ellipse, "0")
    assert isolated_rates(zero, misses, ellipse.mesh(0.4), 1) == dict.fromkeys(misses)


def test_the_table_lists_misses_with_and_without_a_rate():
    miss = Trial(3, 3, "grad_bulk", 3, (3.9, 3.45))
    lost = Trial(5, 5, "l2_bulk", 6, (), cut_short=True)
    assert miss_table({"flower": {miss: 3.0, lost: None}}).to_csv().splitlines()[1:] == [
        "flower,3,3,∇ in Ω,3,3.45,?,3.0,two terms",
        "flower,5,5,L²(Ω),6,,?,,round-off",
    ]
    assert "No rate misses" in miss_table({"disk": {}}).to_text()
