import subprocess
import sys

import pytest

import ventcel_core as v


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("disk", lambda: v.Disk()),
        (" Ball ", lambda: v.Ball()),
        ("disk:radius=0.1,y=-2e3", lambda: v.Disk(0.1, (0, -2000))),
        ("ellipse:a=1.5,b=1", lambda: v.Ellipse()),
        ("ellipse: b = 1/3, a = 2,", lambda: v.Ellipse(2, 1 / 3)),
        ("ellipsoid:a=1.4,b=1,c=0.8", lambda: v.Ellipsoid()),
        ("annulus:inner=0.1", lambda: v.Annulus(0.1, 1)),
        ("torus:major=1,minor=0.4", lambda: v.Torus()),
        ("flower", lambda: v.Flower()),
        ("kite", lambda: v.Kite()),
        ("curve:x=2cos(t),y=sin(t)", lambda: v.ParametricCurve("2*cos(t)", "sin(t)")),
        ("r = 2 + cos(3 theta)", lambda: v.PolarCurve("2 + cos(3t)")),
        ("r(θ)=2+cos 3θ", lambda: v.PolarCurve("2 + cos(3 phi)")),
        ("r < 2", lambda: v.PolarCurve(2)),
        ("r^2 - 1", lambda: v.LevelSet("x[0]^2 + x[1]^2 - 1")),
        ("-0.25 + x² + y²", lambda: v.LevelSet("x**2 + y**2 - 0.25")),
    ],
)
def test_text_and_repr_both_give_the_domain_back(text, expected):
    domain = v.parse_domain(text)
    assert domain == expected()
    assert v.parse_domain(str(domain)) == domain
    assert (
        eval(repr(domain), {name: getattr(v, name) for name in [type(domain).__name__]}) == domain
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("elipse", "Did you mean 'ellipse'"),
        ("disc:radius=2", "Did you mean 'disk'"),
        ("sphere", "Did you mean 'ball'"),
        ("ellipse(2, 1)", "ellipse:a=2,b=1"),
        ("square", "Give one of disk"),
        ("", "Give one of disk"),
        (None, "Give a name"),
        ("ellipse:c=1", "cannot take 'c=1'"),
        ("ellipse:2,1", "cannot take"),
        ("ellipse:a=1,a=2", "each value once"),
        ("kite:a=1", "no values"),
        ("ellipse:a=-1", "positive"),
        ("ball:radius=nan", "finite"),
        ("disk:x=inf", "finite"),
        ("disk:x=1e20", "round-off"),
        ("ellipse:a=two", "unknown symbol"),
        ("annulus:inner=1", "empty"),
        ("torus:minor=2", "no hole"),
        ("curve:x=cos(t)", "needs x and y"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(v.InputError, match=message):
        v.parse_domain(text)


def test_a_required_dimension_is_kept():
    with pytest.raises(v.InputError, match="3D domain"):
        v.parse_domain("ball", dim=2)
    with pytest.raises(v.InputError, match="unbounded"):
        v.parse_domain("x^2 + y^2 - 1", dim=3)


def test_a_named_shape_is_meshed_without_importing_sympy_or_gmsh():
    script = (
        "import sys, ventcel_core; ventcel_core.parse_domain('ellipse:a=2').mesh(0.5);"
        "sys.exit(bool({'sympy', 'matplotlib', 'gmsh'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
