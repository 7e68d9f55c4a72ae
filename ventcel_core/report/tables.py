"""A table that shows itself in a notebook or a terminal, and saves as CSV, Markdown or LaTeX."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from math import isnan
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike, write_text
from ventcel_core.report.markup import (
    Label,
    Math,
    for_console,
    to_ascii,
    to_html,
    to_latex,
    to_markdown,
    to_text,
)

__all__ = ["Cell", "Column", "Math", "Table"]

SUFFIXES = (".csv", ".md", ".tex")


@dataclass(frozen=True)
class Column:
    """A heading. Neighbours with the same `group` share a heading above their own.

    `format` applies to values that are not integers. `note` says in CSV what the cells' notes
    are, such as "predicted"; `note_format` applies to them, and defaults to `format`.
    """

    name: Label
    format: str = ".3g"
    group: Label = ""
    note: str = "note"
    note_format: str | None = None


@dataclass(frozen=True)
class Cell:
    """A value, then a `mark` such as "?", then a `note` in brackets. `strong` is bold.

    `text` is shown instead of the value everywhere but in CSV.
    """

    value: Any
    note: Any = None
    mark: str = ""
    strong: bool = False
    text: str | None = None


class Table:
    """Rows of numbers, text, `Math`, `Cell` or None (a dash), under headings or `Column`s.

    `notes` are sentences set below the table.

    >>> Table(["r", Column("rate", ".2f")], [[1, 1.987], [2, Cell(3.96, note=4, mark="?")]])
    r       rate
    -  ---------
    1  1.99
    2  3.96? (4)
    """

    def __init__(
        self,
        columns: Iterable[Column | Label],
        rows: Iterable[Iterable[Any]],
        *,
        notes: Sequence[Label] = (),
    ) -> None:
        self.columns = [c if isinstance(c, Column) else Column(c) for c in columns]
        self.rows = [[v if isinstance(v, Cell) else Cell(v) for v in row] for row in rows]
        self.notes = [notes] if isinstance(notes, Label) else list(notes)
        for number, row in enumerate(self.rows, 1):
            if len(row) != len(self.columns):
                raise InputError(
                    f"Row {number} has {len(row)} cells for {len(self.columns)} columns. "
                    "Give one cell for each column, None where there is no value."
                )

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_text(self, ascii_only: bool | None = None) -> str:
        """Aligned plain text; by default in ASCII only if standard output needs that."""
        if ascii_only is None:
            text = self.to_text(False)
            return text if for_console(text) == text else self.to_text(True)
        render, columns = to_ascii if ascii_only else to_text, []
        for index, column in enumerate(self.columns):
            parts = [_parts(row[index], column, render) for row in self.rows]
            pad = str.ljust if self._is_text(index) else str.rjust
            value_width, mark_width, note_width = (
                max((len(part[i]) for part in parts), default=0) for i in range(3)
            )
            cells = [
                pad(value, value_width) + mark.ljust(mark_width) + note.ljust(note_width)
                for value, mark, note in parts
            ]
            width = max(len(render(column.name)), value_width + mark_width + note_width)
            name = pad(render(column.name), width)
            columns.append([name, "-" * width, *(pad(cell, width) for cell in cells)])

        blocks = []
        for group, span in self._groups():
            lines = ["  ".join(line) for line in zip(*(columns[i] for i in span), strict=True)]
            if self._is_grouped():
                width = max(len(render(group)), len(lines[0]))
                lines = [render(group).center(width), *(line.rjust(width) for line in lines)]
            blocks.append(lines)
        lines = ["   ".join(line).rstrip() for line in zip(*blocks, strict=True)]
        return "\n".join([*lines, *map(render, self.notes)])

    def to_html(self, typeset: bool | None = None) -> str:
        """A `<div class="ventcel-table">` that scrolls sideways where the page is too narrow.

        By default formulas are left for MathJax to `typeset`, except on Colab, which does not.
        """
        typeset = "google.colab" not in sys.modules if typeset is None else typeset
        render = partial(to_html, typeset=typeset)

        def line(tag: str, cells: Iterable[str]) -> str:
            left = ' style="text-align:left"'
            tagged = (
                f"<{tag}{left * self._is_text(index)}>{cell}</{tag}>"
                for index, cell in enumerate(cells)
            )
            return f"<tr>{''.join(tagged)}</tr>"

        head = line("th", (render(column.name) for column in self.columns))
        if self._is_grouped():
            groups = "".join(
                f'<th colspan="{len(span)}" style="text-align:center">{render(group)}</th>'
                for group, span in self._groups()
            )
            head = f"<tr>{groups}</tr>{head}"
        rows = self._body(render, "<strong>{}</strong>", "<small>{}</small>")
        body = "\n".join(line("td", row) for row in rows)
        notes = " ".join(map(render, self.notes))
        return (
            '<div class="ventcel-table"><div style="overflow-x:auto">'
            '<table style="text-align:right;white-space:nowrap">\n'
            f"<thead>{head}</thead>\n<tbody>\n{body}\n</tbody></table></div>"
            + (f'<p class="table-notes"><small>{notes}</small></p>' if notes else "")
            + "</div>"
        )

    def to_markdown(self) -> str:
        """A pipe table. It has one row of headings, so each carries its group."""
        head = [_full_name(column, to_markdown) for column in self.columns]
        rule = [":--" if self._is_text(index) else "--:" for index in range(len(head))]
        lines = [
            f"| {' | '.join(row)} |" for row in [head, rule, *self._body(to_markdown, "**{}**")]
        ]
        return "\n\n".join(["\n".join(lines), *map(to_markdown, self.notes)]) + "\n"

    def to_latex(self) -> str:
        """A `tabular` for the booktabs package, with the notes as comments below it."""
        alignment = "".join("l" if self._is_text(i) else "r" for i in range(len(self.columns)))
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
        if self._is_grouped():
            groups = self._groups()
            titles = (rf"\multicolumn{{{len(span)}}}{{c}}{{{to_latex(g)}}}" for g, span in groups)
            rules = (rf"\cmidrule(lr){{{span[0] + 1}-{span[-1] + 1}}}" for g, span in groups if g)
            lines += [" & ".join(titles) + r" \\", " ".join(rules)]
        lines += [" & ".join(to_latex(c.name) for c in self.columns) + r" \\", r"\midrule"]
        for row in self._body(to_latex, r"\textbf{{{}}}", r"{{\footnotesize{}}}"):
            lines.append(" & ".join(row) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}", *(f"% {to_latex(n)}" for n in self.notes)]
        return "\n".join(lines) + "\n"

    def to_csv(self) -> str:
        """Numbers in full precision; notes and marks get columns of their own."""
        columns = []
        for index, column in enumerate(self.columns):
            name, cells = _full_name(column, to_text), [row[index] for row in self.rows]
            columns.append([name, *(cell.value for cell in cells)])
            if any(cell.note is not None for cell in cells):
                columns.append([f"{name} {column.note}", *(cell.note for cell in cells)])
            if any(cell.mark for cell in cells):
                columns.append([f"{name} mark", *(cell.mark for cell in cells)])
        text = io.StringIO()
        rows = zip(*columns, strict=True)
        csv.writer(text, lineterminator="\n").writerows(map(_csv_field, row) for row in rows)
        return text.getvalue()

    def save(self, path: PathLike) -> None:
        """Write CSV, Markdown or LaTeX, as the name ends in .csv, .md or .tex."""
        writers = dict(zip(SUFFIXES, [self.to_csv, self.to_markdown, self.to_latex], strict=True))
        suffix = Path(path).suffix.lower()
        if suffix not in writers:
            raise InputError(f"Cannot tell the format of {path}. End it in .csv, .md or .tex.")
        text = writers[suffix]()
        write_text(path, for_spreadsheet(text) if suffix == ".csv" else text)

    def _is_text(self, index: int) -> bool:
        values = [row[index].value for row in self.rows if row[index].value is not None]
        return bool(values) and not any(isinstance(value, Real) for value in values)

    def _is_grouped(self) -> bool:
        return any(column.group for column in self.columns)

    def _groups(self) -> list[tuple[Label, list[int]]]:
        runs = groupby(range(len(self.columns)), lambda index: self.columns[index].group)
        return [(group, list(span)) for group, span in runs]

    def _body(
        self, render: Callable[[Label], str], strong: str, small: str = "{}"
    ) -> list[list[str]]:
        def join(cell: Cell, column: Column) -> str:
            value, mark, note = _parts(cell, column, render)
            value = strong.format(value) if cell.strong else value
            return value + mark + (small.format(note) if note else "")

        return [list(map(join, row, self.columns)) for row in self.rows]


def for_spreadsheet(text: str) -> str:
    """CSV as it goes into a file. Excel reads UTF-8 only after a byte-order mark."""
    return text if text.isascii() else f"\ufeff{text}"


def _parts(cell: Cell, column: Column, render: Callable[[Label], str]) -> tuple[str, str, str]:
    """The value, mark and note of a cell, each ready to print."""
    value = _label(cell.value, column.format) if cell.text is None else cell.text
    note = _label(cell.note, column.note_format or column.format)
    return render(value), render(cell.mark), "" if cell.note is None else f" ({render(note)})"


def _label(value: Any, spec: str) -> Label:
    if value is None or (isinstance(value, float) and isnan(value)):
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        text = format(float(value), spec)
        # The sign of a rounded zero is noise.
        return format(0.0, spec) if re.fullmatch(r"-[0.]+", text) else text
    return value if isinstance(value, Math) else str(value)


def _full_name(column: Column, render: Callable[[Label], str]) -> str:
    return " ".join(render(label) for label in (column.group, column.name) if label)


def _csv_field(value: Any) -> str:
    if value is None or isinstance(value, Real):
        return "" if value is None or isnan(value) else str(value)
    text = to_text(value)
    # A spreadsheet would run such text as a formula.
    is_formula = re.match(r"\s*[=+@-]", text) and not re.fullmatch(r"[+-][\d.]+(e[+-]?\d+)?", text)
    return f"'{text}" if is_formula else text
