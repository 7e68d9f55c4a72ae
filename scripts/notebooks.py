"""Run notebooks with their default parameters and store the outputs in them.

Then write the prose of every notebook in the plain form, and renew the table of contents.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from ventcel_core import VentcelError
from ventcel_core.book.execute import run_notebooks
from ventcel_core.book.notebooks import read_notebook, record_defaults, tidy, write_notebook
from ventcel_core.book.prose.contents import CONTENTS, contents
from ventcel_core.book.prose.plain import Book
from ventcel_core.book.prose.stored import make_plain
from ventcel_core.book.sources import copy_sources
from ventcel_core.files import write_text
from ventcel_core.study.provenance import versions

ROOT = Path(__file__).resolve().parents[1]


def refresh(names: list[str], run: bool, jobs: int | None, cache: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:  # what the notebooks write stays out of git
        copy_sources(ROOT, Path(scratch))
        paths = [Path(scratch, "notebooks", f"{Path(name).stem}.ipynb") for name in names]
        if run:
            for path in paths:
                notebook = read_notebook(path)
                record_defaults(notebook)
                write_notebook(path, notebook)
            run_notebooks({path: {} for path in paths}, jobs, {"VENTCEL_CACHE": str(cache or "")})
        for path in paths:
            notebook = read_notebook(path)
            for cell in notebook.cells:
                for output in cell.get("outputs", []):
                    if output.get("name") == "stderr":
                        print(f"{path.stem} warned (not stored):\n{output.text}", file=sys.stderr)
            tidy(notebook, ROOT)
            if run:
                notebook.metadata.setdefault("ventcel", {})["gmsh"] = versions()["gmsh"]
            target = ROOT / "notebooks" / path.name
            write_notebook(target, notebook)
            print(f"{target.relative_to(ROOT)}: {target.stat().st_size // 1000} kB")


def renew_prose() -> None:
    """In every notebook, since a new figure in one changes the numbers that others quote."""
    book = Book(ROOT)
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        notebook = read_notebook(path)
        make_plain(notebook, path.stem, book)
        tidy(notebook, ROOT)
        if notebook != read_notebook(path):
            write_notebook(path, notebook)
    write_text(ROOT / "notebooks" / CONTENTS, contents(book))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="notebooks, such as disk (default: all)")
    parser.add_argument(
        "--no-run", action="store_true", help="only tidy, and renew numbers and links"
    )
    parser.add_argument("--jobs", type=int, help="notebooks run at once (default: the cores)")
    parser.add_argument("--cache", type=lambda name: Path(name).resolve(), help="keep cases here")
    options = parser.parse_args()
    everything = sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))
    try:
        refresh(options.names or everything, not options.no_run, options.jobs, options.cache)
        renew_prose()
    except VentcelError as error:
        sys.exit(str(error))
