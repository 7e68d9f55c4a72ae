import numpy as np
import pytest

from ventcel_core import Ball, Disk, Ellipse, InputError
from ventcel_core.diagnostics.perturb import perturbed
from ventcel_core.fem.lifts import lifted_map


@pytest.mark.parametrize(
    ("domain", "surface", "measure"),
    [
        (Ellipse(1.5, 1), False, 1.5 * np.pi),
        (Disk(), True, 2 * np.pi),
        (Ball(), False, 4 * np.pi / 3),
        (Ball(), True, 4 * np.pi),
    ],
)
def test_a_perturbed_mesh_still_covers_its_domain_once(domain, surface, measure):
    mesh = domain.mesh(0.35).boundary if surface else domain.mesh(0.35)
    moved = perturbed(mesh, 0.3, seed=1)
    assert moved.cells.shape == mesh.cells.shape
    assert np.abs(domain.signed_distance(moved.boundary.vertices)).max() < 1e-13
    assert lifted_map(moved.curved(2)).measure() == pytest.approx(measure, rel=1e-7)


def test_every_vertex_moves_and_none_further_than_promised():
    mesh = Disk().mesh(0.2)
    steps = np.linalg.norm(perturbed(mesh, 0.2).vertices[:, None] - mesh.vertices, axis=2).min(1)
    longest_height = np.sqrt(3) / 2 * mesh.diameter
    assert steps.min() > 0
    assert 0.1 * mesh.h < steps.max() < 0.2 * longest_height


def test_the_seed_decides_the_mesh():
    mesh = Disk().mesh(0.4)
    first, again, other = (perturbed(mesh, seed=seed).vertices for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
    assert np.sort(perturbed(mesh, 0).measures) == pytest.approx(np.sort(mesh.measures))


@pytest.mark.parametrize(
    "options", [{"amount": 0.5}, {"amount": -0.1}, {"amount": np.nan}, {"seed": -1}, {"seed": 0.5}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="Give"):
        perturbed(Disk().mesh(0.4), **options)
