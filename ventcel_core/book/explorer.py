"""The rate explorer: computed curves that a reader browses with no kernel running."""

from collections.abc import Mapping
from typing import Any

from ventcel_core.exceptions import InputError
from ventcel_core.report import png
from ventcel_core.report.plots import plot_convergence
from ventcel_core.report.style import BLUE, RED
from ventcel_core.report.views import View
from ventcel_core.study.results import Study

TITLES = {
    "l2_bulk": "Error in L²(Ω)",
    "grad_bulk": "Gradient error in Ω",
    "l2_surface": "Error in L²(Γ)",
    "grad_surface": "Tangential gradient error on Γ",
}


def rate_explorer(studies: Mapping[tuple[str, str, str], Study]) -> View:
    """An explorer of studies given as {(domain, placement, lift): study}, each key three labels.

    Not every combination need be present. It opens on the first study.
    """
    if not all(isinstance(key, tuple) and len(key) == 3 for key in studies):
        raise InputError("Label each study with three names: {(domain, placement, lift): study}.")
    cases = [
        {"domain": str(domain), "r": r, "k": k, "placement": str(placement), "lift": str(lift)}
        | {"norms": {n: _curve(study, r, k, n) for n in study.norms if n in TITLES}}
        for (domain, placement, lift), study in studies.items()
        for r, k in sorted({(run.r, run.k) for run in study.runs})
    ]
    if not cases:
        raise InputError("There is nothing to explore. Give at least one study with runs.")
    first = next(study for study in studies.values() if study.runs)
    r, k = min(((run.r, run.k) for run in first.runs), key=lambda c: abs(c[0] - 3) + abs(c[1] - 2))
    data = {"cases": cases, "start": {"r": r, "k": k}, "titles": TITLES, "colors": [BLUE, RED]}
    still = plot_convergence(first, norms=first.norms[:2], orders=r, degrees=k)
    return View(
        "explorer", data, png.render(still)[0], "Error against mesh size, for a chosen case"
    )


def _curve(study: Study, r: int, k: int, norm: str) -> list[Any]:
    """[sizes, errors, measured rate, predicted rate, settled], to the digits that can be seen."""
    h, errors = study.series(r, k, norm)
    rate = study.rate(r, k, norm)
    return [
        *([float(f"{value:.3g}") for value in values[errors > 0]] for values in (h, errors)),
        None if rate is None else round(rate, 2),
        study.reference(r, k, norm, "predicted"),
        int(study.settled(r, k, norm)),
    ]
