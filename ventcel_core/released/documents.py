"""Two functions under their first names."""

from ventcel_core.book.paper import table_of
from ventcel_core.study.results import Study

read_study = Study.load
comparison_table = table_of
