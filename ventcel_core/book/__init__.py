"""Building the book: papermill runs the notebooks, then Jupyter Book makes the site."""

from ventcel_core.book.build import build_book
from ventcel_core.book.check import check_parameters
from ventcel_core.book.sources import book_file, init_project

__all__ = ["book_file", "build_book", "check_parameters", "init_project"]
