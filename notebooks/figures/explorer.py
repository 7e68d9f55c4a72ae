"""The view of "Rate explorer", and its summary."""

from collections.abc import Iterable, Mapping

from sympy import latex

from ventcel_core import Study
from ventcel_core.book import TOLERANCE, rate_explorer, say, show
from ventcel_core.formulas import parse


def explorer(
    studies: Mapping[tuple[str, str, str], Study],
    solution: str,
    alpha: float,
    beta: float,
    kappa: float,
) -> None:
    """The explorer of one problem's studies, given as {(domain, placement, lift): study}."""
    solves = sum(len(study.runs) for study in studies.values())
    domain, placement, lift = next(iter(studies))
    show(
        rate_explorer(studies),
        name="fig-explorer",
        caption=rf"""Errors against mesh size, from {solves} solves of the Ventcel problem with
        $u = {latex(parse(solution))}$, $\alpha = {alpha:g}$, $\beta = {beta:g}$ and
        $\kappa = {kappa:g}$. The first case has the domain `{domain}`, the placement
        `{placement}` and the lift `{lift}`.""",
        alt="Log-log curves of the error against the mesh size, for the chosen case.",
    )


def summary(studies: Iterable[Study]) -> None:
    """Say how many curves have a settled rate and a prediction, and in how many the two agree."""
    curves = [(study, key) for study in studies for key in study.keys if key[2] != "h1_surface"]
    gaps = [
        abs(study.slopes(*key)[-1] - law)
        for study, key in curves
        if study.settled(*key) and (law := study.predicted(*key)) is not None
    ]
    close = sum(gap <= TOLERANCE for gap in gaps)
    say(
        f"Of the {len(curves)} curves here, {len(gaps)} have both a settled rate and a prediction. "
        f"In {close} of those, the two differ by at most {TOLERANCE}."
    )
