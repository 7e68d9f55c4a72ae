"""The pictures and tables of "Dziuk's surface"."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan, nan

import sympy as sp

from ventcel_core import Solution, Study, plot_convergence, scene
from ventcel_core.book import show
from ventcel_core.formulas import parse
from ventcel_core.mesh import Mesh
from ventcel_core.report import figure, plot_mesh

Key = tuple[int, int, str]  # the order r, the degree k and the norm

IN_BULK = ["l2_bulk", "grad_bulk"]
ON_BOUNDARY = ["l2_surface", "grad_surface"]


def mesh(meshes: Sequence[Mesh]) -> None:
    """The coarsest mesh, cut open and coloured by curvature, whose range the finest gives."""
    coarse, shape = meshes[0], meshes[0].domain
    cubic = coarse.curved(3)
    corners = coarse.boundary.vertices[coarse.boundary.cells]
    curvature = shape.curvature(meshes[-1].boundary.vertices)

    fig, (left, right) = figure(2, height=3.1)
    cubic.plot(ax=left, title="The mesh, cut open")
    plot_mesh(
        cubic.boundary,
        lambda barycentric: shape.curvature(shape.project(barycentric @ corners)),
        ax=right,
        title=r"$\mathrm{div}\,n$",
        edges=True,
    )
    show(
        fig,
        name="fig-dziuk-mesh",
        caption=rf"""The coarsest mesh has {len(coarse.cells):,} tetrahedra, and {len(corners):,}
        triangles on $\Gamma$. The sum of the principal curvatures, which is 2 on the unit sphere,
        runs from {curvature.min():.1f} to {curvature.max():.1f}.""",
        alt="A bean-shaped solid, cut open to show its tetrahedra, and coloured by its curvature.",
    )


def volume_misses(volumes: Mapping[int, float], exact: float) -> str:
    """By how much the mesh of each order misses the exact volume, as a sentence."""
    misses = [f"{100 * abs(v / exact - 1):.2g}% for $r = {r}$" for r, v in volumes.items()]
    return f"The mesh itself misses it by {', '.join(misses)}."


def surface_solution(u_h: Solution) -> None:
    """The solution of the surface problem, as a view to turn."""
    show(
        scene(u_h, label="u"),
        name="fig-dziuk-surface",
        caption=f"The solution on the coarsest mesh, for {_case(u_h.mesh.order, u_h.degree)}.",
        alt="A bean-shaped surface of curved triangles, coloured by the solution.",
    )


def solid_solution(u_h: Solution) -> None:
    """The solution in the lower half of the solid, as a view to turn."""
    show(
        scene(u_h, label="u", cut=lambda x, y, z: z > 0, view=(-60, 50)),
        name="fig-dziuk-solid",
        caption=f"""The solution in the solid, for {_case(u_h.mesh.order, u_h.degree)}, with the
        cells above $z = 0$ taken away.""",
        alt="The bean-shaped solid with its upper half cut off, coloured by the solution.",
    )


def surface_rates(study: Study, meshes: Sequence[Mesh]) -> None:
    """The table of rates on the boundaries of these meshes."""
    _rate_table(study, "tab-dziuk-surface", meshes[0].boundary, meshes[-1].boundary, "triangles")


def solid_rates(study: Study, meshes: Sequence[Mesh]) -> None:
    """The table of rates in the solid."""
    _rate_table(study, "tab-dziuk-solid", meshes[0], meshes[-1], "tetrahedra")


def rates(study: Study) -> dict[Key, float]:
    """The rates that the study could measure."""
    return {key: rate for key in study.keys if (rate := study.rate(*key)) is not None}


def above_law(study: Study, norms: Sequence[str]) -> dict[Key, float]:
    """Each measured rate in these norms, less the predicted one; nan if none is predicted."""
    return {
        key: nan if (predicted := study.predicted(*key)) is None else rate - predicted
        for key, rate in rates(study).items()
        if key[2] in norms
    }


def largest(gaps: Mapping[Key, float]) -> str:
    """The largest difference from the law, as a sentence; empty if there is none."""
    sizes = [abs(gap) for gap in gaps.values() if not isnan(gap)]
    return f"The largest difference is {max(sizes):.2f}." if sizes else ""


def comparison(studies: Sequence[Study], solutions: Sequence[str], *, conclude: bool) -> None:
    """The bulk errors of two solutions, for the one case that the second study holds."""
    (easy, other), (first, second) = studies, map(_formula, solutions)
    (r,), (k,) = other.orders, other.degrees
    labelled = {"solution": easy, "other solution": other}
    show(
        plot_convergence(labelled, norms=IN_BULK, orders=r, degrees=k),
        name="fig-dziuk-easy",
        caption=f"""The errors in the bulk for {_case(r, k)}. The solution is {first}, and the
        other is {second}.""",
        conclusion="The polynomial's errors fall faster." if conclude else "",
        alt="Two log-log panels, each with the error of the two solutions against the mesh size.",
    )


def compared_rates(studies: Sequence[Study], solutions: Sequence[str]) -> str:
    """The rates of that `comparison`, as a sentence; empty if one is missing."""
    (r,), (k,) = studies[1].orders, studies[1].degrees
    clauses = []
    for study, solution in zip(studies, solutions, strict=True):
        l2, gradient = (study.rate(r, k, norm) for norm in IN_BULK)
        if None in (l2, gradient):
            return ""
        clauses.append(f"{l2:.2f} and {gradient:.2f} for {_formula(solution)}")
    return f"The rates are {', and '.join(clauses)}."


def _rate_table(study: Study, name: str, coarsest: Mesh, finest: Mesh, cells: str) -> None:
    """The mesher's notes are left out, since the text covers them."""
    caption = f"Rates on meshes of {len(coarsest.cells):,} to {len(finest.cells):,} {cells}."
    show(
        replace(study, notes=[]),
        name=name,
        caption=caption if study.has_rates else "The errors on one mesh.",
    )


def _case(r: int, k: int) -> str:
    return f"$r = {r}$, $k = {k}$"


def _formula(text: str) -> str:
    return f"${sp.latex(parse(text))}$"
