"""Files that Gmsh wrote, in every form that users have them."""

import pickle
import random
import re
import struct

import gmsh
import numpy as np
import pytest

from ventcel_core import Ball, Disk, InputError, read_mesh
from ventcel_core.fem.maps import mesh_map
from ventcel_core.mesh.files.msh_elements import OTHER_SHAPES, SIMPLICES
from ventcel_core.mesh.node_order import node_order
from ventcel_core.mesh.topology import entities
from ventcel_core.simplex import lattice_points

FORMATS = [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def session():
    # The distribution's older Gmsh has no signal handler to switch off.
    recent = "interruptible" in gmsh.initialize.__code__.co_varnames
    gmsh.initialize([], False, **({"interruptible": False} if recent else {}))
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


@pytest.fixture
def written(session, tmp_path):
    """Has Gmsh mesh the unit disk or ball, and returns the file's bytes."""

    def write(version=4.1, binary=0, *, dim=2, cells=None, order=1, z=0, groups=(), **options):
        gmsh.clear()
        gmsh.model.occ.addDisk(0, 0, z, 1, 1) if dim == 2 else gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        for group in groups:
            tag = gmsh.model.addPhysicalGroup(group, [1])
            gmsh.model.setPhysicalName(group, tag, f"Ω $Nodes {random.Random(group).random()}")
        options |= {"MshFileVersion": version, "Binary": binary, "MeshSizeMin": 0.6}
        for name, value in (options | {"MeshSizeMax": 0.6}).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(cells or dim)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(tmp_path / "written.msh"))
        data = (tmp_path / "written.msh").read_bytes()
        return data if binary else data.replace(b"\r\n", b"\n")  # the same on Windows

    return write


@pytest.fixture
def read(tmp_path):
    def read_bytes(data, domain=None, **options):
        path = tmp_path / "my mesh (é).txt"
        path.write_bytes(data)
        return read_mesh(path, domain or Disk(), **options)

    return read_bytes


def assert_same(mesh, expected, tolerance=1e-14):
    def centres(of):
        points = of.vertices[of.cells].mean(axis=1)
        return points[np.argsort(points @ [1, np.pi, np.e][: points.shape[1]])]

    np.testing.assert_allclose(centres(mesh), centres(expected), atol=tolerance, rtol=0)


def format_2(vertices, cells, tags, digits=17):
    nodes = [
        f"{t} {x:.{digits}f} {y:.{digits}f} 0" for t, (x, y) in zip(tags, vertices, strict=True)
    ]
    rows = [f"{i + 1} 2 0 " + " ".join(map(str, tags[cell])) for i, cell in enumerate(cells)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
    return "\n".join(map(str, [*lines, "$Elements", len(rows), *rows, "$EndElements"])).encode()


def test_element_types_and_node_orders_are_those_of_gmsh(session):
    for code, kind in SIMPLICES.items():
        _, dim, order, count, places, _ = gmsh.model.mesh.getElementProperties(code)
        assert (dim, count) == (kind.dim, kind.nodes)
        if kind.dim and kind.order and kind.order <= 6:
            ours = lattice_points(dim, order)[node_order("gmsh", dim, order), 1:].ravel()
            assert ours == pytest.approx((places + 1) / 2 if dim == 1 else places, abs=1e-14)
    for name, family in zip(
        OTHER_SHAPES, ["Quadrangle", "Hexahedron", "Prism", "Pyramid"], strict=True
    ):
        for order in range(1, 10):
            for incomplete in (False, True):
                assert (
                    gmsh.model.mesh.getElementType(family, order, incomplete) in OTHER_SHAPES[name]
                )


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    "trait",
    [
        {},
        {"order": 3},
        {"order": 7},
        {"order": 4, "SecondOrderIncomplete": 1},
        {"z": 0.2},
        {"groups": [2]},
        {"groups": [1, 2, 2]},
        {"SaveParametric": 1, "order": 2},
    ],
    ids=str,
)
def test_every_way_of_saving_gives_the_same_mesh(written, read, form, trait):
    expected = read(written())
    assert len(expected.cells) == len(gmsh.model.mesh.getElementsByType(2)[0])
    mesh = read(written(*form, **trait))
    assert_same(mesh, expected)
    assert mesh.notes == ()


@pytest.mark.parametrize("form", FORMATS)
def test_a_ball_its_boundary_and_a_closed_surface(written, read, form):
    volume = written(*form, dim=3, order=2, SaveParametric=1)
    ball = read(volume, Ball())
    assert len(ball.cells) == len(gmsh.model.mesh.getElementsByType(11)[0])
    sphere = read(written(*form, dim=3, cells=2), Ball())
    assert sphere.is_surface and not ball.is_surface
    assert_same(sphere, ball.boundary)
    assert_same(read(volume, Ball(), surface=True), sphere)


