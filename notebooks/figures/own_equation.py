"""The pictures and tables of "Write your own equation"."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ventcel_core import Domain, Study, lagrange_space, predicted_rate
from ventcel_core.book import own_parameters, show
from ventcel_core.fem import Field
from ventcel_core.report import Column, Table, figure


def rates(study: Study, shape: Domain) -> None:
    """The rates; beside them the law's, if the coefficients are the smooth ones of the book."""
    law = {key: {"predicted": predicted_rate(*key, shape)} for key in study.keys}
    show(
        replace(study, references=law) if own_parameters() else study,
        name="tab-own-equation-rates",
        caption=f"The {'rates' if study.has_rates else 'errors'} of `coated_body`.",
        conclusion="The predictions are those of the law for constant coefficients.",
    )


def solution(u_h: Field, sigma: Any) -> None:
    """The conductivity beside the solution."""
    fig, (left, right) = figure(2, height=2.4)
    V = lagrange_space(u_h.mesh, u_h.degree)
    V.field(V.interpolate(sigma)).plot(ax=left, title=r"$\sigma$", edges=True)
    u_h.plot(ax=right, title="$u_h$", edges=False)
    show(
        fig,
        name="fig-own-equation-solution",
        caption=f"""The conductivity on the mesh, and the solution for $r = {u_h.mesh.order}$ and
        $k = {u_h.degree}$.""",
        alt="The domain twice: coloured by the conductivity, and by the solution.",
    )


def spectra(pairs: Mapping[str, tuple[NDArray, NDArray]]) -> None:
    """For each surface, its distinct eigenvalues above 0: the computed ones and the reference."""
    rows = []
    for name, (computed, reference) in pairs.items():
        for value in np.unique(reference[1:].round(9)):
            copies = np.abs(reference - value) < 1e-8
            errors = np.abs(computed - reference)[copies]
            rows.append([name, float(value), len(errors), computed[copies].mean(), errors.max()])
    columns = [Column("Surface"), Column("Reference", ".8f"), Column("Multiplicity")]
    show(
        Table([*columns, Column("Computed, mean", ".8f"), Column("Largest error", ".0e")], rows),
        name="tab-own-equation-spectra",
        caption=r"The lowest positive eigenvalues of $-\Delta_\Gamma$.",
    )
