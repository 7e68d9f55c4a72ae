import pytest

from ventcel_core import (
    Disk,
    Ellipse,
    InputError,
    Lift,
    Ventcel,
    parse_domain,
    predicted_rate,
    sweep,
)
from ventcel_core.book import paper
from ventcel_core.study.law import is_round

NORMS = ["l2_bulk", "grad_bulk", "l2_surface", "grad_surface"]


@pytest.mark.parametrize(
    ("r", "k", "options", "rates"),
    [
        (1, 4, {}, [2, 1.5, 2, 2]),
        (2, 4, {}, [3.5, 2.5, 4, 3]),
        (2, 4, {"domain": Disk()}, [4, 3.5, 4, 4]),
        (3, 2, {}, [3, 2, 3, 2]),
        (4, 5, {"domain": Ellipse()}, [5.5, 4.5, 6, 5]),
        (3, 2, {"placement": "paper"}, [2.5, 1.5, 3, 2]),
        (3, 4, {"lift": "elliott-ranner"}, [2.5, 1.5, None, None]),
        (2, 4, {"surface": True, "lift": "hybrid"}, [None, None, 4, 3]),
        (4, 4, {"placement": "gmsh"}, [None] * 4),
        (3, 4, {"lift": Lift("paper", 2)}, [None] * 4),
    ],
)
def test_the_law(r, k, options, rates):
    assert [predicted_rate(r, k, norm, **options) for norm in NORMS] == rates


def test_the_law_explains_every_published_rate():
    for entry in paper.published():
        options = {"placement": "gmsh", "surface": entry.experiment == "sphere"}
        predicted = predicted_rate(entry.r, entry.k, entry.norm, Disk(), **options)
        assert predicted == pytest.approx(entry.paper, abs=0.25), entry


def test_robin_conditions_lose_order_on_the_boundary():
    problem = Ventcel.from_solution(Ellipse(), "y*exp(x)", beta=0)
    study = sweep(problem, [1, 2], 4, [0.2, 0.07], cache=False)
    assert [study.predicted(2, 4, norm) for norm in NORMS] == [3.5, 2.5, 3, 2]
    for key in study.keys:
        assert study.rate(*key) == pytest.approx(study.predicted(*key), abs=0.2), key


@pytest.mark.parametrize(
    "text", ["ball", "annulus", "ellipse:a=2,b=2", "(x-100)^2+y^2-0.01", "(x^2+y^2-1)(x^2+y^2-4)"]
)
def test_round_domains(text):
    assert is_round(parse_domain(text))


@pytest.mark.parametrize(
    "text", ["ellipse:a=1.001,b=1", "torus", "ellipsoid", "(x^2+y^2-4)(x^2+4y^2-1)"]
)
def test_other_domains(text):
    assert not is_round(parse_domain(text))


@pytest.mark.parametrize("case", [(0, 1, "l2_bulk"), (1, 1.5, "l2_bulk"), (1, 1, "h2")])
def test_a_meaningless_case_is_refused(case):
    with pytest.raises(InputError):
        predicted_rate(*case)


@pytest.mark.parametrize("placement", ["gmsh", "paper"])
def test_robin_conditions_feel_the_cubic_loss_on_the_boundary(placement):
    problem = Ventcel.from_solution(Disk(), "y*exp(x)", beta=0)
    study = sweep(problem, 3, [2, 3], [0.06, 0.03], placement=placement, cache=False)
    assert [study.predicted(3, 2, norm) for norm in NORMS] == [2.5, 1.5, 2, 1]
    for key in study.keys:
        assert study.rate(*key) == pytest.approx(study.predicted(*key), abs=0.2), key
