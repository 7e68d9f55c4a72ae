"""The figures and tables of "The sphere"."""

from ventcel_core import Solution, Study, scene
from ventcel_core.book import error_grid, mesh_table, show, show_rates
from ventcel_core.report import figure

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
        caption="The solution on the quadratic mesh, in a view that rotates.",
        alt="A rotatable sphere of curved triangles, coloured by the solution.",
    )


def meshes(study: Study) -> None:
    """The size of each mesh, and its unknowns."""
    show(
        mesh_table(study),
        name="tab-sphere-meshes",
        caption="The meshes of the sphere. The number of unknowns depends on $k$, but not on $r$.",
    )


def errors(study: Study) -> None:
    """The errors, as a table and as a plot."""
    show(
        error_grid(study, NORMS),
        name="tab-sphere-errors",
        caption="""The errors on the sphere. Read along a row: where the error stops falling with
        $k$, the geometry has taken over.""",
    )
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
