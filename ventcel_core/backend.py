"""The one way up from the core to `report`, for methods such as `plot()` and `save()`."""

from types import ModuleType


def report() -> ModuleType:
    """The functions that draw, tabulate and save. Each loads its libraries on first use."""
    from ventcel_core.report import methods

    return methods
