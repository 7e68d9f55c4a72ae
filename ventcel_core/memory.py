"""How much memory a solve will need, and how much there is."""

import os
from math import comb, nan

import psutil

from ventcel_core import cgroups
from ventcel_core.exceptions import InputError

OVERRIDE = "VENTCEL_MAX_MEMORY"
GIGABYTE = 1e9
BYTES_PER_MATRIX_ENTRY = 26  # peaks near 21 were measured, at k = 4 in space and k = 6 in the plane
BYTES_PER_NODE = 80
BYTES_PER_CELL = 1500


def needed_bytes(cells: float, cell_dim: int, degree: int, stored: bool = True) -> float:
    """A rough peak for a solve with elements of this degree on so many `cell_dim`-simplices.

    Unless all cells' matrices are `stored`, it is the least that any problem may need.
    """
    nodes = comb(cell_dim + degree, degree)
    if stored or degree > {3: 4}.get(cell_dim, 0):  # the solver then keeps its own matrices
        return cells * (BYTES_PER_MATRIX_ENTRY * nodes**2 + BYTES_PER_CELL)
    return cells * (BYTES_PER_NODE * nodes + BYTES_PER_CELL)


def budget() -> float:
    """The bytes we may use: `VENTCEL_MAX_MEMORY` (in GB), or the machine's or container's."""
    text = os.environ.get(OVERRIDE, "").strip()
    if not text:
        return min(float(psutil.virtual_memory().total), cgroups.memory_limit())
    try:
        gigabytes = float(text.upper().removesuffix("B").removesuffix("G"))
    except ValueError:
        gigabytes = nan
    if not gigabytes > 0:
        raise InputError(f"{OVERRIDE} is {text!r}. Set it to a positive number of GB, or unset it.")
    return gigabytes * GIGABYTE


def require(cells: float, cell_dim: int, degree: int, stored: bool = True) -> None:
    """Raise `InputError` if such a solve would not fit in the budget."""
    needed, allowed = needed_bytes(cells, cell_dim, degree, stored), budget()
    if needed > allowed:
        raise InputError(
            f"About {cells:.2g} cells of degree {degree} need an estimated "
            f"{needed / GIGABYTE:.3g} GB of memory, and the limit is {allowed / GIGABYTE:.3g} GB. "
            f"Use a coarser mesh{' or a lower degree' * (degree > 1)}; to override the limit, "
            f"set the environment variable {OVERRIDE} to a number of GB."
        )
