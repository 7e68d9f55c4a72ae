"""How `pytest --nbval notebooks` compares a fresh output with the stored one.

The text must be the same, and so must whole numbers. A decimal may move by one unit of its last
printed digit, which round-off can tip, or by round-off itself. Times are not compared.
"""

import os
import re
import warnings
from decimal import Decimal

import pytest
from nbformat import from_dict

from ventcel_core.study.provenance import versions

GMSH = versions()["gmsh"]
ROUND_OFF = Decimal("1e-10")  # of numbers of order one, after a linear solve
TEXT_TYPES = ("text/plain", "text/latex", "text/markdown")
DECIMAL = re.compile(r"(-?\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+))")
VOLATILE = re.compile(r"\d+(\.\d+)? (ms|s|min)\b|<Figure size [^>]*>")


def same_number(first: str, second: str) -> bool:
    a, b = Decimal(first), Decimal(second)
    last_digit = Decimal(10) ** min(a.as_tuple().exponent, b.as_tuple().exponent)
    return abs(a - b) <= max(last_digit, ROUND_OFF * max(1, abs(a)))


class Printed(str):
    """Text that equals another if only round-off, times and padding set them apart."""

    def __eq__(self, other):
        mine, theirs = (DECIMAL.split(VOLATILE.sub("…", text)) for text in (self, other))
        words = [["".join(part.split()) for part in parts[::2]] for parts in (mine, theirs)]
        return words[0] == words[1] and all(map(same_number, mine[1::2], theirs[1::2]))

    def __ne__(self, other):
        return not self == other


def text_only(outputs):
    """Standard output and the text forms of results, without pictures or progress bars."""
    for output in outputs:
        if output.get("name") == "stdout":
            yield output
        elif "data" in output:
            data = {key: output["data"][key] for key in TEXT_TYPES if key in output["data"]}
            yield from_dict({"output_type": "display_data", "data": data})


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.suffix != ".ipynb":
        return
    # The check must compute. `make test` empties this cache first, so each case runs once.
    os.environ["VENTCEL_CACHE"] = os.environ.get("VENTCEL_TEST_CACHE", "")
    os.environ["VENTCEL_FIGURE_DPI"] = "40"  # pictures are not compared
    os.environ.pop("MPLBACKEND", None)  # or figures would not be shown
    stored = item.parent.nb.metadata.get("ventcel", {}).get("gmsh", GMSH)
    if stored != GMSH:
        item.options["check"] = False
        warnings.warn(
            f"The stored outputs are from Gmsh {stored}, and this is {GMSH}, whose "
            "meshes differ: the notebooks' assertions run, but outputs are not compared.",
            stacklevel=1,
        )
    compare = item.compare_outputs
    item.sanitize = Printed
    item.compare_outputs = lambda new, old: compare(list(text_only(new)), list(text_only(old)))


def pytest_runtest_teardown(item):
    if item.path.suffix == ".ipynb":
        os.environ.pop("VENTCEL_CACHE", None)
        os.environ.pop("VENTCEL_FIGURE_DPI", None)
