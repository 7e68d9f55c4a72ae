from math import pi
from pathlib import Path

import numpy as np
import pytest

from ventcel_core import InputError
from ventcel_core.book.kinds import read_value

POINTS = list[list[float]] | None
SETTINGS = list[tuple[str, float, float, float]]


@pytest.mark.parametrize(
    ("kind", "meant", "forms"),
    [
        (bool, False, [False, "false", "FALSE", "no", "off", 0, np.False_]),
        (bool, True, [True, "true", " Yes", 1]),
        (int, 2, [2, "2", 2.0, np.int64(2), np.array(2)]),
        (float, 0.1, [0.1, "1e-1", "1/10", ".1"]),
        (float, 2 * pi, ["2 pi", "2*pi"]),
        (str, "1e-07", [1e-7]),
        (str, "[x] (y, z)", ["[x] (y, z)"]),
        (str, abs, [abs]),
        (str | None, None, [None, "none", "null", ""]),
        (str | None, Path("a"), [Path("a")]),
        (list[int], [2], [2, "2", "[2]", "2,", "(2,)"]),
        (list[int], [1, 2], ["[1, 2]", "1,2", "1 2", "[1 2]", "1;2", "(1, 2)", range(1, 3)]),
        (list[float], [0.5, 0.25], ["1/2, 1/4", "1/2 1/4", ["5e-1", 0.25], np.array([0.5, 0.25])]),
        (list[float], [0.5], ["1 - 0.5", "(1 + 1)/(2 + 2)", "min(0.5, 1)"]),
        (list[float] | None, [], [[], (), None, "[]", "[ ]", "", "null"]),
        (list[str], ["disk", "kite"], ["disk,kite", "disk kite", "[disk, kite]", "'disk', 'kite'"]),
        (list[str], ["ellipse:a=2,b=1", "max(x, y)"], ["ellipse:a=2,b=1, max(x, y)"]),
        (list[str], ["(x - 1) (x y - 2)"], ["(x - 1) (x y - 2)"]),
        (list[str], ["C:\\my a.msh", "b, c.msh"], ['[C:\\my a.msh, "b, c.msh"]']),
        (tuple[float, float], [2, 1], ["2,1", (2, 1)]),
        (POINTS, [[0.5, -1]], [[0.5, -1], "0.5,-1", "0.5 -1", "[[1/2, -1]]", "(0.5, -1)"]),
        (POINTS, [[0, 0], [1, 2]], ["(0,0),(1,2)", "0,0; 1,2", "[0 0; 1 2]", [[0, 0], "1,2"]]),
        (SETTINGS, [["disk", 1, 0.5, 0]], ["disk,1,1/2,0", "[[disk, 1, 5e-1, 0]]"]),
    ],
)
def test_a_value_reads_the_same_however_it_is_typed(kind, meant, forms):
    for form in [*forms, meant]:
        assert repr(read_value(form, kind, "p")) == repr(meant), form


@pytest.mark.parametrize(
    ("kind", "advice", "forms"),
    [
        (bool, "true or false", ["flase", 2, [True]]),
        (int, "a whole number", [2.5, -1, True, "two", "1,2", "1 2", [1, 2], None]),
        (
            float,
            "a number, such as 0.5",
            ["0,5", "[1, 2]", [1], None, "x", "0.1 0.2", float("nan"), True, "", {}],
        ),
        (str, "text", [None, True, ["x"]]),
        (list[int], r'written like "\[1, 2\]"', ["[1, 2", "1,,2", [1.5], [], None, [[1, 2]]]),
        (list[int], "whole numbers", ["3-1", "[1][2]", "1..3", "1:3", {1: 2}]),
        (list[float], "commas between numbers", ["0,4 0,2", "pi/4 pi/8", "2 pi"]),
        (tuple[float, float], "2 numbers", [1, "1,2,3"]),
        (SETTINGS, "lists", ["disk", "disk,1,1", [["disk", 1, 1, "x"]]]),
    ],
)
def test_a_refusal_says_what_to_type(kind, advice, forms):
    for form in forms:
        with pytest.raises(InputError, match=f"The parameter p is .*{advice}"):
            pytest.fail(f"{form!r} was read as {read_value(form, kind, 'p')!r}")
