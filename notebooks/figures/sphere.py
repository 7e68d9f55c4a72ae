"""The figures and tables of "The sphere"."""

import numpy as np

from ventcel_core import Solution, Study, scene
from ventcel_core.book import error_grid, mesh_table, show, show_rates
from ventcel_core.report import BLUE, MUTED, figure

VIEW = (30, 20)
NORMS = ["l2_surface", "h1_surface"]


def solutions(flat: Solution, bent: Solution) -> None:
    """One solution on flat triangles and one on quadratic ones, in the same colours."""
    fig, (left, right) = figure(2, height=3.3)
    limits = min(flat.values.min(), bent.values.min()), max(flat.values.max(), bent.values.max())
    flat.plot(ax=left, title="affine, $r = 1$", limits=limits, label="$u_h$", view=VIEW)
    bent.plot(ax=right, title="quadratic, $r = 2$", limits=limits, label="$u_h$", view=VIEW)
    k, cells = flat.space.degree, len(flat.space.mesh.straight.cells)
    show(
        fig,
        name="fig-sphere-solutions",
        caption=f"""The solution with $k = {k}$ on {cells} flat and on as many quadratic triangles,
        each drawn on its own mesh. This is our version of the paper's Figure 1, which gives
        neither its mesh nor its degree.""",
        alt="A faceted ball and a smooth ball with the same triangles, "
        "each coloured by the solution.",
    )


def flat_against_bent(unknowns: int, flat: float, bent: float) -> str:
    """A sentence on the errors of those two solutions."""
    return rf"""With {unknowns} unknowns, the error in $L^2(\Gamma)$ is {flat:.2g} on the flat
    triangles and {bent:.2g} on the curved ones."""


def view(bent: Solution) -> None:
    """The solution on the quadratic mesh, to be turned by hand."""
    show(
        scene(bent, label="u", view=VIEW),
        name="fig-sphere-view",
        caption="The solution on the quadratic mesh. On the website the view can be turned.",
        alt="A rotatable sphere of curved triangles, coloured by the solution.",
    )


def meshes(study: Study) -> None:
    """The size of each mesh, and its unknowns."""
    show(
        mesh_table(study),
        name="tab-sphere-meshes",
        caption="The meshes of the sphere. The number of unknowns depends on $k$, but not on $r$.",
    )


def three_ranges() -> None:
    """A made-up error of rate 3, and its slopes: too high, then right, then lost in round-off."""
    h = 0.4 / 2.0 ** np.arange(21)
    error = h**3 + 30 * h**4 + 1e-15
    slopes = np.log2(error[:-1] / error[1:])
    right_ones = h[1:][abs(slopes - 3) < 0.2]
    fig, (left, right) = figure(2, height=3.3, sharex=True)
    left.loglog(h, h**3, color=MUTED, linewidth=0.9, linestyle="--")
    left.loglog(h, error, "o-", color=BLUE, markersize=3.5)
    left.text(0.04, 1e-7, "$h^3$", color=MUTED)
    left.set(title="the error", ylim=(1e-17, 10), yticks=[1e-15, 1e-10, 1e-5, 1])
    right.axhline(3, color=MUTED, linewidth=0.9, linestyle="--")
    right.semilogx(h[1:], slopes, "o-", color=BLUE, markersize=3.5)
    right.set(title="the slope from $2h$ to $h$", ylim=(-0.2, 4.9), yticks=range(5))
    right.text(0.5, 4.05, "too\ncoarse", ha="right", va="bottom", linespacing=0.9)
    right.text(np.sqrt(right_ones[0] * right_ones[-1]), 2.3, "the rate", ha="center")
    right.text(2.5e-7, 3.15, "round-\noff", va="bottom", linespacing=0.9)
    for ax in left, right:
        ax.axvspan(right_ones[-1], right_ones[0], color=MUTED, alpha=0.15, linewidth=0)
        ax.set(xlabel="mesh size $h$", xticks=[1e-6, 1e-4, 1e-2, 1])
        ax.minorticks_off()
    show(
        fig,
        name="fig-sphere-slopes",
        caption=r"""The made-up error $h^3 + 30\,h^4 + 10^{-15}$, whose last term stands for
        round-off. Its slope is within 0.2 of 3 only in the shaded range. The eye hardly sees the
        bend at the coarse end, so compute the slopes.""",
        alt="An error against mesh size on logarithmic axes, and its slope, which falls from 4 to "
        "a plateau at 3 and then to 0 as the mesh is refined.",
    )


def errors(study: Study) -> None:
    """The errors, as a table and as a plot."""
    error_table(study)
    error_plot(study)


def error_table(study: Study) -> None:
    """Every error, by order, mesh and degree."""
    show(
        error_grid(study, NORMS),
        name="tab-sphere-errors",
        caption="""The errors on the sphere. Read along a row: where the error stops falling with
        $k$, the geometry has taken over.""",
    )


def error_plot(study: Study) -> None:
    """The errors against h, a row of panels for each order."""
    show(
        study.plot(norms=NORMS),
        name="fig-sphere-errors",
        caption=r"""The error $e = u - u_h^\ell$ on the sphere, with triangles of reference slope.
        Curves that merge are held up by the same geometric error.""",
        alt="Log-log plots of the two errors against mesh size, for each mesh order and degree.",
    )


def rates(study: Study) -> None:
    """The rates, laid out as the paper's Table 1."""
    show_rates(study, NORMS, name="tab-sphere-rates", caption="Rates of convergence on the sphere")
