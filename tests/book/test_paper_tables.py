from dataclasses import replace

import pytest

from ventcel_core.book import paper
from ventcel_core.book.paper_tables import error_grid, mesh_table, published_table, show_rates

BULK = ["l2_bulk", "grad_bulk"]


@pytest.fixture(scope="module")
def study():
    return paper.run("disk", sizes=[0.25, 0.5], orders=[2, 3], degrees=[1, 2], cache=False)


def values(table):
    return [[cell.value for cell in row] for row in table.rows]


def test_mesh_table_has_each_mesh_once_and_obeys_eulers_formula(study):
    coarse, fine = values(mesh_table(study))
    assert coarse[0] > fine[0]
    for _, _, cells, linear, quadratic in (coarse, fine):
        vertices, edges = linear, quadratic - linear
        assert vertices - edges + cells == 1


def test_error_grid_puts_each_error_under_its_norm_and_degree(study):
    rows = values(error_grid(study, BULK))
    assert [row[0] for row in rows] == [2, 2, 3, 3]
    assert [row[3] for row in rows[:2]] == study.series(2, 2, "l2_bulk")[1].tolist()
    assert [row[4] for row in rows[2:]] == study.series(3, 1, "grad_bulk")[1].tolist()


def test_published_table_is_bold_where_the_paper_is_red(study):
    table = published_table(study, "disk", BULK)
    assert [cell.value for row in table.rows for cell in row if cell.strong] == [2.45, 1.47]
    assert values(table)[0][:4] == [2, "ours", *(study.rate(2, k, "l2_bulk") for k in (1, 2))]
    assert values(table)[1] == [2, "paper", 2.01, 3.14, 1.00, 2.12]
    assert "In bold" in table.to_text()
    assert "In bold" not in published_table(study, "disk", ["l2_surface"]).to_text()


def test_rates_are_shown_with_the_papers_only_where_it_has_that_table(study, capsys):
    show_rates(study, BULK, name="tab-a", caption="Rates")
    assert "Rates, with those of the paper's Table 3." in capsys.readouterr().out
    show_rates(study, ["h1_surface"], name="tab-a", caption="Rates")
    show_rates(replace(study, provenance={"inputs": {}}), BULK, name="tab-a", caption="Rates")
    assert "paper" not in capsys.readouterr().out
