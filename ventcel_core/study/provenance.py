"""Which code and which libraries a result came from."""

import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache, lru_cache
from hashlib import sha256
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

import ventcel_core
from ventcel_core.mesh.gmsh.session import DISTRIBUTION_PACKAGES

PACKAGE = Path(ventcel_core.__file__).parent
_PRESENTATION = ("report", "book", "cli")


def numerical_sources() -> list[Path]:
    """The package's modules, but for those that only present results."""
    return [PACKAGE / name for name in _source_names()]


def source_digest() -> str:
    """A digest of the numerical code, the same wherever it is installed."""
    files = []
    for name in _source_names():
        with suppress(FileNotFoundError):  # an editor's lock may be a link to nothing
            status = os.stat(os.path.join(PACKAGE, name))
            files.append((name, status.st_mtime_ns, status.st_ctime_ns, status.st_size))
    return _digest(PACKAGE, tuple(files))


def _source_names() -> list[str]:
    """Without pathlib, which would take longer than a small case does."""
    found = []
    for folder, inner, files in os.walk(PACKAGE):
        parts = folder.removeprefix(str(PACKAGE)).split(os.sep)[1:]
        inner[:] = set(inner) - {"__pycache__", *(() if parts else _PRESENTATION)}
        found += [[*parts, name] for name in files if name.endswith(".py")]
    return ["/".join(parts) for parts in sorted(found)]


@lru_cache(maxsize=1)
def _digest(package: Path, files: tuple[tuple[str, int, int, int], ...]) -> str:
    digest = sha256()
    for name, *_ in files:
        digest.update(name.encode())
        digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def versions() -> dict[str, str | None]:
    """Of this package and its source, Python, and the libraries that enter a result."""
    libraries = ("gmsh", "numpy", "scipy", "sympy", "modepy", "pyamg", "cvxopt")
    return {
        "ventcel_core": ventcel_core.__version__,
        "source": source_digest(),
        "python": platform.python_version(),
    } | {name: _library_version(name) for name in libraries}


def solver_versions() -> dict[str, str | None]:
    """Those that a worker's result depends on. Meshes come to it ready made."""
    return {name: v for name, v in versions().items() if name not in ("gmsh", "python")}


@cache
def _library_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        # A distribution's Gmsh is a single module with no metadata.
        spec = PathFinder.find_spec(name, [*sys.path, DISTRIBUTION_PACKAGES])
        source = Path(spec.origin).read_text(errors="replace") if spec and spec.origin else ""
        found = re.search(r'GMSH_API_VERSION = "(.+)"', source)
        return found[1] if found else None
