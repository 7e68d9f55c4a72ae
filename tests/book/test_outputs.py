import numpy as np
import pytest
from ventcel_core.report.show import claim

from ventcel_core import InputError, SolveError
from ventcel_core.book import show
from ventcel_core.report.tables import Table


def test_a_true_claim_is_a_finding(capsys):
    claim(np.array([1, 2]) > 0, "All are positive.", measured=lambda: "The least is 1.")
    assert capsys.readouterr().out == "> **Finding.** All are positive. The least is 1.\n"


@pytest.mark.parametrize("condition", [False, [True, False], lambda: np.nan < 1, iter([False])])
def test_a_false_claim_raises(condition):
    with pytest.raises(SolveError, match="It holds. Rate 2."):
        claim(condition, "It holds.", measured="Rate 2.")


@pytest.mark.parametrize("condition", [[], None, 2.5, "yes"])
def test_a_claim_must_check_something(condition):
    with pytest.raises(InputError):
        claim(condition, "It holds.")


def test_a_claim_that_does_not_apply_is_neither_checked_nor_made(capsys):
    claim(lambda: 1 / 0, "It holds.", measured="Rate 2.", applies=False)
    assert capsys.readouterr().out == "Rate 2.\n"


@pytest.mark.parametrize("options", [{"name": "tab-a"}, {"name": "a b", "caption": "A."}])
def test_a_label_that_could_not_be_linked_is_refused(options):
    with pytest.raises(InputError):
        show(Table(["a"], [[1]]), **options)
