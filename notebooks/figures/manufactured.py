"""The typesetting and the figure of "Manufactured solutions"."""

import numpy as np
import sympy as sp

from ventcel_core.book import say, show
from ventcel_core.formulas import Formula
from ventcel_core.report import BLUE, GREEN, INK, RED, figure


def equations(*lines: tuple[str, sp.Basic]) -> None:
    """Typeset (left side, sympy expression) pairs, one under the other."""
    rows = [f"{left} &= {sp.latex(sp.factor_terms(right))}" for left, right in lines]
    say("$$\n\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}\n$$")


def replace_square(expression: sp.Expr, x: sp.Symbol, square: sp.Expr) -> sp.Expr:
    """Replace x² by `square` wherever it occurs, in odd powers of x too."""
    reduced = sp.expand(expression).replace(
        lambda part: part.is_Pow and part.base == x and part.exp.is_Integer and part.exp > 1,
        lambda part: x ** (part.exp % 2) * square ** (part.exp // 2),
    )
    return sp.expand(reduced)


def terms(diffusion: sp.Expr, flux: sp.Expr, exchange: sp.Expr, g: sp.Expr) -> None:
    """−βΔ_Γu, ∂ₙu and αu around the unit circle, and their sum g."""
    angles = np.linspace(0, 2 * np.pi, 241)
    circle = np.cos(angles), np.sin(angles)
    fig, ax = figure(height=3.4)
    peaks = []
    for label, term, color in [
        (r"$-\beta\Delta_\Gamma u$", diffusion, BLUE),
        (r"$\partial_n u$", flux, RED),
        (r"$\alpha u$", exchange, GREEN),
    ]:
        values = Formula(term)(*circle)
        peaks.append(f"{label} reaches {np.abs(values).max():.1f}")
        ax.plot(angles, values, color=color, label=label)
    ax.plot(angles, Formula(g)(*circle), color=INK, linestyle="-", lw=2.6, label="their sum $g$")
    ax.set_xticks(np.pi / 2 * np.arange(5), ["0", r"$\pi/2$", r"$\pi$", r"$3\pi/2$", r"$2\pi$"])
    ax.set(xlabel=r"angle $\theta$", xlim=(0, 2 * np.pi))
    ax.grid()
    fig.legend(loc="outside upper center", ncols=4)
    show(
        fig,
        name="fig-manufactured-terms",
        caption=f"The terms of $g$ around the circle. In size, {', '.join(peaks)}.",
        alt="The three terms of the boundary source, and their sum, as curves against the angle.",
    )
