import ipywidgets
import pytest

from ventcel_core import InputError
from ventcel_core.book.playground import WIDGET, Playground


def l2_rate(playground):
    return playground.table.rows[0][3].value


def test_controls_solve_again_and_a_refusal_is_a_message():
    playground = Playground("disk", order=2, degree=1, size=0.4)
    assert l2_rate(playground) == pytest.approx(2, abs=0.2)

    playground.controls["alpha"].value = 0
    assert playground.table is None and "alert" in playground.message.value
    playground.controls["solution"].value = "<b>x"
    assert "<b>" not in playground.message.value

    playground.controls["kappa"].value = 1
    playground.controls["degree"].value = 2
    playground.controls["solution"].value = "sin(x) + y^3"
    assert l2_rate(playground) == pytest.approx(3, abs=0.2)
    assert "alert" not in playground.message.value


def test_it_displays_without_the_method_that_ipywidgets_7_lacks(monkeypatch):
    shown = []
    monkeypatch.setattr("ventcel_core.book.playground.display", lambda d, **_: shown.append(d))
    own = getattr(ipywidgets.VBox(), "_repr_mimebundle_", dict)()
    monkeypatch.delattr(ipywidgets.Widget, "_repr_mimebundle_", raising=False)
    Playground("disk", order=1, degree=1, size=0.6)._ipython_display_()
    (forms,) = shown
    assert forms.keys() == {WIDGET, "image/png", "text/plain"}
    assert forms[WIDGET] == own.get(WIDGET, forms[WIDGET]) | {"model_id": forms[WIDGET]["model_id"]}


def test_bad_starting_values_are_raised():
    with pytest.raises(InputError):
        Playground("disk", alpha=-1)
