import csv
import doctest
import io
import re
import sys
from codecs import BOM_UTF8
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ventcel_core import InputError
from ventcel_core.report import tables
from ventcel_core.report.markup import to_html
from ventcel_core.report.tables import Cell, Column, Math, Table

NORM = Math(r"$L^2(\Omega)$")


@pytest.fixture
def table():
    columns = ["r", Column("P1", ".2f", NORM, "predicted", "g"), Column("P2", ".2f", NORM)]
    rows = [[1, Cell(1.98765, 2.0), None], [np.int64(2), Cell(3.5, 4.0, "?"), np.float64(-1e-9)]]
    return Table(columns, rows, notes=["? is unsettled."])


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_the_docstring_is_true():
    assert doctest.testmod(tables) == (0, 1)


def test_text_aligns_values_under_their_group(table):
    assert repr(table).splitlines() == [
        "         L^2(Ω)",
        "r          P1    P2",
        "-   ---------  ----",
        "1   1.99  (2)     –",
        "2   3.50? (4)  0.00",
        "? is unsettled.",
    ]
    assert table.to_text(ascii_only=True).splitlines()[0].strip() == "L^2(Omega)"


def test_csv_keeps_every_digit_and_separates_notes(table):
    assert list(csv.reader(io.StringIO(table.to_csv()))) == [
        ["r", "L^2(Ω) P1", "L^2(Ω) P1 predicted", "L^2(Ω) P1 mark", "L^2(Ω) P2"],
        ["1", "1.98765", "2.0", "", ""],
        ["2", "3.5", "4.0", "?", "-1e-09"],
    ]


def test_latex_is_booktabs_with_groups(table):
    assert table.to_latex().splitlines()[:7] == [
        r"\begin{tabular}{rrr}",
        r"\toprule",
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{$L^2(\Omega)$} \\",
        r"\cmidrule(lr){2-3}",
        r"r & P1 & P2 \\",
        r"\midrule",
        r"1 & 1.99{\footnotesize (2)} & -- \\",
    ]


def test_html_and_markdown_typeset_math(table):
    assert re.search(r'colspan="2".*\\\(L\^2\(\\Omega\)\\\)', table._repr_html_())
    assert table.to_markdown().startswith(r"| r | $L^2(\Omega)$ P1 |")
    assert Table([Math(r"$\|u\|$")], []).to_markdown().splitlines()[0].count("|") == 2


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text(r"""<>&"'$\()[]{}%#_^~*|`=,;-@ab1""", min_size=1, max_size=12))
def test_text_stays_text(text):
    table = Table([text], [[text]], notes=[text])
    page = Page(table.to_html())
    assert page.tags <= {"div", "table", "thead", "tbody", "tr", "th", "td", "span", "p", "small"}
    assert "".join(page.texts).replace("\n", "") == 3 * text
    assert all(len(piece) == 1 or not set(piece) & set("$\\") for piece in page.texts)

    heading = table.to_latex().splitlines()[2].removesuffix(r" \\")
    bare = re.sub(r"\\[&%$#_{}]|\\text[a-z]+\{\}|\\ensuremath\{.\}|\{[][*]\}", "", heading)
    assert not set(bare) & set("\\&%$#_{}^~[")

    heading = table.to_markdown().splitlines()[0][2:-2]
    assert re.sub(r"\\(.)", r"\1", heading) == text
    assert not set(re.sub(r"\\.", "", heading)) & set("|*_<$`[")

    assert next(csv.reader(io.StringIO(table.to_csv()))) in ([text], ["'" + text])


def test_a_nan_is_an_empty_field_in_csv():
    rows = [[1, np.nan], [np.float32("nan"), np.inf]]
    assert Table(["a", "b"], rows).to_csv() == "a,b\n1,\n,inf\n"


def test_a_spreadsheet_finds_no_formula_in_csv():
    rows = [["=1+1"], ["-y*exp(x)"], ["@a"], ["-0.5"], [-2]]
    assert Table(["f"], rows).to_csv().split() == ["f", "'=1+1", "'-y*exp(x)", "'@a", "-0.5", "-2"]


def test_latex_needs_no_unicode_for_greek_and_powers():
    assert Table(["α = 1, ∇ in Ω, L², −λ"], [[None]]).to_latex().isascii()


def test_the_suffix_chooses_the_format(table, tmp_path):
    for name, text in [("a.CSV", table.to_csv()), ("a.md", table.to_markdown())]:
        table.save(tmp_path / name)
        assert (tmp_path / name).read_text(encoding="utf-8-sig") == text
    with pytest.raises(InputError, match=".csv, .md or .tex"):
        table.save(tmp_path / "a.xlsx")


def test_only_a_csv_file_that_needs_it_has_a_byte_order_mark(table, tmp_path):
    for name, saved in {"a.csv": table, "b.csv": Table(["r"], [[1]]), "c.md": table}.items():
        saved.save(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(BOM_UTF8) == (name == "a.csv")


def test_on_colab_html_holds_no_tex(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", object())
    assert ">L<sup>2</sup>(Ω)<" in table._repr_html_() and "\\" not in table._repr_html_()
    assert r"\Omega" in table.to_html(typeset=True)


@pytest.mark.parametrize(
    ("tex", "html"),
    [
        (r"\nabla_\Gamma", "∇<sub>Γ</sub>"),
        (r"\partial_1^2 F", "∂<sub>1</sub><sup>2</sup> F"),
        (r"-n\cdot\gamma^{(r+1)}", "−n·γ<sup>(r+1)</sup>"),
        (r"h^{r_\mathrm{eff}} < {H'}", "h<sup>r<sub>eff</sub></sup> &lt; H&#x27;"),
        (r"\frac{r + 1}2 \sqrt{2}", "(r + 1)/2 √(2)"),
    ],
)
def test_a_formula_without_mathjax(tex, html):
    assert to_html(Math(f"${tex}$"), typeset=False) == html


def test_a_formula_that_html_cannot_express_stays_tex():
    assert r"\(\hat u\)" in to_html(Math(r"$\hat u$"), typeset=False)


def test_a_ragged_row_is_refused():
    with pytest.raises(InputError, match="Row 2 has 1 cells for 2 columns"):
        Table(["a", "b"], [[1, 2], [3]])
