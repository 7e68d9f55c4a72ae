import pytest

from figures import ball, law
from figures.law import Case, Verdict, count, describe_range, plot_verdicts

PLANE, SPACE = (Case(shape, 1, 1, 0, "x + z", 0.5) for shape in ("ellipse", "ellipsoid"))


def verdict(*slopes, case=PLANE):
    return Verdict(case, 2, 3, ("geometry", "l2_bulk", "all"), 3.5, slopes)


@pytest.mark.parametrize("slopes", [(99,), (4.0,), (3.0,), (3.5, 3.71), ()])
def test_a_wrong_rate_or_none_is_a_miss(slopes):
    assert not verdict(*slopes).hit
    assert count([verdict(*slopes)]) == 0


def test_the_last_slope_is_counted_at_both_tolerances():
    verdicts = [verdict(9, 3.35), verdict(3.55)]
    assert (count(verdicts), count(verdicts, 0.1)) == (2, 1)
    assert "$-0.15$ to $+0.05$" in describe_range([*verdicts, verdict()])
    assert describe_range(verdicts, "In space").startswith("In space the distance")
    assert describe_range([], "In space") == "In space there is no such rate."


def test_z_is_zero_in_the_plane_alone():
    assert PLANE.problem.exact(2.0, 3.0) == 2
    assert SPACE.problem.exact(2.0, 3.0, 4.0) == 6


def test_the_picture_hides_no_miss():
    group = [verdict(3.55), verdict(99), verdict(), verdict(3.9, case=SPACE)]
    upper, lower = plot_verdicts({"bulk": group}, {"rest": [verdict(3.4)]}).axes
    marks = {
        round(x, 2): line.get_fillstyle()
        for line in upper.lines
        if line.get_linestyle() == "None"
        for x in line.get_xdata()
    }
    assert marks == {0.55: "full", 0.9: "none", 1.35: "full"}  # less the conjecture's 3; an arrow
    assert {"1 of 3", "0 of 1"} <= {text.get_text() for text in upper.texts}
    assert lower.lines[0].get_xdata() == pytest.approx([-0.1])


@pytest.mark.parametrize("module", [law, ball])
def test_the_module_invents_no_name(module):
    assert not hasattr(module, "no_such_name")
