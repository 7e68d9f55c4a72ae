"""Calls as release 0.1.0 took them, where today's code makes them otherwise."""

from math import isnan, pi

import numpy as np
import pytest
from ventcel_core.report.show import claim
from ventcel_core.study.gaps import gap_rate
from ventcel_core.study.regularity import last_slope

from ventcel_core import Disk, InputError, Lift, SolveError, SurfaceProblem, Ventcel
from ventcel_core.fem.assembly import load
from ventcel_core.fem.space import lagrange_space
from ventcel_core.problems.equations import checked_coefficient
from ventcel_core.study.cache import Cache
from ventcel_core.study.provenance import solver_versions, source_digest
from ventcel_core.study.task import Outcome, coefficients


def test_an_outcome_is_known_by_its_source(tmp_path):
    assert Outcome(versions=solver_versions()).source == source_digest()
    cache = Cache(tmp_path, "a setting")
    cache.store("ours", Outcome([], ["a note"], [], source_digest()))
    cache.store("theirs", Outcome(source="other code"))
    assert cache.load("ours").notes == ["a note"]
    assert cache.load("theirs") is None


def test_a_load_takes_a_function_of_positions_and_a_lift():
    space = lagrange_space(Disk().mesh(0.5).curved(2), 2)
    assert load(space, lambda x: x[0] ** 2, Lift(), 4).sum() == pytest.approx(pi / 4)


def test_a_claim_takes_its_condition_first(capsys):
    claim(np.ones(2) > 0, "It holds.", measured="By 1.")
    claim(False, "It is left out.", measured="By 2.", applies=False)
    assert capsys.readouterr().out == "> **Finding.** It holds. By 1.\nBy 2.\n"
    with pytest.raises(SolveError, match="It fails"):
        claim(False, "It fails.")


def test_coefficients_are_three_numbers():
    assert coefficients(Ventcel(Disk(), 0, 0, 2, 3, 4)) == (2, 3, 4)
    assert coefficients(SurfaceProblem(Disk(), 0)) == (1, 1, 0)
    with pytest.raises(InputError, match="alpha"):
        checked_coefficient(-1, "alpha")


def test_a_missing_slope_is_none_or_nan_as_it_was():
    assert gap_rate([0.4, 0.2, 0.1], [4e-3, 1e-3, 1e-16]) == pytest.approx(2)
    assert gap_rate([0.4, 0.2], [1e-3, 0]) is None
    assert isnan(last_slope([Disk().mesh(0.5)], [1.0]))