@pytest.mark.parametrize("form", FORMATS)
def test_line_ends_and_marks_change_nothing(written, read, form):
    data = written(*form)
    variants = [b"\xef\xbb\xbf" + data, data.replace(b"\n", b"\r\n"), b"\n\n" + data.strip()]
    variants += [b"$Comments\nmine\n$EndComments\n" + data + b"\n$Mine\n$Nodes\n$EndMine\n"]
    if not form[1]:
        text = data.decode()
        variants += [text.encode(code) for code in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")]
        variants += [data.replace(b"\n", end) for end in (b"\r", b" \t\n\n  ", b"\r\r\n")]
    for variant in variants:
        assert_same(read(variant), read(data))


def test_sparse_tags_unused_nodes_mixed_orientation_and_rounding(written, read):
    mesh, rng = read(written()), np.random.default_rng(0)
    vertices = np.vstack([mesh.vertices, [[7, 7]]])
    tags, cells = rng.choice(10**12, len(vertices)), rng.permuted(mesh.cells, axis=1)
    assert_same(read(format_2(vertices, cells, tags)), mesh)
    rounded = read(format_2(vertices, cells, tags, digits=3))
    assert_same(rounded, mesh, tolerance=1e-3)
    assert np.linalg.norm(rounded.boundary.vertices, axis=1) == pytest.approx(1, abs=1e-15)
    assert "Moved the boundary vertices" in rounded.notes[0]


def test_a_big_endian_file_with_its_elements_in_one_group(written, read):
    mesh = read(written())
    parts = [b"$MeshFormat\n2.2 1 8\n\0\0\0\1\n$EndMeshFormat\n$Nodes\n%d\n" % len(mesh.vertices)]
    parts += [struct.pack(">i3d", i + 1, *point, 0) for i, point in enumerate(mesh.vertices)]
    parts += [b"\n$EndNodes\n$Elements\n%d\n" % len(mesh.cells)]
    parts += [struct.pack(">3i", 2, len(mesh.cells), 1)]
    parts += [struct.pack(">5i", i + 1, 9, *cell + 1) for i, cell in enumerate(mesh.cells)]
    assert_same(read(b"".join(parts) + b"\n$EndElements\n"), mesh)


@pytest.mark.parametrize("dim, order", [(2, 2), (2, 6), (3, 3), (3, 5)])
@pytest.mark.parametrize("surface", [False, True])
def test_placement_gmsh_takes_the_nodes_of_the_file(written, read, dim, order, surface):
    mesh = read(written(dim=dim, order=order), Disk() if dim == 2 else Ball(), surface=surface)
    curved = pickle.loads(pickle.dumps(mesh)).curved(order, "gmsh")
    code = gmsh.model.mesh.getElementTypes(mesh.cell_dim)[0]
    places, weights = gmsh.model.mesh.getIntegrationPoints(code, "Gauss14")
    determinants = gmsh.model.mesh.getJacobians(code, places)[1].reshape(-1, len(weights))
    assert curved.follows_boundary and curved.notes == ()
    assert mesh_map(curved).measure() == pytest.approx(np.sum(determinants @ weights), rel=1e-9)
    with pytest.raises(InputError, match=f"order {order}, not 4. Use r = {order}"):
        mesh.curved(4, "gmsh")


def test_rounded_high_order_nodes_return_to_the_boundary(written, read):
    data = re.sub(rb"\d\.\d{5,}(?![\de])", lambda n: b"%.4f" % float(n[0]), written(order=3))
    curved = read(data).curved(3, "gmsh")
    assert np.linalg.norm(curved.boundary.nodes, axis=2) == pytest.approx(1, abs=1e-14)
    assert curved.follows_boundary and [note.split()[0] for note in curved.notes] == ["Moved"]


@pytest.mark.parametrize("surface", [False, True])
@pytest.mark.parametrize("domain", [Disk(), Ball()], ids=str)
def test_nodes_in_the_middle_of_chords_get_a_note(written, read, domain, surface):
    mesh = read(written(dim=domain.dim, order=2, SecondOrderLinear=1), domain, surface=surface)
    ends = mesh.vertices[entities(mesh.boundary.cells, 2)[0]]
    sagitta = 1 - np.sqrt(1 - np.sum((ends[:, 0] - ends[:, 1]) ** 2, axis=1).max() / 4)
    curved = mesh.curved(2, "gmsh")
    assert not curved.follows_boundary and not curved.boundary.follows_boundary
    assert f"up to {sagitta:.2g} off the boundary" in curved.notes[0]
    for other in (mesh.curved(2), mesh.curved(1, "gmsh"), domain.mesh(0.6).curved(2, "gmsh")):
        assert other.follows_boundary and other.notes == ()


def test_a_file_whose_nodes_fold_a_cell_is_sent_to_the_default_placement(written, read, tmp_path):
    written(order=2)
    node = gmsh.model.mesh.getNodes(1, 1)[0][-1]
    gmsh.model.mesh.setNode(node, [0, 0, 0], [0])  # where it has no closest point on Γ, either
    gmsh.write(str(tmp_path / "folded.msh"))
    mesh = read_mesh(tmp_path / "folded.msh", Disk())
    with pytest.raises(InputError, match="'gmsh' of order 2 folds .* Use placement 'lenoir'"):
        mesh.curved(2, "gmsh")
    assert mesh_map(mesh.curved(2)).measure() == pytest.approx(np.pi, rel=1e-3)


@pytest.mark.parametrize("form", FORMATS)
def test_quadrilaterals_and_mixed_cells_are_named(written, read, form):
    for algorithm in (0, 1):
        with pytest.raises(InputError, match="holds quadrilaterals"):
            read(written(*form, RecombineAll=1, RecombinationAlgorithm=algorithm))


def test_what_is_no_usable_mesh_is_refused_with_its_cause(written, read, tmp_path):
    data = written(2.2)
    for content, cause in [
        (b"", "empty"),
        (b"Point(1) = {0, 0, 0};", "not a Gmsh mesh"),
        (written(4.0), "format 4.0"),
        (data[: data.index(b"$Elements")], "no cells"),
        (data.replace(b"\n1 1 0 0\n", b"\n1 1,0 0 0\n"), "'1,0' in place of a number"),
        (data.replace(b"\n1 1 0 0\n", b"\n1 nan 0 0\n"), "not finite"),
        (data.replace(b"\n1 1 0 0\n", b"\n1 1 0 0.5\n"), "z varies by 0.5"),
        (data.replace(b"\n1 1 0 0\n", b"\n999 1 0 0\n"), "node 1, which is not listed"),
        (data.replace(b"\n1 1 0 0\n", b"\n2 1 0 0\n"), "the same tag"),
        (written(dim=3), "tetrahedra .* is 2D"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(content)
    for path, cause in [(tmp_path / "absent.msh", "No such file"), (tmp_path, "directory")]:
        with pytest.raises(InputError, match=cause):
            read_mesh(path, Disk())


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("ghosts", [0, 1])
def test_one_partition_is_named_and_all_together_are_read(written, read, tmp_path, form, ghosts):
    whole = read(written(*form, PartitionCreateGhostCells=ghosts))
    gmsh.model.mesh.partition(3)
    for split in (0, 1):
        gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", split)
        gmsh.write(str(tmp_path / "parts.msh"))
    assert_same(read_mesh(tmp_path / "parts.msh", Disk()), whole)
    with pytest.raises(InputError, match="only partition 2 of .*SplitMeshFiles = 0"):
        read_mesh(tmp_path / "parts_2.msh", Disk())
    with pytest.raises(InputError, match="not on that of"):
        read_mesh(tmp_path / "parts.msh", Disk(2))


def test_high_order_patches_that_meet_to_round_off_are_joined(session, tmp_path):
    occ = gmsh.model.occ
    for bottom in (0, -2):  # two half disks, each with a diameter of its own
        occ.intersect(
            [(2, occ.addDisk(0, 0, 0, 1, 1))], [(2, occ.addRectangle(-2, bottom, 0, 4, 2))]
        )
    occ.translate([occ.getEntities(2)[0]], 0, 1e-12, 0)
    occ.synchronize()
    for bound in ("Min", "Max"):
        gmsh.option.setNumber(f"Mesh.MeshSize{bound}", 0.3)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(3)
    gmsh.write(str(tmp_path / "halves.msh"))
    curved = read_mesh(tmp_path / "halves.msh", Disk()).curved(3, "gmsh")
    assert [note.split()[0] for note in curved.notes] == ["Merged"]
    assert mesh_map(curved.boundary).measure() == pytest.approx(2 * np.pi, rel=1e-5)


def test_no_script_is_run(written, read, tmp_path):
    data, mark = written(), tmp_path / "mark"
    script = f'Printf("ran") > "{mark}";\n'.encode()
    (tmp_path / "my mesh (é).txt.opt").write_bytes(script)
    read(data)
    with pytest.raises(InputError, match="never run"):
        read(script)
    assert not mark.exists()


@pytest.mark.parametrize("form", FORMATS)
def test_a_truncated_file_is_refused(written, read, form):
    data = written(*form).strip()
    for length in range(0, len(data), 13):
        with pytest.raises(InputError):
            read(data[:length])


@pytest.mark.parametrize("form", FORMATS)
def test_a_mutated_file_is_read_or_refused(written, read, form):
    data, rng = written(*form, order=2), random.Random(0)
    area, outcomes = read(data).measures.sum(), set()
    words = [b"", b"0", b"-1", b"7", b"1e308", b"nan", b"9" * 19, b"\n", b"\xff" * 4, b"\x7f" * 8]
    for _ in range(300):
        at, new = rng.randrange(len(data)), rng.choice([*words, rng.randbytes(1)])
        try:
            mesh = read(data[:at] + new + data[at + rng.choice([0, 1, len(new)]) :])
            assert mesh.measures.sum() == pytest.approx(area, rel=1e-3)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
