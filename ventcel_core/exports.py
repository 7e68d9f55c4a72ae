"""The supported names of a package, each imported on first use.

So `ventcel --help` loads no numerical library, and a table needs no matplotlib.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_first_use(
    package: str, exports: dict[str, str]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """`__all__`, `__getattr__` and `__dir__`, given the names that each module lends.

    A module is named from within the package; a leading dot steps out of it.
    """
    module_of = {name: module for module, names in exports.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f".{module_of[name]}", package)
        return module if name == module_of[name] else getattr(module, name)

    return list(module_of), find, lambda: sorted(module_of)
