"""Finite elements on curved meshes for the Ventcel problem.

The names below are the supported interface. Each is imported on first use, so that
`ventcel --help` loads no numerical library.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "exceptions": ["VentcelError", "InputError", "SolveError", "AccuracyWarning"],
    "geometry.domain": ["Domain"],
    "geometry.round": ["Disk", "Ball"],
    "geometry.shapes": ["Ellipse", "Ellipsoid", "Annulus", "Torus"],
    "geometry.curves": ["ParametricCurve", "Flower", "Kite"],
    "geometry.polar": ["PolarCurve"],
    "geometry.levelset": ["LevelSet"],
    "geometry.names": ["parse_domain"],
    "mesh.load": ["read_mesh", "mesh_from_arrays"],
    "fem.lifts": ["Lift"],
    "problems.equations": ["Ventcel", "SurfaceProblem"],
    "problems.solution": ["solve", "assemble"],
    "problems.eigen": ["eigenpairs"],
    "study.sweep": ["sweep"],
    "study.results": ["Study"],
    "study.law": ["predicted_rate"],
    "report.plots": ["plot_convergence"],
    "report.scenes": ["scene"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
