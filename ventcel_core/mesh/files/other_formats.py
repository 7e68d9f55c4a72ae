"""What a file holds that is no Gmsh mesh of format 2.2 or 4.1, and how to make one of it."""

import re

WITH_GMSH = "Convert it with: gmsh FILE -save -format msh41 -o NEW.msh"
_FREEFEM = re.compile(rb"\s*(\d{1,18}) +(\d{1,18}) +\d+ *\r?\n *\S+ +\S+ +-?\d+ *\r?\n")


def _with_meshio(name: str = "") -> str:
    option = f"-i {name} " if name else ""
    return (
        "Give its vertices and cells to mesh_from_arrays, or run `pip install meshio` and convert "
        f"it with: meshio convert {option}-o gmsh22 FILE NEW.msh"
    )


_FORMATS = [  # how a file starts, what it is then, and what to do
    (rb"\s*\$NOD\s", "in Gmsh's format 1", WITH_GMSH),
    (rb"\x1f\x8b|PK\x03\x04|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed", "Unpack it."),
    (rb"version \S+git-lfs", "a Git LFS pointer", "Fetch the file itself with: git lfs pull"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "Download the raw file."),
    (
        rb"(\s*#[^\n]*\n)*\s*mesh3d\s",
        "a Netgen mesh",
        "Convert it in Python with: from netgen.meshing import Mesh; mesh = Mesh(); "
        "mesh.Load('FILE'); mesh.Export('NEW.msh', 'Gmsh2 Format')",
    ),
    (rb'\s*\([012] +["\d]', "an ANSYS Fluent mesh", _with_meshio("ansys")),
    (rb"\s*MeshVersionFormatted", "a Medit mesh", _with_meshio("medit")),
    (rb"# vtk DataFile", "a VTK file", _with_meshio("vtk")),
    (rb'[^\0]{0,300}<VTKFile[^>]*"UnstructuredGrid"', "a VTU file", _with_meshio("vtu")),
    (rb"(?i)(\*\*[^\n]*\n)*\*(heading|node)", "an Abaqus mesh", _with_meshio("abaqus")),
    (
        rb"[^\0]*?\b(SetFactory|Point) *\(",
        "a .geo script (never run here), not a Gmsh mesh",
        "If you trust it, mesh it with: gmsh FILE -3 -o NEW.msh",
    ),
]


def explanation(head: bytes) -> str:
    """Why a file that starts with `head` is not read, and what to do, as sentences."""
    head = head.removeprefix(b"\xef\xbb\xbf")
    if counts := _FREEFEM.match(head):
        vertices, cells = map(int, counts.groups())
        return (
            "It is a FreeFem mesh. Run `pip install meshio`, and convert it in Python with: "
            "import meshio, numpy; "
            f"v = numpy.loadtxt('FILE', skiprows=1, max_rows={vertices})[:, :2]; "
            f"t = numpy.loadtxt('FILE', int, skiprows={vertices + 1}, max_rows={cells})[:, :3]; "
            "meshio.Mesh(v, {'triangle': t - 1}).write('NEW.msh', 'gmsh22')"
        )
    for start, name, advice in _FORMATS:
        if re.match(start, head):
            return f"It is {name}. {advice}"
    return (
        "It is not a Gmsh mesh: it has no $MeshFormat line. A script (never run here) or a CAD "
        f"model must be meshed first. Is it a mesh in another format? {_with_meshio()}"
    )
