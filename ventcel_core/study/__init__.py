"""Sweeps over mesh order, degree and size; their rates, cache and workers."""

from ventcel_core import exports

__all__, __getattr__, __dir__ = exports.on_first_use(
    __name__,
    {
        "rates": "slope successive_slopes ROUND_OFF",
        "series": "nested_meshes",
        "levels": "default_sizes",
        "law": "is_round",
    },
)
