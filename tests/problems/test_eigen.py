"""Eigenvalues against closed forms, published values and two other methods."""

import numpy as np
import pytest
from scipy import linalg, special
from scipy.spatial import ConvexHull

from ventcel_core import (
    Annulus,
    Ball,
    Disk,
    Ellipse,
    InputError,
    Kite,
    Ventcel,
    assemble,
    eigenpairs,
    mesh_from_arrays,
)

ON_CIRCLE = np.array([0, 1, 1, 2, 2, 3, 3])
ON_SPHERE = np.repeat([0, 1, 2], [1, 3, 5])
# From the code of Swan, Nasser, Hakula and Vuorinen, in the repository mmsnasser/steklov.
KITE = [
    0, 0.403059964167, 0.524242001428, 1.182701986652, 1.383708052503, 1.721135741535,
    2.017795632306, 2.200839792200, 2.706136358370, 2.784665249033, 3.157555697070,
]  # fmt: skip


@pytest.fixture(scope="module")
def disk():
    return Disk().mesh(0.2).curved(6)


@pytest.fixture(scope="module")
def ball():
    return Ball().mesh(0.5).curved(4)


def cone(domain, corners, facets):
    """The cells that join the centre to each facet of a regular polygon or polyhedron."""
    vertices = np.vstack([corners, np.zeros(domain.dim)])
    return mesh_from_arrays(domain, vertices, np.insert(facets, 0, len(corners), axis=1))


def octagon():
    angles = np.arange(8) * np.pi / 4
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    return cone(Disk(), corners, ConvexHull(corners).simplices).refined().refined()


def icosahedron():
    golden = (1 + np.sqrt(5)) / 2
    corners = [np.roll([0, a, b], i) for a in (1, -1) for b in (golden, -golden) for i in range(3)]
    return cone(Ball(), corners / np.hypot(1, golden), ConvexHull(corners).simplices)


def dense_eigenvalues(curved, degree, beta):
    system = assemble(Ventcel(curved.straight.domain, 0, 0, beta=beta), curved, degree)
    return 1 / linalg.eigvalsh(system.surface_mass.toarray(), system.matrix.toarray())[:-31:-1]


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (0, 0), (2.5, 0.1), (1e6, 1e-6), (0, 1e6)])
def test_disk(disk, alpha, beta):
    values = eigenpairs(disk, 5, 7, alpha, beta).values
    assert values - alpha == pytest.approx(ON_CIRCLE + beta * ON_CIRCLE**2, rel=1e-8)


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (0, 0)])
def test_ball(ball, alpha, beta):
    expected = alpha + ON_SPHERE + beta * ON_SPHERE * (ON_SPHERE + 1)
    assert eigenpairs(ball, 4, 9, alpha, beta).values == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kappa", [1e-6, 1, 9])
def test_disk_with_reaction(disk, kappa):
    q = np.sqrt(kappa)
    expected = q * special.ivp(ON_CIRCLE, q) / special.iv(ON_CIRCLE, q) + 0.5 * ON_CIRCLE**2
    assert eigenpairs(disk, 5, 7, 0, 0.5, kappa).values == pytest.approx(expected, rel=1e-7)


def test_ball_with_reaction(ball):
    flux = 2 * special.spherical_in(ON_SPHERE, 2, True) / special.spherical_in(ON_SPHERE, 2)
    expected = 1 + flux + ON_SPHERE * (ON_SPHERE + 1)
    assert eigenpairs(ball, 4, 9, kappa=4).values == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("radius", [1e-3, 1e3])
def test_a_moved_and_scaled_disk(radius):
    curved = Disk(radius, (2 * radius, -radius)).mesh(0.2 * radius).curved(6)
    values = eigenpairs(curved, 5, 7, alpha=0, beta=radius).values
    assert radius * values == pytest.approx(ON_CIRCLE + ON_CIRCLE**2, rel=1e-8)


def test_annulus_has_the_radial_mode_of_two_boundaries():
    values = eigenpairs(Annulus().mesh(0.15).curved(6), 5, 12, 0, 0).values
    assert np.abs(values - 3 / np.log(2)).min() < 1e-7  # u = log ρ + const
    assert np.count_nonzero(values == 0) == 1


def test_published_kite_values():
    curved = Kite().mesh(0.5).refined().refined().curved(6)
    assert eigenpairs(curved, 5, len(KITE), 0, 0).values == pytest.approx(KITE, abs=1e-8, rel=0)


