"""A chapter knows whether its parameters are its own, and makes its findings only then."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from ventcel_core import InputError, SolveError
from ventcel_core.book import chapter, finding, near, open_chapter, own_parameters, show
from ventcel_core.report import Table

RECORD = {
    "default": {"sizes": [0.2, 0.1], "beta": 1, "out": "a.csv"},
    "quick": {"sizes": [0.4]},
    "free": ["out"],
}


@pytest.fixture
def opened(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.ipynb").write_text(json.dumps({"metadata": {"ventcel": RECORD}}))

    def open_with(name="mine", **values):
        open_chapter(name, RECORD["default"] | values)

    return open_with


@pytest.mark.parametrize(
    ("values", "profiles"),
    [
        ({}, {"default", "full"}),
        ({"sizes": "0.2, 0.1", "beta": "2/2", "out": "b.csv"}, {"default", "full"}),
        ({"sizes": [0.4]}, {"quick"}),
        ({"sizes": [0.4], "beta": 2}, set()),
    ],
)
def test_the_profiles_that_the_parameters_match(opened, values, profiles):
    opened(**values)
    assert {name for name in chapter.PROFILES if own_parameters(name)} == profiles
    assert own_parameters() == bool(profiles)


def test_a_parameter_has_the_kind_of_its_default_unless_the_call_gives_one(opened):
    values = {"sizes": "1/2", "beta": "0.5"}  # a copy that lacks `out`
    open_chapter("mine", values)
    assert values == {"sizes": [0.5], "beta": 0.5}
    with pytest.raises(InputError, match="beta is '1 \\+ x', but must be a number"):
        opened(beta="1 + x")
    open_chapter("mine", {"beta": "1 + x"}, beta=str)
    with pytest.raises(InputError, match="is not set"):
        open_chapter("mine", {})


def test_a_chapter_with_no_record_asserts_its_findings(opened):
    opened("new", beta=7)
    with pytest.raises(SolveError, match="Check 2 fails"):
        finding("It holds.", True, [True, False])


def test_other_parameters_get_the_measurements_and_no_conclusions(opened, capsys):
    opened(beta=2)
    finding("It holds.", False, measured="Rate 2.")
    finding("It holds.", False, measured=lambda: {}[3])
    finding("An identity.", True, when=True)
    show(Table(["a"], []), caption="Rates.", conclusion="They are high.")
    shown = capsys.readouterr().out
    assert shown.startswith("Rate 2.\n*The book's conclusion") and shown.endswith("Rates.\n")
    assert "It holds" not in shown and "**Finding.** An identity." in shown


def test_a_finding_needs_a_check(opened):
    opened()
    with pytest.raises(InputError):
        finding("It holds.")


def test_near_compares_entry_by_entry_and_never_passes_a_missing_value():
    assert (np.array([1.3, 1.75, np.nan]) == near(1.5)).tolist() == [True, False, False]
    assert ([2.05, None] == near([2, 3], 0.1)).tolist() == [True, False]  # noqa: SIM300
    assert (np.array([1.3, 2, np.nan]) != near(1.5)).tolist() == [False, True, False]


def test_a_cell_says_once_that_its_conclusions_are_left_out(monkeypatch, capsys):
    for cell in 1, 1, 2:
        shell = SimpleNamespace(execution_count=cell)
        monkeypatch.setattr("ventcel_core.book.findings.shell", lambda shell=shell: shell)
        finding("It holds.", False, when=False)
    assert capsys.readouterr().out.count("left out") == 2
