import numpy as np
import pytest

from figures.law import plot_law
from ventcel_core import InputError
from ventcel_core.book import Trial, miss_table

HIT = Trial(1, 1, "l2_bulk", 2, (1.9, 2.0))
MISS = Trial(3, 3, "grad_bulk", 3, (3.9, 3.45))
LOST = Trial(5, 5, "l2_bulk", 6, (), cut_short=True)


def test_each_rate_is_drawn_once_at_its_height_over_its_square():
    ax = plot_law({"disk": [HIT, LOST], "flower": [MISS]}).axes[0]
    marks = {y: (x, line.get_fillstyle()) for line in ax.lines for x, y in line.get_xydata()}
    assert {y: fill for y, (_, fill) in marks.items()} == {2.0: "full", 3.45: "none"}
    assert np.abs([marks[2.0][0] - 2, marks[3.45][0] - 3]).max() < 0.25
    assert sorted(square.get_xy() for square in ax.patches) == [(1.75, 1.75), (2.75, 2.75)]
    (histogram,) = ax.child_axes
    assert histogram.get_title() == "1 of 2 within ¼"
    assert sum(bar.get_height() for bar in histogram.containers[0]) == 2


def test_a_picture_needs_a_rate():
    with pytest.raises(InputError, match="no rate"):
        plot_law({"disk": [LOST]})


def test_the_released_path_still_gives_the_picture_and_the_table():
    from ventcel_core.report import law

    assert (law.plot_law, law.miss_table) == (plot_law, miss_table)
