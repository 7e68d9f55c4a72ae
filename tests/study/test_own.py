"""A sweep of the user's own function."""

from functools import partial

import numpy as np
import pytest
import sympy

from ventcel_core import (
    Ball,
    Disk,
    InputError,
    SolveError,
    Study,
    eigenpairs,
    lagrange_space,
    load,
    mass,
    stiffness,
    sweep,
)
from ventcel_core.study.fingerprint import Unknowable, fingerprint

U = "y e^x"
CASES = {"orders": 2, "degrees": [1, 2], "sizes": 0.5, "refine": 2, "domain": Disk()}


def ventcel(mesh, k):
    V = lagrange_space(mesh, k)
    form = stiffness(V) + stiffness(V.trace) + mass(V.trace)
    return form.solve(load(V, f"-{U}") + load(V.trace, f"{U} (3 + 4x - y^2)"))


def test_it_gives_the_errors_of_the_named_problem_and_predicts_nothing(problem, tmp_path):
    own, named = sweep(ventcel, **CASES, exact=U), sweep(problem, 2, [1, 2], 0.5, refine=2)
    for ours, theirs in zip(own.runs, named.runs, strict=True):
        assert ours.errors == pytest.approx(theirs.errors, rel=1e-8) and ours.dofs == theirs.dofs
    assert own.predicted(2, 2, "l2_bulk") is None and not own.estimated
    own.save(tmp_path / "own.json")
    assert repr(Study.load(tmp_path / "own.json")) == repr(own) and own.plot().axes


def test_with_no_solution_errors_are_estimated():
    study = sweep(ventcel, **CASES)
    assert study.estimated and study.rate(2, 2, "l2_surface") == pytest.approx(3, abs=0.2)


def test_a_field_on_the_surface_takes_the_place_of_the_trace():
    def pair(mesh, k):
        V, Q = lagrange_space(mesh, k), lagrange_space(mesh.boundary, k)
        return V.field(V.interpolate(1)), Q.field(Q.interpolate(2))

    errors = sweep(pair, **CASES, exact=[0, 0]).runs[-1].errors
    assert [errors["l2_bulk"], errors["l2_surface"]] == pytest.approx(np.sqrt([np.pi, 8 * np.pi]))


def test_a_function_may_measure_its_own_errors():
    def gap(mesh, k):
        return {"$gap_1": abs(eigenpairs(mesh, k, 2).values[1] - 2)}

    study = sweep(gap, 1, 1, meshes=Ball().mesh(0.5, surface=True), refine=2, surface=True)
    assert study.rate(1, 1, "$gap_1") == pytest.approx(2, abs=0.1) and not study.estimated
    assert r"\$gap\_1" in study.table().to_latex()


def test_workers_and_the_cache(tmp_path):
    first = sweep(lambda mesh, k: ventcel(mesh, k), **CASES, exact=U, jobs=2, cache=tmp_path)
    again = sweep(lambda mesh, k: ventcel(mesh, k), **CASES, exact=U, cache=tmp_path)
    assert again.runs == first.runs and len(first.runs) == 6  # their seconds too
    other = sweep(lambda mesh, k: ventcel(mesh, k), **CASES, exact="x", cache=tmp_path)
    assert other.runs[0].errors != first.runs[0].errors


SOURCE = """
import numpy as np
from scipy.sparse.linalg import spsolve
from ventcel_core import Disk
SCALE, TABLE, DOMAIN = 2, np.arange(3.0), Disk(1)
def helper(n, shift=1): return n and helper(n - 1) + np.sin(shift)
def make(factor):
    def f(mesh, k):
        return [spsolve, DOMAIN, lambda: SCALE * TABLE * helper(k) * factor + 5, {"a", "b"}]
    return f
f = make(3)
"""


