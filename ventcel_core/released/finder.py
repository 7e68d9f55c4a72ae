"""Imports by a released path: a module that is gone, or has lost names, looks them up."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from ventcel_core.released.moved import MOVED

_PACKAGE = "ventcel_core."


class MovedModules(MetaPathFinder):
    """Finds the modules in `MOVED`, and leaves all others to Python."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PACKAGE) or name.removeprefix(_PACKAGE) not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Forwarding(spec.loader, MOVED[name.removeprefix(_PACKAGE)].split())
        return spec


class _Forwarding(Loader):
    """Runs what is left of a module, if anything, and sends other names on to their `homes`."""

    def __init__(self, own: Loader | None, homes: list[str]) -> None:
        self._own, self._homes = own, homes

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)  # such as `get_source`, for tracebacks

    def exec_module(self, module: ModuleType) -> None:
        if self._own:
            self._own.exec_module(module)
        elif len(self._homes) == 1:  # it moved whole: a limit set under either name must hold
            sys.modules[module.__name__] = _home(self._homes[0])
            return

        def names() -> list[str]:
            everywhere = [module, *map(_home, self._homes)]
            return sorted({n for home in everywhere for n in vars(home) if not n.startswith("_")})

        def find(name: str) -> Any:
            if name == "__all__":
                return names()
            for home in map(_home, self._homes) if not name.startswith("__") else ():
                if hasattr(home, name):
                    return getattr(home, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module).update(__getattr__=find, __dir__=lambda: {*vars(module), *names()})


def _home(name: str) -> ModuleType:
    """A chapter's module is always the package's own, and is not loaded twice."""
    if not name.startswith("figures."):
        return import_module(_PACKAGE + name)
    (folder,) = import_module(f"{_PACKAGE}released.figures").__path__
    file = getattr(sys.modules.get(name), "__file__", None)
    is_loaded = file and Path(file).resolve().parent == Path(folder)
    return sys.modules[name] if is_loaded else import_module(f"{_PACKAGE}released.{name}")
