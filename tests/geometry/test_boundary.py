import pickle

import numpy as np
import pytest
import sympy

import ventcel_core as v
from ventcel_core.formulas import Formula
from ventcel_core.geometry.boundary import boundary_formula

T = np.linspace(0, 6, 7)


def test_the_normal_and_the_curvature_in_closed_form():
    point = 2 * np.cos(T), np.sin(T)
    speed = np.hypot(2 * np.sin(T), np.cos(T))
    expected = (np.cos(T) + 6 * np.sin(T)) / speed + point[0] * 2 / speed**3
    nx, ny, x, curvature = sympy.symbols("nx n_y x H")
    sources = ["nx + 3ny + x H", "n_x + 3n.y + x*curvature", "n[0] + 3n[1] + x[0]H"]
    for source in [*sources, "n(1) + 3n(2) + H x", nx + 3 * ny + x * curvature]:
        g = pickle.loads(pickle.dumps(boundary_formula(source, v.Ellipse(2, 1), "g")))
        assert g(*point) == pytest.approx(expected)
        assert str(g) == "H*x + nx + 3*ny"
    assert boundary_formula("H + nz", v.Ball(), "g")(0, 0, -1) == pytest.approx(1)
    assert boundary_formula("H + 3nx", v.Annulus(), "g")(0.5, 0) == pytest.approx(-5)
    assert isinstance(boundary_formula("x + r", v.Disk(), "g"), Formula)


def test_data_written_with_the_normal_give_their_solution(tmp_path):
    """For u = x, ∂ₙu = nx and −Δ_Γu = H nx."""
    domain = v.Ellipse()
    derived = v.sweep(v.Ventcel.from_solution(domain, "x"), 2, 2, [0.4], cache=False)
    for g, same in (("H nx + nx + x", True), ("H ny + nx + x", False)):
        study = v.sweep(v.Ventcel(domain, 0, g, exact="x"), 2, 2, [0.4], cache=tmp_path)
        assert (study.runs[0].errors == pytest.approx(derived.runs[0].errors)) == same
    assert len(list(tmp_path.glob("*.json"))) == 2


@pytest.mark.parametrize("source", ["nx", "2n_y", "n[0]", "sin H", "curvature", sympy.Symbol("H")])
def test_they_are_refused_off_the_boundary(source):
    for make in (
        lambda: v.Ventcel(v.Disk(), source, 0),
        lambda: v.Ventcel.from_solution(v.Disk(), source),
        lambda: v.LevelSet(source),
    ):
        with pytest.raises(v.InputError, match="only on the boundary"):
            make()


@pytest.mark.parametrize(
    ("g", "cause"),
    [("nz", "plane"), ("n", "components"), ("n[1]", "ny if.*nx if"), ("H(x)", "for a step")],
)
def test_doubtful_boundary_data_are_refused(g, cause):
    with pytest.raises(v.InputError, match=cause):
        v.Ventcel(v.Disk(), 0, g)
