"""Each short cut against the long way round."""

import threading

import numpy as np
import pytest
from scipy import sparse

from ventcel_core import Ball, Disk, InputError, Ventcel, lagrange_space, mass, solve, stiffness
from ventcel_core.fem import basis, kept
from ventcel_core.fem.lifts import Lift, lifted_map
from ventcel_core.fem.maps import CellMap
from ventcel_core.fem.quadrature import simplex_rule
from ventcel_core.fem.scatter import accumulate
from ventcel_core.fem.solvers.factors import cholesky, factorisation
from ventcel_core.fem.solvers.preconditioners import multigrid
from ventcel_core.fem.threads import in_parallel, using_threads
from ventcel_core.mesh.curved import folded
from ventcel_core.simplex import lagrange, lattice_points

MESHES = {"disk": lambda: Disk().mesh(0.4), "ball": lambda: Ball().mesh(0.45)}


@pytest.mark.parametrize("degree", range(1, 7))
@pytest.mark.parametrize("name", MESHES)
def test_straight_cells_act_as_their_integrals_do(name, degree):
    V = lagrange_space(MESHES[name]().curved(2), degree)
    form = 3 * stiffness(V) + 5 * mass(V) + stiffness(V.trace)
    compact, integrated = form.cell_matrices(compact=True), form.cell_matrices(0, CellMap)
    assert len(compact.matrices) < len(V.cell_dofs) and compact.straight

    u = np.random.default_rng(0).standard_normal(V.size)
    by_cell = np.einsum("cij,cj->ci", integrated.matrices, u[V.cell_dofs])
    close = {"abs": 1e-12 * np.abs(by_cell).max(), "rel": 0}
    assert compact.times(u[V.cell_dofs]) == pytest.approx(by_cell, **close)
    expected = accumulate(by_cell, V.cell_dofs)
    assert compact.operator(V.cell_dofs)(u) == pytest.approx(expected, **close)
    matrices, row_sums = compact
    assert np.allclose(matrices, integrated[0], 0, close["abs"])
    assert np.allclose(row_sums, integrated[1], 0, 1e-14)


def test_large_elements_need_no_table_of_products(monkeypatch):
    rule, J = simplex_rule(3, 6), np.random.default_rng(0).random((3, 3, 5, 1))
    K = np.einsum("aicq,ajcq->ijcq", J, J)
    gradients = lagrange(3, rule.points)[1]
    for tensor in K, K * (1 + rule.points[:, 0]):
        whole = tensor * rule.weights
        expected = np.einsum("aiq,abcq,bjq->cij", gradients, whole, gradients)
        for limit in 0, np.inf:
            monkeypatch.setattr(basis, "_LARGEST_TABLE", limit)
            assert np.allclose(basis.Basis(3, rule).between_gradients(tensor), expected, 0, 1e-13)


@pytest.mark.parametrize("degree", [3, 4, 5])
def test_low_energy_keeps_the_iterations_in_space_level(degree):
    """With the Lagrange functions of edges and faces, degrees 3 and 4 take over 70 and 90."""
    problem = Ventcel.from_solution(Ball(), "exp(y)")
    assert 20 < solve(problem, Ball().mesh(0.3).curved(2), degree).iterations < 68


@pytest.mark.parametrize("room", [0, 2000, 10**8])
def test_kept_samples_are_those_of_their_own_lift_and_rule(monkeypatch, room):
    monkeypatch.setattr(kept, "BYTES_PER_MESH", room)
    straight = Disk().mesh(0.4)
    mesh = straight.curved(3)
    for lift in [Lift(), Lift("paper", 2), Lift("hybrid"), Lift("elliott-ranner")] * 2:
        for points in lattice_points(2, 4), lattice_points(2, 4)[::-1]:
            cells = lifted_map(mesh, lift)
            for group in cells.groups:
                own = slice(group.cells.start, group.cells.stop)
                found = cells.sampler(group, points)(own)
                fresh = cells.sampler(group, points)(np.array(group.cells))
                assert all(map(np.array_equal, found, fresh))
                found[0][:] = found[1][:] = np.nan
    assert kept._by_mesh[mesh].size <= room + 10_000


def test_only_the_last_meshes_keep_samples():
    meshes = [Disk().mesh(0.4).curved(2) for _ in range(5)]
    assert [lifted_map(mesh).measure() for mesh in meshes] == pytest.approx([np.pi] * 5)
    assert list(kept._by_mesh) == meshes[-kept.MESHES :]


@pytest.mark.parametrize(("m", "order"), [(2, 2), (2, 5), (3, 3), (3, 4)])
def test_the_bound_on_the_gradient_clears_no_folded_cell(m, order):
    random, nodes = np.random.default_rng(0), lattice_points(m, order)
    sizes = np.geomspace(1e-3, 0.3, 300)[:, None, None]
    offsets = sizes * random.standard_normal((300, len(nodes), m))
    gradients = lagrange(order, lattice_points(m, 3 * order))[1]
    J = np.eye(m) + np.einsum("cna,jnq->cqaj", offsets, gradients)
    expected = np.flatnonzero(np.linalg.det(J).min(axis=1) <= 0)
    assert 0 < len(expected) < 300
    assert np.array_equal(
        folded(np.tile(np.eye(m + 1, m, -1), (300, 1, 1)), offsets, order), expected
    )


def test_an_indefinite_matrix_is_still_factorised():
    matrix, loads = np.array([[2.0, 1], [1, -3]]), np.arange(6.0).reshape(2, 3)
    assert cholesky(sparse.csr_array(matrix)) is None
    for A in matrix, matrix @ matrix:
        assert A @ factorisation(sparse.csr_array(A))(loads) == pytest.approx(loads)


def test_multigrid_copes_where_nothing_is_coupled():
    diagonal = np.linspace(1, 2, 20_000)
    cycle = multigrid(sparse.diags_array(diagonal, format="csr"))
    assert np.allclose(cycle(diagonal), 1, 0, 1e-11)


def test_long_sums_with_short_indices():
    places = np.arange(2**22 + 4, dtype=np.int32) % 4
    assert accumulate(np.ones(len(places)), places, 5).tolist() == [2**20 + 1] * 4 + [0]


def test_threads_raise_the_first_items_error():
    second_failed = threading.Event()

    def work(item):
        if item == 0:
            second_failed.wait(5)
        second_failed.set()
        raise ValueError(item)

    with using_threads(2):
        with pytest.raises(ValueError, match="0"):
            in_parallel(work, range(9))
        assert in_parallel(lambda n: in_parallel(abs, [-n, n]), [1, 2]) == [[1, 1], [2, 2]]


def test_only_stored_matrices_count_against_memory(monkeypatch):
    V = lagrange_space(Ball().mesh(0.15).curved(1), 4)
    monkeypatch.setenv("VENTCEL_MAX_MEMORY", str(20e-6 * len(V.cell_dofs)))
    lagrange_space(V.mesh, 4)
    stiffness(V).cell_matrices(compact=True)
    for refused in stiffness(V).matrix, stiffness(V, "2 + x").solver:
        with pytest.raises(InputError, match="GB of memory"):
            refused()
