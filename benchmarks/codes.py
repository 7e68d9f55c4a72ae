"""One Ventcel problem (α = β = 1, κ = 0) in three codes, from a straight mesh to the errors.

Each `prepare` does the untimed part (imports, the straight mesh, the formulas) and returns the
timed part, a function that gives the number of unknowns and the four errors.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

THREADS = 2
NORMS = ("l2_bulk", "grad_bulk", "l2_surface", "grad_surface")
DIMENSIONS = {"disk": 2, "ball": 3}
SOLUTIONS = {"disk": "y*exp(x)", "ball": "exp(y)"}
PEER_TOLERANCE = 1e-12  # looser than ours, and tight enough not to show in the errors

Timed = Callable[[], tuple[int, list[float]]]


class Case(NamedTuple):
    domain: str
    r: int
    k: int
    size: float


def closed_forms(domain: str, x: Any, y: Any, exp: Callable[[Any], Any]) -> tuple[Any, ...]:
    """u, ∇u, f and g, in whichever kind of array or expression x and y are."""
    if domain == "disk":
        u = y * exp(x)
        return u, (u, exp(x)), -u, u * (3 + 4 * x - y * y)
    u = exp(y)
    return u, (0 * u, u, 0 * u), -u, u * (y * y + 3 * y)


def curve(mesh: Any, case: Case, setting: str) -> tuple[Any, str]:
    """Our curved mesh and geometry, from a copy that remembers nothing of an earlier run."""
    placement = "arclength" if "arclength" in setting else "lenoir"
    geometry = "exact" if "exact" in setting else "mesh"
    return mesh.moved_to(mesh.vertices).curved(case.r, placement), geometry


@cache
def netgen_mesh(domain: str, size: float, curvature: float = 2) -> Any:
    """Netgen's own mesh, since NGSolve curves a mesh from the geometry behind it."""
    import ngsolve as ng
    from netgen import occ

    ng.SetNumThreads(THREADS)
    ng.ngsglobals.msg_level = 0
    shape = occ.Circle((0, 0), 1).Face() if domain == "disk" else occ.Sphere((0, 0, 0), 1)
    return ng.Mesh(
        occ.OCCGeometry(shape, dim=DIMENSIONS[domain]).GenerateMesh(
            maxh=size, curvaturesafety=curvature
        )
    )


def prepare_ventcel(case: Case, setting: str) -> Timed:
    from ventcel_core import Ventcel, parse_domain, solve

    problem = Ventcel.from_solution(parse_domain(case.domain), SOLUTIONS[case.domain])
    mesh = problem.domain.mesh(case.size)

    def timed() -> tuple[int, list[float]]:
        curved, geometry = curve(mesh, case, setting)
        solution = solve(problem, curved, case.k, geometry=geometry)
        errors = solution.errors()
        return solution.dofs, [errors[norm] for norm in NORMS]

    return timed


def prepare_ngsolve(case: Case, setting: str) -> Timed:
    import ngsolve as ng

    mesh, dim = netgen_mesh(case.domain, case.size), DIMENSIONS[case.domain]
    exact, gradient, f, g = closed_forms(case.domain, ng.x, ng.y, ng.exp)
    gradient, normal = ng.CF(gradient), ng.specialcf.normal(dim)
    tangential = gradient - (gradient * normal) * normal

    def timed() -> tuple[int, list[float]]:
        with ng.TaskManager():
            mesh.Curve(case.r)
            kind, *choices = setting.split("+")
            space = ng.H1(mesh, order=case.k, wb_withedges="edges" in choices)
            u, v = space.TnT()
            condense = case.k > dim
            form = ng.BilinearForm(space, condense=condense, symmetric=True)
            form += ng.grad(u) * ng.grad(v) * ng.dx
            form += (ng.grad(u).Trace() * ng.grad(v).Trace() + u * v) * ng.ds
            if kind != "cholesky":
                options = {"inverse": "sparsecholesky"}
                if "h1amg" in choices:
                    options = {"coarsetype": "h1amg"}
                preconditioner = ng.Preconditioner(form, kind, **options)
            form.Assemble()
            load = ng.LinearForm(f * v * ng.dx + g * v * ng.ds).Assemble().vec
            if kind == "cholesky":
                inverse = form.mat.Inverse(space.FreeDofs(condense), inverse="sparsecholesky")
            else:
                inverse = ng.CGSolver(
                    form.mat, preconditioner.mat, tol=PEER_TOLERANCE, maxiter=5000
                )
            solution = ng.GridFunction(space)
            if condense:
                load.data += form.harmonic_extension_trans * load
            solution.vec.data = inverse * load
            if condense:
                solution.vec.data += form.harmonic_extension * solution.vec
                solution.vec.data += form.inner_solve * load
            squares = []
            for region, slope in ((ng.VOL, gradient), (ng.BND, tangential)):
                error, slope_error = solution - exact, ng.grad(solution) - slope
                both = ng.CF((error * error, slope_error * slope_error)).Compile()
                squares += ng.Integrate(both, mesh, region, order=2 * case.k + 2)
        return space.ndof, np.sqrt(squares).tolist()

    return timed


