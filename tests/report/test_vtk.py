"""What VTK and meshio find in our files."""

import numpy as np
import pytest

from ventcel_core import Ball, Disk, InputError, Lift
from ventcel_core.fem.field import Field
from ventcel_core.fem.lagrange import lagrange_space
from ventcel_core.fem.maps import mesh_map

xml = pytest.importorskip("vtkmodules.vtkIOXML")
core = pytest.importorskip("vtkmodules.vtkCommonCore")
to_numpy = pytest.importorskip("vtkmodules.util.numpy_support").vtk_to_numpy


@pytest.fixture(scope="module", params=["circle", "disk", "sphere", "ball"])
def mesh(request):
    domain = Disk() if request.param in ("circle", "disk") else Ball()
    filled = domain.mesh(0.7)
    return filled.boundary if request.param in ("circle", "sphere") else filled


def random_field(mesh, r, k):
    space = lagrange_space(mesh.curved(r), k)
    return Field(space, np.random.default_rng(0).normal(size=space.size), Lift())


def read(path):
    reader = xml.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("r, k", [(1, 1), (2, 1), (2, 3), (4, 2), (3, 5), (6, 4), (1, 6)])
def test_vtk_finds_the_same_positions_and_values_inside_cells(mesh, r, k, tmp_path):
    field = random_field(mesh, r, k)
    field.save(tmp_path / "u.vtu")
    grid, m, dim = read(tmp_path / "u.vtu"), mesh.cell_dim, mesh.domain.dim
    points, values = (
        to_numpy(grid.GetPoints().GetData()),
        to_numpy(grid.GetPointData().GetScalars()),
    )
    assert grid.GetNumberOfCells() == len(mesh.cells)
    assert len(np.unique(points.round(9), axis=0)) == len(points)

    rng = np.random.default_rng(1)
    for index in rng.choice(len(mesh.cells), 8):
        cell, inside = grid.GetCell(index), rng.dirichlet(np.ones(m + 1))
        ids = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
        position, weights = [0.0] * 3, [0.0] * len(ids)
        cell.EvaluateLocation(core.reference(0), [*inside[1:], 0, 0][:3], position, weights)

        corners = points[ids[: m + 1], :dim]
        gaps = np.linalg.norm(mesh.vertices[mesh.cells[index], None] - corners, axis=2)
        ours = inside[gaps.argmin(axis=1)][None]
        assert position[:dim] == pytest.approx(
            mesh_map(field.mesh).points(ours)[index, 0], abs=1e-12
        )
        assert weights @ values[ids] == pytest.approx(field.on_cells(ours)[index, 0], abs=1e-11)

        outward = corners[:1] if mesh.is_surface else corners[:0]
        assert np.linalg.det(np.vstack([outward, corners[1:] - corners[0]])) > 0


@pytest.mark.parametrize("order", range(1, 7))
def test_meshio_finds_what_vtk_does(mesh, order, tmp_path):
    meshio = pytest.importorskip("meshio")
    random_field(mesh, min(order, 2), order).save(tmp_path / "u.vtu")
    grid, found = read(tmp_path / "u.vtu"), meshio.read(tmp_path / "u.vtu")
    (block,) = found.cells
    assert (len(block), block.dim) == (len(mesh.cells), mesh.cell_dim)
    assert np.array_equal(block.data.ravel(), to_numpy(grid.GetCells().GetConnectivityArray()))
    assert np.array_equal(found.points, to_numpy(grid.GetPoints().GetData()))
    assert np.array_equal(found.point_data["u"], to_numpy(grid.GetPointData().GetScalars()))


def test_complex_values_are_refused(tmp_path):
    real = random_field(Disk().mesh(0.7), 1, 1)
    with pytest.raises(InputError, match="complex"):
        Field(real.space, (1 + 1e-9j) * real.values, Lift()).save(tmp_path / "u.vtu")
    assert not list(tmp_path.iterdir())


def test_a_path_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder does not exist"):
        random_field(Disk().mesh(0.7), 1, 1).save(tmp_path / "absent" / "u.vtu")


def test_a_name_of_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="plot"):
        random_field(Disk().mesh(0.7), 1, 1).save(tmp_path / "u.png")
    assert not list(tmp_path.iterdir())
