"""Two special cases of `study.slope`."""

from collections.abc import Sequence
from math import isnan, nan

from ventcel_core.mesh.straight import Mesh
from ventcel_core.study.rates import ROUND_OFF, slope


def gap_rate(h: Sequence[float], gaps: Sequence[float]) -> float | None:
    """The slope between the two finest sizes whose gaps exceed ROUND_OFF; None without two."""
    rate = slope(h, [max(gap, 0) for gap in gaps], floor=ROUND_OFF)
    return None if isnan(rate) else rate


def last_slope(meshes: Sequence[Mesh], values: Sequence[float]) -> float:
    """The exponent p in |value| ≈ C hᵖ, from the last two meshes; NaN if they do not fix it."""
    return slope(meshes[-2:], values[-2:]) if len(meshes) > 1 else nan