def of(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return fingerprint(namespace["f"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 2,", "= 2.5,"),
        ("arange(3.0)", "arange(4.0)"),
        ("Disk(1)", "Disk(2)"),
        ("shift=1", "shift=2"),
        ("np.sin", "np.cos"),
        ("make(3)", "make(4)"),
        ("+ 5", "- 5"),
        ("+ 5", "+ 6"),
        ("import spsolve", "import cg as spsolve"),
    ],
)
def test_any_change_that_a_function_can_feel_changes_its_key(old, new):
    assert of(SOURCE) == of(f"# moved down\nunused = 1\n{SOURCE}") != of(SOURCE.replace(old, new))


def test_files_modules_and_formulas_are_part_of_the_key(tmp_path):
    path, module = tmp_path / "data.txt", type(np)("mine")
    keys = []
    for text, number, symbol in ("1", 1, "x"), ("2", 1, "x"), ("2", 2, "x"), ("2", 2, "y"):
        path.write_text(text)
        module.number = number
        keys.append(
            repr(fingerprint(partial(lambda u: (path, module.number), sympy.Symbol(symbol))))
        )
    assert len(set(keys)) == 4


def test_what_cannot_be_known_is_not_cached_and_says_so(tmp_path):
    class Settings:
        degree = 1

    def importing():
        import conftest  # noqa: F401

    for part in Settings, Settings(), np.random.default_rng().random, importing:
        with pytest.raises(Unknowable):
            fingerprint(part)
    with pytest.warns(UserWarning, match="Nothing is cached"):
        sweep(lambda mesh, k: ventcel(mesh, Settings.degree), **CASES, cache=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("function", "options", "error", "cause"),
    [
        (lambda mesh: 0, {}, InputError, r"Cannot call <lambda>\(mesh, degree\)"),
        (ventcel, {"domain": None}, InputError, "domain=Disk"),
        (ventcel, {"exact": "q"}, InputError, "q"),
        (ventcel, {"exact": [U, U]}, InputError, "one for each"),
        (ventcel, {"lift": "hybrid"}, InputError, "lagrange_space"),
        (lambda mesh, k: ventcel(mesh, k).values, {}, InputError, "returned a ndarray"),
        (lambda mesh, k: {"e": np.nan}, {}, InputError, "finite"),
        (lambda mesh, k: ventcel(Disk().mesh(0.7).curved(1), k), {}, InputError, "another mesh"),
        (lambda mesh, k: 1 / 0, {}, SolveError, r"line \d+ \(ZeroDivisionError"),
    ],
)
def test_mistakes_are_named(function, options, error, cause):
    with pytest.raises(error, match=cause):
        sweep(function, **CASES | options)


@pytest.mark.parametrize("use", ["take(mine)", "getattr(mine, 'num' + 'ber')"])
def test_a_module_is_followed_into_the_functions_that_it_is_handed_to(use):
    namespace = {"__name__": "__main__", "mine": type(np)("mine")}
    exec(f"def take(module): return module.number\ndef f(): return {use}", namespace)
    keys = []
    for namespace["mine"].number in 1, 2, 1:
        keys.append(fingerprint(namespace["f"]))
    assert keys[0] == keys[2] != keys[1]


@pytest.mark.parametrize(
    "value", ["np.load(f'{k}.npy')", "open(k + '.txt')", "os.environ['A']", "eval('A')"]
)
def test_values_from_outside_the_code_cannot_be_known(value):
    with pytest.raises(Unknowable, match="values from"):
        of(f"import os, numpy as np\ndef f(mesh, k): return {value}")


def test_our_load_is_not_numpys():
    assert of("import numpy as np, ventcel_core as v\ndef f(V): return np.sum(v.load(V, 1))")


def test_a_file_with_a_computed_name_is_read_anew(tmp_path):
    def reading(mesh, k):
        return {"e": np.loadtxt(tmp_path / f"{k}.txt")}

    for number in 1, 2:
        (tmp_path / "1.txt").write_text(str(number))
        with pytest.warns(UserWarning, match="Nothing is cached.*loadtxt.*outside the function"):
            study = sweep(reading, 1, 1, [0.7, 0.5], domain=Disk(), cache=tmp_path / "cache")
        assert study.runs[0].errors == {"e": number}


def test_one_mesh_is_enough_for_errors_but_not_for_fields():
    one = {"orders": 1, "degrees": 1, "sizes": 0.5, "domain": Disk()}
    assert sweep(lambda mesh, k: {"e": 2}, **one).runs[0].errors == {"e": 2}
    with pytest.raises(InputError, match="there is only one"):
        sweep(ventcel, **one)


def test_given_meshes_tell_the_domain_and_the_surface():
    def dimension(mesh, k):
        return {"m": mesh.straight.cell_dim}

    mesh = Disk().mesh(0.5)
    assert sweep(dimension, 1, 1, meshes=mesh.boundary).runs[0].errors == {"m": 1}
    with pytest.raises(InputError, match="straight"):
        sweep(dimension, 1, 1, meshes=mesh.curved(2))


def test_an_error_may_not_take_the_name_of_a_column():
    with pytest.raises(InputError, match="named 'h'"):
        sweep(lambda mesh, k: {"e": 1, "h": mesh.straight.h}, **CASES)
