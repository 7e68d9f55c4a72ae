import numpy as np
import pytest
import skfem
from scipy.spatial import KDTree
from skfem.models import laplace
from skfem.models import mass as skfem_mass

from ventcel_core import Ball, Disk, Ventcel, assemble
from ventcel_core.fem.forms import mass, stiffness
from ventcel_core.fem.lagrange import lagrange_space
from ventcel_core.fem.maps import mesh_map
from ventcel_core.fem.solvers.linear import LinearSolver

DOMAINS = pytest.mark.parametrize("domain", [Disk(), Ball()], ids=str)


@DOMAINS
@pytest.mark.parametrize("coefficients", [(1, 1, 0), (2, 0, 0), (0, 0, 3), (0.5, 7, 2)])
def test_matrix_is_symmetric_definite_and_the_sum_of_its_parts(domain, coefficients):
    alpha, beta, kappa = coefficients
    mesh = domain.mesh(0.6).curved(3)
    system = assemble(Ventcel(domain, 1, 0, *coefficients), mesh, 2)
    matrix = system.matrix.toarray()
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-13)
    assert np.linalg.eigvalsh(matrix).min() > 1e-3
    parts = system.bulk_stiffness + kappa * system.bulk_mass
    parts += beta * system.surface_stiffness + alpha * system.surface_mass
    np.testing.assert_allclose(parts.toarray(), matrix, atol=1e-12)


@DOMAINS
def test_coordinates_have_the_energy_of_the_measure(domain):
    """Σᵢ |∇xᵢ|² is the dimension of the cells, on Ω_h and on Γ_h."""
    mesh = domain.mesh(0.6).curved(3)
    system = assemble(Ventcel(domain, 1, 0), mesh, 3)
    x = system.nodes
    volume, area = mesh_map(mesh).measure(), mesh_map(mesh.boundary).measure()
    assert system.bulk_mass.sum() == pytest.approx(volume, rel=1e-12)
    assert system.surface_mass.sum() == pytest.approx(area, rel=1e-11)
    assert np.sum(x * (system.bulk_stiffness @ x)) == pytest.approx(domain.dim * volume)
    assert np.sum(x * (system.surface_stiffness @ x)) == pytest.approx((domain.dim - 1) * area)


@DOMAINS
@pytest.mark.parametrize("degree", range(1, 7))
def test_polynomials_are_reproduced_on_straight_cells(domain, degree):
    """A harmonic polynomial's interpolant solves the inner equations, and has its values."""
    space = lagrange_space(domain.mesh(0.6).curved(1), degree)

    def harmonic(x):
        return ((x[..., 0] + 0.3 + 1j * x[..., -1]) ** degree).real

    values = harmonic(space.nodes)
    residual = stiffness(space).matrix() @ values
    inner = np.setdiff1d(np.arange(space.size), space.trace.cell_dofs)
    assert np.abs(residual[inner]).max() < 1e-12 * np.abs(residual).max()

    form = Ventcel(domain, 0, 0, 1, 2, 3).form(space)
    solved = LinearSolver(space, form.cell_matrices()).solve(form.matrix() @ values)
    np.testing.assert_allclose(solved, values, atol=1e-11)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("domain", "kind", "degree"),
    [*((Disk(), "Tri", k) for k in (1, 2, 3, 4)), *((Ball(), "Tet", k) for k in (1, 2))],
    ids=str,
)
def test_bulk_matrices_agree_with_scikit_fem(domain, kind, degree, order):
    mesh = domain.mesh(0.4)
    theirs = getattr(skfem, f"Mesh{kind}")(mesh.vertices.T.copy(), mesh.cells.T.copy())
    if order == 2:
        theirs = getattr(skfem, f"Mesh{kind}2").from_mesh(theirs)
        outer = theirs.dofs.get_facet_dofs(theirs.boundary_facets()).flatten()
        theirs.doflocs[:, outer] /= np.linalg.norm(theirs.doflocs[:, outer], axis=0)
    element = getattr(skfem, f"Element{kind}P{degree}")()
    basis = skfem.Basis(theirs, element, intorder={"Tri": 16, "Tet": 8}[kind])

    system = assemble(Ventcel(domain, 1, 0), mesh.curved(order), degree)
    distance, ours = KDTree(system.nodes).query(basis.doflocs.T)
    assert distance.max() < 1e-12 and len(ours) == len(system.nodes)
    for form, matrix, tolerance in [
        # On curved cells the default rules are short of exact; the gap closes as they rise.
        (skfem_mass, system.bulk_mass, 1e-12 if order == 1 else 1e-2),
        (laplace, system.bulk_stiffness, 1e-12 if order == 1 else 1e-2),
        (skfem_mass, mass(system.space).matrix(extra_degree=6), 1e-12),
        (laplace, stiffness(system.space).matrix(extra_degree=6), 1e-12 if order == 1 else 1e-6),
    ]:
        expected = form.assemble(basis)
        assert abs(matrix[ours][:, ours] - expected).max() < tolerance * abs(expected).max()