def test_ellipse_against_harmonic_polynomials():
    """Ritz's method with Re zⁿ and Im zⁿ needs integrals over Γ alone."""
    t, n = np.linspace(0, 2 * np.pi, 512, endpoint=False)[:, None], np.arange(25)
    z, dz = 1.5 * np.cos(t) + 1j * np.sin(t), -1.5 * np.sin(t) + 1j * np.cos(t)
    powers, slopes = z**n, n * z ** (n - 1) * dz
    u = np.hstack([powers.real, powers.imag[:, 1:]])
    du = np.hstack([slopes.real, slopes.imag[:, 1:]])
    flux = np.hstack([slopes.imag, -slopes.real[:, 1:]])  # Cauchy–Riemann
    expected = linalg.eigvalsh(u.T @ flux + 0.7 * du.T @ (du / abs(dz)), u.T @ (u * abs(dz)))
    values = eigenpairs(Ellipse().mesh(0.15).curved(6), 5, 6, alpha=2, beta=0.7).values
    assert values == pytest.approx(2 + expected[:6], abs=1e-7)


@pytest.mark.parametrize("beta", [0, 1])
@pytest.mark.parametrize(
    ("mesh", "multiplicities"), [(octagon, [1, 2, 2, 2]), (icosahedron, [1, 3, 5])]
)
def test_no_copy_of_a_truly_multiple_eigenvalue_is_lost(mesh, multiplicities, beta):
    curved = mesh().curved(1)
    expected = dense_eigenvalues(curved, 4, beta)
    clusters = np.split(expected, np.flatnonzero(np.diff(expected) > 1e-10) + 1)
    assert [len(cluster) for cluster in clusters[: len(multiplicities)]] == multiplicities
    for count in (1, 2, 4, 6, 9, 16, 25):
        values = eigenpairs(curved, 4, count, beta=beta).values
        assert values == pytest.approx(expected[:count], rel=1e-10)


def test_all_the_eigenvalues_of_a_small_mesh():
    curved = Disk().mesh(0.6).curved(2)
    count = 2 * len(curved.straight.boundary.cells)
    expected = dense_eigenvalues(curved, 2, 1)[:count]
    assert eigenpairs(curved, 2, count).values == pytest.approx(expected, rel=1e-10)
    with pytest.raises(InputError, match=f"has {count} eigenvalues"):
        eigenpairs(curved, 2, count + 1)


@pytest.mark.parametrize("mesh", [octagon, icosahedron])
def test_modes_solve_the_problem_and_are_orthonormal(mesh):
    curved = mesh().curved(2)
    system = assemble(Ventcel(curved.straight.domain, 0, 0, 2, 0.5, 3), curved, 4)
    pairs = eigenpairs(curved, 4, 9, 2, 0.5, 3)
    modes = np.column_stack([mode.values for mode in pairs.modes])
    weighted = system.surface_mass @ modes
    assert modes.T @ weighted == pytest.approx(np.eye(9), abs=1e-10)
    assert system.matrix @ modes == pytest.approx(weighted * pairs.values, abs=1e-10)


@pytest.mark.parametrize("beta", [0, 1, 1e6, 1e12])
def test_round_off_does_not_show_in_the_lowest_eigenvalue(disk, beta):
    pairs = eigenpairs(disk, 3, 2, alpha=0, beta=beta)
    assert repr(pairs).startswith("Eigenvalues 0, ")
    assert pairs.modes[0].values == pytest.approx(1 / np.sqrt(2 * np.pi))


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"count": bad}, "count") for bad in (0, -1, 2.5, True, "3", None, 10**9)]
    + [({"degree": bad}, "degree") for bad in (0, 7, 1.5)]
    + [
        ({name: bad}, name)
        for name in ("alpha", "beta", "kappa")
        for bad in (-1, np.nan, np.inf, "x")
    ],
)
def test_bad_numbers_are_refused(disk, options, cause):
    with pytest.raises(InputError, match=cause):
        eigenpairs(disk, **{"degree": 2} | options)


def test_wrong_meshes_are_refused(disk):
    with pytest.raises(InputError, match="curved mesh is needed"):
        eigenpairs(disk.straight, 2)
    with pytest.raises(InputError, match="only the boundary"):
        eigenpairs(disk.boundary, 2)
