"""Output on a console that is not UTF-8."""

import io
import sys

import pytest

from ventcel_core import Disk, Ventcel, sweep
from ventcel_core.book.outputs import say, show
from ventcel_core.cli import main
from ventcel_core.report.markup import to_ascii


@pytest.fixture(params=["ascii", "cp1252", "cp437"])
def printed(request, monkeypatch):
    """Calls a function with strict streams in this encoding, and returns what it printed."""

    def call(function, *arguments):
        console = io.TextIOWrapper(io.BytesIO(), encoding=request.param, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", console)
            patch.setattr(sys, "stderr", console)
            function(*arguments)
        return console.buffer.getvalue().decode(request.param)

    return call


@pytest.fixture(scope="module")
def study():
    return sweep(Ventcel.from_solution(Disk(), "y*exp(x)"), 1, 1, [0.6, 0.3], cache=False)


@pytest.mark.parametrize("function", [print, show, lambda study: print(study.table().to_text())])
def test_a_table_is_spelled_out_and_stays_aligned(printed, study, function):
    heading, rule, *rows = printed(function, study).splitlines()[:6]
    assert [row.split("  ")[0] for row in rows[::3]] == ["L2(Omega)", "grad_Gamma on Gamma"]
    assert {len(line) for line in [heading, *rows]} == {len(rule)}


def test_prose_is_spelled_out(printed):
    assert printed(say, "λ on ∂").split() == ["lambda", "on", "d"]


def test_a_command_spells_out_its_help_and_its_refusals(printed):
    for command in ("solve", "study", "eigen"):
        text = printed(main, [command, "--help"])
        assert "--domain" in text and "\\u" not in text
    refusal = printed(main, ["study", "--domain=disk", "--zero-mean", "-f1", "-g1", "-r1", "-k1"])
    assert "int f + int g" in refusal


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("−Δ_Γu + κu", "-Delta_Gamma u + kappa u"),
        ("2×10⁻³ ≤ x² in L²", "2x10^-3 <= x^2 in L2"),
        ("αβ ≠ 2π…", "alpha beta != 2 pi..."),
        ("é.msh", r"\xe9.msh"),
    ],
)
def test_spelling_keeps_the_meaning(text, spelled):
    assert to_ascii(text) == spelled
