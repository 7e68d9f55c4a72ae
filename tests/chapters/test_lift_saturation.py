import pytest

from figures import lift_saturation
from figures.lift_saturation import transport_errors
from ventcel_core import Ball, Disk, Ellipse, Ventcel, assemble
from ventcel_core.formulas import Formula


@pytest.mark.parametrize("lift", ["paper", "elliott-ranner", "hybrid"])
@pytest.mark.parametrize("domain", [Ellipse(), Ball()], ids=str)
def test_transport_is_the_error_of_a_function_that_the_space_holds(domain, lift):
    problem, curved = Ventcel.from_solution(domain, "x*y + x"), domain.mesh(0.5).curved(2)
    system = assemble(problem, curved, 4, lift)
    errors = system.solution(problem.exact(*system.nodes.T)).errors(extra_degree=4)
    for norm, value in transport_errors(problem.exact, curved, lift).items():
        assert value == pytest.approx(errors[norm], rel=0.01)


def test_a_constant_is_not_changed():
    errors = transport_errors(Formula(3, ("x", "y")), Disk().mesh(0.5).curved(2), "elliott-ranner")
    assert errors == {"l2_bulk": 0, "grad_bulk": 0}


def test_transport_does_not_depend_on_how_many_points_are_taken_at_once(monkeypatch):
    u, curved = Formula("y*exp(x)", ("x", "y")), Ellipse().mesh(0.5).curved(2)
    together = transport_errors(u, curved, "hybrid")
    monkeypatch.setattr(lift_saturation, "_POINTS_AT_ONCE", 1)
    assert transport_errors(u, curved, "hybrid") == pytest.approx(together, rel=1e-9)


def test_the_released_path_still_leads_here():
    from ventcel_core.study.displacement import transport_errors as released

    assert released is transport_errors
