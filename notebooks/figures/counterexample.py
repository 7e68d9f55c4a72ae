"""The figures, the tables and the instruments of "A counterexample to the conjecture".

The instruments work on the C cells with an edge on Γ, at the q points of one rule.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ventcel_core.book import show
from ventcel_core.fem import lifted_map, simplex_rule
from ventcel_core.formulas import parse
from ventcel_core.mesh import CurvedMesh, Mesh
from ventcel_core.report import BLUE, INK, MUTED, RED, Cell, Column, Math, Table, figure

Case = tuple[str, str, int]  # the shape, the placement and k

_POINTS, _WEIGHTS = simplex_rule(2, 14)
_D_LAMBDA = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])  # ∂λᵢ/∂x̂ⱼ


def distance(values: NDArray, slopes: NDArray, J: NDArray, k: int) -> NDArray:
    """How far a function is from P^k on each cell, summed in squares: in value, and in gradient.

    It is given by its `values` (C, q) and its `slopes` in x̂ (C, q, 2). `J` is (C, q, 2, 2).
    """
    powers = np.array([(i, j) for i in range(k + 1) for j in range(k + 1 - i)])
    monomials = np.prod(_POINTS[:, None, 1:] ** powers, axis=2)
    their_slopes = monomials[:, None] * powers.T / _POINTS[:, 1:, None]
    root = np.sqrt(np.abs(np.linalg.det(J)) * _WEIGHTS)[..., None]
    to_space = root[..., None] * np.linalg.inv(J).swapaxes(2, 3)
    gradients = (to_space @ their_slopes[..., 1:]).reshape(len(J), -1, len(powers) - 1)
    target = (to_space @ slopes[..., None]).reshape(len(J), -1, 1)
    return np.array(
        [_misfit(root * monomials, root * values[..., None]), _misfit(gradients, target)]
    )


def _misfit(columns: NDArray, target: NDArray) -> float:
    basis = np.linalg.qr(columns)[0]
    return float(np.linalg.norm(target - basis @ (basis.swapaxes(1, 2) @ target)))


def floor(u: Any, mesh: CurvedMesh, k: int) -> NDArray:
    """The `distance` of u from P^k on the lifted cells."""
    cells, lifted = slice(mesh.straight.count_touching(2)), lifted_map(mesh)
    x, J = np.moveaxis(lifted.points(_POINTS)[cells], 2, 0), lifted.jacobians(_POINTS)[cells]
    return distance(u(*x), np.einsum("cqaj,acq->cqj", J, u.gradient(*x)), J, k)


def leading_term(solution: str, mesh: Mesh, k: int, gamma: float) -> NDArray:
    """The `distance` of γ (H L²/8) φ ∂ₙu if k = 2, or of γ (H L²/8) φ (∇²u n)·(x − p) if k = 3."""
    corners = mesh.vertices[mesh.cells[: mesh.count_touching(2)]]
    p = mesh.domain.project(corners[:, :2].mean(axis=1))
    bulge = (
        mesh.domain.normal(p) * (mesh.domain.curvature(p) * mesh.boundary.measures**2 / 8)[:, None]
    )
    J = corners.swapaxes(1, 2) @ _D_LAMBDA

    xy = sp.symbols("x y", real=True)
    derivative = parse(solution)
    for _ in range(k - 1):
        derivative = sp.derive_by_array(derivative, xy)
    at_p = sp.lambdify(xy, derivative.tolist())
    along = gamma * np.einsum("c...a,ca->c...", np.array([at_p(*point) for point in p]), bulge)
    if k == 2:
        factor, its_slope = along[:, None], np.zeros(2)
    else:
        factor = np.einsum("cqa,ca->cq", _POINTS @ corners - p[:, None], along)
        its_slope = along[:, None] @ J

    bubble = _POINTS.prod(axis=1)
    slopes = (
        factor[..., None] * (bubble[:, None] / _POINTS @ _D_LAMBDA) + bubble[:, None] * its_slope
    )
    return distance(factor * bubble, slopes, np.repeat(J[:, None], len(bubble), axis=1), k)


def floors(
    rates: Mapping[Case, list[float]],
    over_leading: Mapping[Case, NDArray],
    over_floor: Mapping[Case, NDArray],
) -> None:
    """The floor's rates, and its ratios to its leading term and to the error of u_h."""
    rows = [
        [
            *case,
            norm,
            Cell(rates[case][i], text=f"{rates[case][i]:.2f} ({case[2] + 0.5 - i:g})"),
            over_leading[case][i],
            over_floor[case][i],
        ]
        for case in rates
        for i, norm in enumerate(["value", "gradient"])
    ]
    ratios = Column("Floor / leading term", ".2f"), Column("Error / floor", ".2f")
    show(
        Table(
            ["Shape", "Placement", Math("$k$"), "Norm", "Floor's rate", *ratios],
            rows,
            notes=["In brackets: the proposition's exponent. The ratios are on the finest mesh."],
        ),
        name="tab-counterexample-floor",
        caption="The least error that any function of $V_h$ could have on cubic meshes.",
    )


