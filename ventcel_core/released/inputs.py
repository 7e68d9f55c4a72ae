"""The last of `cli.inputs.read_meshes`, curved."""

from argparse import Namespace

from ventcel_core.cli.inputs import read_meshes
from ventcel_core.geometry.domain import Domain
from ventcel_core.mesh.curved import CurvedMesh


def read_curved_mesh(arguments: Namespace, domain: Domain, surface: bool) -> CurvedMesh:
    """The one mesh of `solve` or `eigen`."""
    return read_meshes(arguments, domain, surface)[-1].curved(arguments.r, arguments.placement)
