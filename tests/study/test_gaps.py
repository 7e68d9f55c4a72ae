import pytest
from ventcel_core.study.gaps import gap_rate


@pytest.mark.parametrize(
    ("h", "gaps", "rate"),
    [
        ([0.4, 0.1, 0.2], [1, 1e-3, 8e-3], 3),
        ([0.4, 0.2, 0.1], [4e-11, 1e-11, 1e-15], 2),
        ([0.2, 0.1, 0.1], [2, 1, 1], 1),
        ([0.2, 0.1], [1, 0], None),
        ([0.2], [1], None),
    ],
)
def test_rate_uses_the_two_finest_distinct_sizes_above_round_off(h, gaps, rate):
    assert gap_rate(h, gaps) == pytest.approx(rate)
