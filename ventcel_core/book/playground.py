"""Live controls for the Ventcel problem: change one, and see the solution and its error."""

from __future__ import annotations

from base64 import b64encode
from functools import lru_cache
from html import escape
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from ventcel_core.book.explorer import TITLES
from ventcel_core.exceptions import VentcelError
from ventcel_core.geometry.names import parse_domain
from ventcel_core.mesh.straight import Mesh
from ventcel_core.notes import gathering
from ventcel_core.problems.equations import Ventcel
from ventcel_core.problems.solution import solve
from ventcel_core.report import png
from ventcel_core.report.pictures import plot_field, plot_mesh
from ventcel_core.report.study_tables import UNSETTLED, rate_cell
from ventcel_core.report.style import Picture, figure
from ventcel_core.report.tables import Column, Table
from ventcel_core.simplex import MAX_DEGREE, checked_degree
from ventcel_core.study.results import Study
from ventcel_core.study.sweep import sweep

SHAPES = ("disk", "ellipse", "annulus", "flower", "kite")
WIDGET = "application/vnd.jupyter.widget-view+json"
ALT = "The computed solution in colour, beside a map of its error in each cell"


class Playground:
    """Controls for the shape, exact solution, r, k, α, β and κ, above the answer.

    Each change solves on meshes of `size` and half of it. Without a kernel, a still shows.

    Attributes:
        controls: the widgets, by the names of the arguments.
        table: the errors and rates of the last answer; None after a refusal.
    """

    def __init__(
        self,
        shape: str = "flower",
        solution: str = "y*exp(x)",
        order: int = 2,
        degree: int = 2,
        alpha: float = 1,
        beta: float = 1,
        kappa: float = 0,
        size: float = 0.2,
    ) -> None:
        def slider(value: int, name: str) -> widgets.Widget:
            return widgets.IntSlider(
                checked_degree(value, name),
                1,
                MAX_DEGREE,
                description=name,
                continuous_update=False,
            )

        self.size = size
        self.controls = {
            "shape": widgets.Dropdown(
                options=list(dict.fromkeys([*SHAPES, shape])), value=shape, description="shape"
            ),
            "solution": widgets.Text(str(solution), description="exact u", continuous_update=False),
            "order": slider(order, "order r"),
            "degree": slider(degree, "degree k"),
            "alpha": widgets.FloatText(alpha, description="α", step=0.5),
            "beta": widgets.FloatText(beta, description="β", step=0.5),
            "kappa": widgets.FloatText(kappa, description="κ", step=0.5),
        }
        self.message, self._answer = widgets.HTML(), widgets.HTML()
        self.table: Table | None = None
        self._still, self._width = "", 0
        for control in self.controls.values():
            control.observe(self._update, "value")
        self._update()

    def _update(self, change: Any = None) -> None:
        self.message.value = "Solving…"
        try:
            values = {name: control.value for name, control in self.controls.items()}
            picture, study = _answer(self.size, **values)
        except VentcelError as error:
            self.table, self._answer.value = None, ""
            self.message.value = f'<strong role="alert">{escape(str(error))}</strong>'
            if change is None:  # the notebook's own parameters: a build must not pass on them
                raise
            return
        self.table = _summary(study)
        image, self._width = png.render(picture)
        self._still = b64encode(image).decode()
        self.message.value = "&nbsp;"
        self._answer.value = (
            f'<img alt="{ALT}" width="{self._width}" '
            f'style="max-width:100%;background:white" src="data:image/png;base64,{self._still}">'
            f'<div class="jp-RenderedHTMLCommon">{self.table.to_html(typeset=False)}</div>'
        )

    def _ipython_display_(self) -> None:
        row = widgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        box = widgets.VBox([row, self.message, self._answer])
        # By the widgets' protocol, since ipywidgets 7 has no method that returns this.
        live = {WIDGET: {"version_major": 2, "version_minor": 0, "model_id": box.model_id}}
        facts = {"kind": "figure", "alt": ALT, "width": self._width}
        still = {"image/png": self._still, "text/plain": "Playground"}
        display(live | still, metadata={"ventcel": facts}, raw=True)


@lru_cache(maxsize=16)
def _meshes(shape: str, size: float) -> tuple[Mesh, Mesh]:
    coarse = parse_domain(shape).mesh(size)
    return coarse, coarse.refined()


def _answer(
    size: float, shape: str, solution: str, order: int, degree: int, **coefficients: Any
) -> tuple[Picture, Study]:
    meshes = _meshes(shape, size)
    problem = Ventcel.from_solution(meshes[0].domain, solution, **coefficients)
    with gathering():  # the sweep's table has the notes
        coarse = solve(problem, meshes[0].curved(order), degree)
        errors = coarse.cell_errors()["l2_bulk"]
    picture, (left, right) = figure(2, height=3.5)
    plot_field(coarse, ax=left, title="solution $u_h$")
    plot_mesh(coarse.mesh, errors, ax=right, log=errors.any(), title="$L^2$ error in each cell")
    return picture, sweep(problem, order, degree, meshes=meshes, cache=False, progress=False)


def _summary(study: Study) -> Table:
    r, k = study.runs[0].r, study.runs[0].k
    errors = [Column(f"{run.dofs} unknowns", ".1e") for run in study.runs]
    rows = [
        [
            title,
            *study.series(r, k, norm)[1],
            rate_cell(study, r, k, norm),
            study.reference(r, k, norm, "predicted"),
        ]
        for norm, title in TITLES.items()
    ]
    notes = [f"{UNSETTLED} Two meshes cannot show that a rate has settled.", *study.remarks]
    return Table(["Norm", *errors, Column("Rate", ".1f"), "Predicted"], rows, notes=notes)
