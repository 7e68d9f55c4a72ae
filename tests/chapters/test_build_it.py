"""The solver of "Build it yourself" is as short as it says, and needs nothing of the package."""

import ast
import json
from math import factorial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ventcel_core import Disk, Ventcel, solve

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "build_it.ipynb"
NORMS = ["l2_bulk", "grad_bulk", "l2_surface", "grad_surface"]


def visible_code():
    """The cells in view before the data: the imports, then the method."""
    sources = []
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if '<a id="sec-build-it-solve"' in source:
            return sources
        if cell["cell_type"] == "code" and not cell["metadata"].get("tags"):
            sources.append(source)
    raise AssertionError("the section that ends the method has lost its label")


@pytest.fixture(scope="module")
def own():
    names = {}
    exec("\n".join(visible_code()), names)
    return SimpleNamespace(**names)


def test_the_method_has_about_sixty_lines():
    _, *method = visible_code()
    lines = [line for source in method for line in source.splitlines() if line.strip()]
    assert 55 <= len(lines) <= 65


def test_the_method_imports_nothing_of_the_package():
    nodes = list(ast.walk(ast.parse("\n".join(visible_code()))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    assert {module.split(".")[0] for module in modules} == {"collections", "numpy", "scipy"}


def test_each_shape_function_belongs_to_one_node(own):
    nodes = np.array([[0, 0], [2, 0], [0, 2], [1, 0], [1, 1], [0, 1]]) / 2
    assert np.allclose(own.shapes(*nodes.T)[0], np.eye(6))


def test_the_rule_is_exact_to_degree_14(own):
    xi, eta = (own.ρ * own.t).ravel(), 1 - own.ρ.ravel()
    for i in range(15):
        for j in range(15 - i):
            exact = factorial(i) * factorial(j) / factorial(i + j + 2)
            assert own.triangle.weights @ (xi**i * eta**j) == pytest.approx(exact, 1e-12, 0)


def test_the_lifted_cells_fill_the_disk(own):
    mesh = Disk().mesh(0.4)
    bulk, _, disk, circle = own.four_regions(*own.quadratic_mesh(mesh.vertices, mesh.cells))
    assert [disk.dx.sum(), circle.dx.sum()] == pytest.approx([np.pi, 2 * np.pi], 1e-12)
    assert abs(bulk.dx.sum() - np.pi) > 1e-5


def test_it_matches_the_package_for_other_coefficients_and_any_numbering(own):
    mesh, random, (alpha, beta, kappa) = Disk().mesh(0.4), np.random.default_rng(0), (2, 0.5, 3)
    order = random.permutation(len(mesh.vertices))
    shuffled = random.permuted(np.argsort(order)[mesh.cells], axis=1)
    regions = own.four_regions(*own.quadratic_mesh(mesh.vertices[order], shuffled))

    def u(p):
        return p[..., 0] * p[..., 1]

    def g(p):
        return (4 * beta + 2 + alpha) * u(p)

    values = own.ventcel(*regions, lambda p: kappa * u(p), g, alpha, beta, kappa)
    ours = np.hstack([own.errors(R, values, u, lambda p: p[..., ::-1]) for R in regions[2:]])
    problem = Ventcel.from_solution(Disk(), "x*y", alpha, beta, kappa)
    theirs = solve(problem, mesh.curved(2), 2, extra_degree=6).errors(extra_degree=6)
    assert ours == pytest.approx([theirs[norm] for norm in NORMS], 1e-8, 0)