def conditions(
    measured: Mapping[tuple[str, str], list[float]], predicted: Mapping[tuple[str, str], NDArray]
) -> None:
    """For each placement and solution, the floor's rates with k = 2 and k = 3."""
    rows = [
        [
            *case,
            *(
                Cell(m, text=f"{m:.2f} ({p:g})")
                for m, p in zip(rates, predicted[case], strict=True)
            ),
        ]
        for case, rates in measured.items()
    ]
    heads = "Placement", "Solution", Math("$k = 2$"), Math("$k = 3$")
    show(
        Table(heads, rows, notes=["In brackets: the predicted exponent."]),
        name="tab-counterexample-conditions",
        caption="The rate of the floor's gradient on cubic meshes of the disk.",
    )


def misplaced_floor(u: Any, h: float, shift: float) -> float:
    """The `distance` of u from P² in gradient, on one cell of size h whose centre is moved in x."""
    bubble, step = _POINTS.prod(axis=1), np.array([27 * shift, 0])
    x = (h * _POINTS[:, 1:] + bubble[:, None] * step).T
    J = h * np.eye(2) + step[:, None] * (bubble[:, None] / _POINTS @ _D_LAMBDA)[:, None]
    slopes = np.einsum("qaj,aq->qj", J, u.gradient(*x))
    return float(distance(u(*x)[None], slopes[None], J[None], 2)[1])


def bubble() -> None:
    """A model cell under the sound map and the paper's; and the bubble beside its best parabola."""
    corners, bulge = np.array([[-0.5, 0], [0.5, 0], [0, -0.8]]), np.array([0, 0.22])

    def mapped(points: NDArray, gamma: float) -> NDArray:
        bend = 4 * points[:, 0] * points[:, 1] + gamma * points.prod(axis=1)
        return points @ corners + bend[:, None] * bulge

    fig, (left, right) = figure(2, height=2.9)
    for level, turn in np.ndindex(3, 3):  # the lines on which one λ is 0, 1/3 or 2/3
        ends = np.array([[level, 3 - level, 0], [level, 0, 3 - level]]) / 3
        line = np.roll(np.linspace(ends[0], ends[1], 40), turn, axis=1)
        if level:
            left.plot(*mapped(line, 0).T, ":", color=MUTED, linewidth=1.1)
        left.plot(*mapped(line, -76 / 9).T, "-", color=BLUE if level else INK, linewidth=1.2)
    centre = np.full((1, 3), 1 / 3)
    left.plot(*mapped(centre, 0).T, "o", color=MUTED, fillstyle="none")
    left.plot(*mapped(centre, -76 / 9).T, "o", color=BLUE)
    left.text(0.36, 0.17, r"$\Gamma_h$")
    left.set(aspect="equal", title="the map")
    left.set_axis_off()

    t = np.linspace(0, 1, 101)
    phi = t * (1 - t) ** 2 / 4
    parabola = np.polyval(np.polyfit(t, phi, 2), t)
    right.plot(t, phi, "-", color=BLUE, label=r"$\phi$")
    right.plot(t, parabola, "--", color=RED, label="parabola")
    right.fill_between(t, phi, parabola, facecolor=(MUTED, 0.25), linewidth=0)
    right.set(xlabel=r"$\lambda_2$", title="the bubble", xticks=[0, 1])
    right.set_yticks([0, 1 / 27], ["0", "1/27"])
    right.legend(loc="lower left", bbox_to_anchor=(0.08, 0), handlelength=1.4)
    show(
        fig,
        name="fig-counterexample-bubble",
        caption=r"""Left: a grid in one cell, under a sound map (dotted) and under the paper's
        (blue). The cell is the same, but its centre has moved along the normal. Right: the bubble,
        on the line from the middle of the boundary edge to the inner vertex. The best parabola
        misses it by a fixed share, whatever $h$ is.""",
        alt="On the left, a triangle with a curved top and two grids that differ most at its "
        "centre. On the right, a lopsided hump and a parabola that fails to match it.",
    )