def prepare_skfem(case: Case, setting: str) -> Timed:
    """On our straight mesh. scikit-fem's curved cells are quadratic."""
    import pyamg
    import skfem
    from scipy.sparse.linalg import cg, splu
    from skfem.helpers import dot
    from skfem.models import laplace

    from ventcel_core import parse_domain

    ours = parse_domain(case.domain).mesh(case.size)
    straight, quadratic, element = {
        "disk": (skfem.MeshTri, skfem.MeshTri2, f"ElementTriP{case.k}"),
        "ball": (skfem.MeshTet, skfem.MeshTet2, f"ElementTetP{case.k}"),
    }[case.domain]
    given = straight(ours.vertices.T.copy(), ours.cells.T.copy())

    def data(w: Any) -> tuple[Any, ...]:
        return closed_forms(case.domain, w.x[0], w.x[1], np.exp)

    def along(vector: Any, w: Any) -> Any:
        return vector - dot(vector, w.n) * w.n

    def timed() -> tuple[int, list[float]]:
        mesh = quadratic.from_mesh(given)
        on_boundary = mesh.dofs.get_facet_dofs(mesh.boundary_facets()).flatten()
        mesh.doflocs[:, on_boundary] /= np.linalg.norm(mesh.doflocs[:, on_boundary], axis=0)
        bulk = skfem.Basis(mesh, getattr(skfem, element)(), intorder=2 * case.k + 2)
        boundary = bulk.boundary(intorder=2 * case.k + 2)
        ventcel = skfem.BilinearForm(lambda u, v, w: dot(along(u.grad, w), v.grad) + u * v)
        cheaper = skfem.Basis(mesh, bulk.elem, intorder=2 * case.k - 1)
        matrix = laplace.assemble(cheaper) + ventcel.assemble(boundary)
        f = closed_forms(case.domain, *bulk.global_coordinates()[:2], np.exp)[2]
        load = skfem.LinearForm(lambda v, w: w.f * v).assemble(bulk, f=f)
        load += skfem.LinearForm(lambda v, w: data(w)[3] * v).assemble(boundary)
        if setting == "superlu":
            options = {"SymmetricMode": True}
            values = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options=options).solve(load)
        else:
            if setting == "amg":
                inverse = pyamg.smoothed_aggregation_solver(matrix).aspreconditioner()
            else:
                inverse = skfem.build_pc_diag(matrix)
            values, _ = cg(matrix, load, rtol=PEER_TOLERANCE, M=inverse)
        squares = []
        for basis, part in ((bulk, lambda vector, w: vector), (boundary, along)):
            computed = basis.interpolate(values)
            for square in (
                lambda w: (w.u - data(w)[0]) ** 2,
                lambda w, part=part: np.sum(part(w.u.grad - np.array(data(w)[1]), w) ** 2, axis=0),
            ):
                squares.append(skfem.Functional(square).assemble(basis, u=computed))
        return int(bulk.N), np.sqrt(squares).tolist()

    return timed


PREPARE = {"ventcel": prepare_ventcel, "NGSolve": prepare_ngsolve, "scikit-fem": prepare_skfem}
