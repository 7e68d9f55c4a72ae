"""The meshes of a sweep. Each is checked at once, made when first needed, and then shared."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from numbers import Integral
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ventcel_core import memory
from ventcel_core.exceptions import InputError, VentcelError
from ventcel_core.geometry.domain import Domain, width
from ventcel_core.geometry.meshed import MeshedDomain
from ventcel_core.geometry.shape import checked_length
from ventcel_core.mesh.gmsh.generate import estimate_cells, generate
from ventcel_core.mesh.gmsh.sizing import TooCoarse, cell_count
from ventcel_core.mesh.own import require_alike
from ventcel_core.mesh.placements import PLACEMENTS
from ventcel_core.mesh.shapes.drawn import DrawnDomain
from ventcel_core.mesh.straight import Mesh

_FINER = 1.2  # the least ratio of cells at which a mesh tells something new


class Level:
    """One mesh of a series, given as a size, a `Mesh`, or the path of a file.

    Attributes:
        label: names the mesh in messages.
        cells: their number, estimated if only a size is known.
        seconds: the time spent on making or reading the mesh.
        twins: the labels of levels that were left out, since their meshes are hardly finer.
    """

    def __init__(self, domain: Domain, surface: bool, label: str, given: float | Mesh) -> None:
        self.domain, self.surface, self.label, self.given = domain, surface, label, given
        self.seconds = 0.0
        self.twins: list[str] = []
        self._made: Mesh | Exception | None = None
        if isinstance(given, Mesh):
            self._made = given
            self.cells = float(len((given.boundary if surface else given).cells))
        else:
            self.cells = _cells(domain, given, surface)

    def mesh(self) -> Mesh:
        """The straight mesh. A failure is remembered too, so that it costs its time once."""
        if self._made is None:
            assert not isinstance(self.given, Mesh)
            start = perf_counter()
            try:
                self._made = _generated(self.domain, self.given, self.surface)
            except Exception as error:
                self._made = error
            self.seconds += perf_counter() - start
        if isinstance(self._made, Exception):
            raise self._made
        return self._made

    def notes(self) -> list[str]:
        own = [note for note in self.mesh().notes if note not in domain_notes(self.domain)]
        return [f"On {self.label}: {note}" for note in own]

    def identity(self, order: int = 1, placement: str = "lenoir") -> float | str:
        """The size, or a digest of all that the curved mesh takes from a given one."""
        if not isinstance(self.given, Mesh):
            return float(self.given)
        arrays: list[Any] = [self.given.vertices, self.given.cells]
        if placement == "gmsh" and order > 1:
            arrays.append(self.given.own_nodes(order))
        if self.given.maps:
            arrays += self.given.maps[:2]
        for kind, masks in enumerate((self.given.parts, self.given.regions)):
            arrays += [a for name in masks for a in (np.array(f"{kind} {name}"), masks[name])]
        return sha256(b"".join(repr(a.shape).encode() + a.tobytes() for a in arrays)).hexdigest()


def _cells(domain: Domain, size: float, surface: bool) -> float:
    if isinstance(domain, MeshedDomain):
        return cell_count(domain.measures[bool(surface)], size, domain.dim - bool(surface))
    return estimate_cells(domain, size, surface)


def _generated(domain: Domain, size: float, surface: bool) -> Mesh:
    mesher = partial(generate, domain) if domain.is_smooth else domain.mesh
    return mesher(size, surface=surface)


def domain_notes(domain: Domain) -> tuple[str, ...]:
    """What each mesh of the domain says of it, and a study says once."""
    return getattr(domain, "notes", ())


def check_method(placement: str, order: int, refine: int, smooth: bool = True) -> None:
    """Refuse a placement or a number of refinements before any mesh is made."""
    if not isinstance(placement, str) or placement not in PLACEMENTS:
        raise InputError(f"Unknown placement {placement!r}. Choose from {', '.join(PLACEMENTS)}.")
    if not (isinstance(refine, Integral) and 0 <= refine <= 20):
        raise InputError(f"Cannot refine {refine!r} times. Give a whole number from 0 to 20.")
    if smooth and refine and placement == "gmsh" and order > 1:
        raise InputError("A refined mesh has no nodes from Gmsh. Use placement 'lenoir'.")


def default_sizes(domain: Domain, surface: bool) -> list[float]:
    """Three sizes in a fixed ratio, the finest giving a few thousand cells if the shape allows."""
    cell_dim = domain.dim - surface
    extent = width(domain)
    cells, ratio = {1: (160, 2), 2: (5000, 2), 3: (6000, 1.4)}[cell_dim]
    finest = extent * (_cells(domain, extent, surface) / cells) ** (1 / cell_dim)
    if isinstance(domain, DrawnDomain):
        finest = domain.default_size(surface)
    while True:
        sizes = [float(f"{float(f'{finest:.2g}') * ratio**step:.3g}") for step in (2, 1, 0)]
        try:
            _generated(domain, sizes[0], surface)  # it is small, and kept for the caller
        except TooCoarse:
            finest *= 0.8
        else:
            return sizes


def make_levels(
    domain: Domain, surface: bool, sizes: Any, meshes: Any, refine: int, degree: int
) -> list[Level]:
    """The series from coarse to fine, once it is known that `degree` fits in memory on each."""
    if (sizes is None) == (meshes is None):
        raise InputError("A sweep needs its meshes. Give either sizes=[...] or meshes=[...].")
    if sizes is not None:
        levels = [_from_size(domain, surface, size) for size in as_list(sizes, "size")]
    else:
        given = enumerate(as_list(meshes, "mesh"), 1)
        levels = [_from_mesh(domain, surface, mesh, number) for number, mesh in given]
    distinct = {level.identity(): level for level in reversed(levels)}
    levels = sorted(distinct.values(), key=lambda level: level.cells)

    cell_dim, finest = domain.dim - surface, levels[-1]
    memory.require(finest.cells * 2.0 ** (cell_dim * refine), cell_dim, degree, stored=False)
    if sizes is not None and not domain.is_smooth:
        levels = _without_twins(levels, refine)
        finest = levels[-1]
    for times in range(1, refine + 1):
        mesh = levels[-1].mesh()
        start = perf_counter()
        finer = (mesh.boundary if surface else mesh).refined()
        levels.append(Level(domain, surface, f"{finest.label}, refinement {times}", finer))
        levels[-1].seconds = perf_counter() - start
    return levels


def _without_twins(levels: list[Level], refine: int) -> list[Level]:
    """Where the shape sets the cells, two sizes may give one mesh, and a false error of 0."""
    kept: list[Level] = []
    for level in levels:
        with suppress(VentcelError):  # its cases will report it
            level.cells = len(level.mesh().cells)
            if kept and level.cells < _FINER * kept[-1].cells:
                kept[-1].twins.append(level.label)
                continue
        kept.append(level)
    if len(kept) + refine == 1 < len(levels):
        raise InputError(
            f"These sizes all give about {kept[0].cells:g} cells, since the extent, bends and "
            f"details of {kept[0].domain} call for smaller ones. Give smaller sizes, or refine one "
            "mesh."
        )
    return kept


def as_list(values: Any, name: str) -> list[Any]:
    """One value or several, as a list that is not empty."""
    values = values.tolist() if hasattr(values, "tolist") else values
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    values = list(values) if several else [values]
    if not values:
        raise InputError(f"No {name} was given. Give at least one.")
    return values


def _from_size(domain: Domain, surface: bool, size: float) -> Level:
    if isinstance(size, Mesh):
        raise InputError("A mesh was given as a size. Give it in meshes=[...].")
    size = checked_length(size, "mesh size")
    return Level(domain, surface, f"size {size:.4g}", size)


def _from_mesh(domain: Domain, surface: bool, given: Any, number: int) -> Level:
    if isinstance(given, Level):
        return given
    if isinstance(given, str | os.PathLike):
        from ventcel_core.mesh.files.load import read_mesh

        start = perf_counter()
        level = Level(domain, surface, Path(given).name, read_mesh(given, domain, surface=surface))
        level.seconds = perf_counter() - start
        return level
    if not isinstance(given, Mesh):
        raise InputError(
            f"Mesh {number} is a {type(given).__name__}. Give a straight mesh or a file's path."
        )
    if isinstance(given.domain, MeshedDomain) and isinstance(domain, MeshedDomain):
        require_alike(given.domain, domain, f"Mesh {number}")  # files of one shape differ a little
        given = given.moved_to(given.vertices)
        given.domain = domain
    if repr(given.domain) != repr(domain):
        raise InputError(
            f"Mesh {number} is of {given.domain!r}, and the problem is on {domain!r}. "
            "Mesh the problem's domain."
        )
    if given.is_surface and not surface:
        raise InputError(f"Mesh {number} covers Γ alone. This problem needs a mesh of Ω.")
    return Level(domain, surface, f"mesh {number}", given)
