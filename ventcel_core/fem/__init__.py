"""Cell maps, lifts, spaces, forms, fields and solvers, in any dimension."""

from ventcel_core import exports

__all__, __getattr__, __dir__ = exports.on_first_use(
    __name__,
    {
        ".simplex": "lattice lattice_points",
        "field": "Field",
        "maps": "mesh_map",
        "lifts": "lifted_map",
        "quadrature": "simplex_rule conical_rule",
    },
)
