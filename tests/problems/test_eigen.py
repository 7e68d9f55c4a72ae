"""Eigenvalues against closed forms, published values and two other methods."""

from decimal import Decimal

import numpy as np
import pytest
from cvxopt import cholmod
from scipy import linalg, sparse, special
from scipy.spatial import ConvexHull

from ventcel_core import (
    AccuracyWarning,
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
from ventcel_core.digits import significant
from ventcel_core.fem.solvers.lanczos import lowest
from ventcel_core.problems.eigen import Eigenpairs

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


def exact_values(dim, count, beta, kappa):
    """On the unit disk or ball, with α = 0."""
    degrees, q = (ON_CIRCLE, ON_SPHERE)[dim - 2][:count], np.sqrt(kappa)
    orders = degrees + dim / 2 - 1
    reaction = q * special.ive(orders + 1, q) / special.ive(orders, q) if q else 0
    return degrees + reaction + beta * degrees * (degrees + dim - 2)


@pytest.mark.parametrize(("beta", "kappa"), [(0, 0), (1, 9), (0, 1e3), (0, 1e9), (1e9, 1e-9)])
@pytest.mark.parametrize(
    ("domain", "size", "order", "degree"),
    [
        *((Disk(), size, r, k) for size in (0.6, 0.2) for r, k in [(1, 1), (1, 3), (3, 1), (3, 3)]),
        (Disk(), 0.6, 6, 6),
        (Ball(), 0.7, 2, 2),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*boundary layer")
def test_estimates_cover_the_error_and_are_not_far_above(domain, size, order, degree, beta, kappa):
    pairs = eigenpairs(domain.mesh(size).curved(order), degree, 7, 0, beta, kappa)
    exact = exact_values(domain.dim, 7, beta, kappa)
    errors = np.abs(pairs.values - exact)
    assert np.all(errors <= pairs.estimates)
    assert np.linalg.norm(pairs.estimates) < 20 * np.linalg.norm(errors)
    for value, estimate, true in zip(pairs.values, pairs.estimates, exact, strict=True):
        if text := significant(value, estimate):
            assert abs(float(text) - true) <= 10.0 ** Decimal(text).as_tuple().exponent


def test_estimates_cover_the_error_on_the_kite():
    pairs = eigenpairs(Kite().mesh(0.3).curved(3), 3, len(KITE), 0, 0)
    errors = np.abs(pairs.values - KITE)
    assert np.all(errors <= pairs.estimates) and pairs.estimates.sum() < 10 * errors.sum()


def test_a_value_with_no_digit_is_not_shown():
    with pytest.warns(AccuracyWarning, match="boundary layer"):
        pairs = eigenpairs(Disk().mesh(0.1).curved(3), 3, 2, 0, 0, 1e6)
    assert repr(pairs).startswith("Eigenvalues unknown, unknown\nNo digit holds for n = 1, 2:")
    assert "round-off" in eigenpairs(Disk().mesh(0.5).curved(2), 2, 2, 0, 0, 1e-16).notes[0]


def test_values_without_estimates_say_so(disk, monkeypatch):
    pairs = eigenpairs(disk, 2, 2)
    monkeypatch.setenv("VENTCEL_MAX_MEMORY", "1e-6")
    assert np.isnan(pairs.estimates).all() and "no error estimates" in repr(pairs)
    assert Eigenpairs(pairs.values, pairs.modes).notes == []


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (999.512, 0.02, "999.5"),
        (1e-9, 3e-13, "1.000e-09"),
        (0.9999996, 1e-6, "1.00000"),
        (3597.6, 20, "3.6e+03"),
        (3597.6, 2600, None),
        (7.2, 0.6, None),
        (123.0, 0.4, "123"),
        (2 / 3, 1e-20, "0.666666666667"),
        (0.0, 0, "0"),
        (0.0, 1e-13, None),
    ],
)
def test_digits(value, error, text):
    assert significant(value, error) == text


@pytest.mark.parametrize("mesh", [lambda: Ball().mesh(0.5), icosahedron])
def test_no_count_costs_more_than_a_larger_one(monkeypatch, mesh):
    curved, solve, costs = mesh().curved(2), cholmod.solve, []

    def counted(*arguments):
        costs[-1] += 1
        return solve(*arguments)

    monkeypatch.setattr(cholmod, "solve", counted)
    for count in range(1, 12):
        costs.append(0)
        eigenpairs(curved, 2, count, 0, 0)
    assert costs == sorted(costs)


def test_more_copies_than_a_block_has_vectors():
    spectrum = np.append(np.repeat([1.0, 2.0], [11, 9]), np.arange(3, 300))
    values, vectors = lowest(lambda x: x / spectrum, sparse.eye_array(len(spectrum)), 22)
    assert values == pytest.approx(spectrum[:22], rel=1e-12)
    assert vectors.T @ vectors == pytest.approx(np.eye(22), abs=1e-12)


def test_wrong_meshes_are_refused(disk):
    with pytest.raises(InputError, match="curved mesh is needed"):
        eigenpairs(disk.straight, 2)
    with pytest.raises(InputError, match="no bulk"):
        eigenpairs(disk.boundary, 2, kappa=1)


@pytest.mark.parametrize(("size", "degree"), [(0.5, 1), (0.3, 2), (0.15, 3), (0.25, 5)])
@pytest.mark.parametrize(("level", "waves"), [(3, 25), (1.5, 61), (1.05, 33), (1.2, 150)])
@pytest.mark.filterwarnings("ignore::ventcel_core.AccuracyWarning")
def test_estimates_cover_a_coefficient_finer_than_the_cells(level, waves, size, degree):
    """β = level + cos(waves θ) couples the circle's Fourier modes 1 + n waves, and no others."""
    j = 1 + waves * np.arange(-100, 101)
    beta = level * np.eye(len(j)) + (np.eye(len(j), k=1) + np.eye(len(j), k=-1)) / 2
    exact = 1 / np.linalg.eigvalsh(np.linalg.inv(beta) / np.outer(j, j)).max()
    mesh = Disk().mesh(size, surface=True).curved(4)
    pairs = eigenpairs(mesh, degree, 3, beta=f"{level} + cos({waves} theta)")
    errors = np.abs(pairs.values[1:] - exact)
    assert np.all((errors < pairs.estimates[1:]) & (pairs.estimates[1:] < 10 * errors))
