"""One small notebook, run in a real kernel and built by Sphinx."""

import re
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

CELLS = {
    "imports": """
import matplotlib.pyplot as plt
from ventcel_core import Ball, Disk
from ventcel_core.report.scenes import scene
from ventcel_core.report.show import claim, say, show
from ventcel_core.report.tables import Math, Table
mesh = Disk().mesh(0.7).curved(2)
table = Table([Math("$h$"), "<b>error</b>"], [[0.5, 0.125]])
""",
    "bare figure": "mesh.plot()",
    "pyplot figure": "fig, ax = plt.subplots(figsize=(1, 1))\nshow(fig)",
    "figure": 'show(mesh.plot(), name="fig-a", caption=f"Order {mesh.order}, *curved*.", alt="A")',
    "table": 'show(table, name="tab-a", caption="Errors.")',
    "bare table": 'Table([Math(r"$L^2(\\Omega)$"), "<b>error</b>"], [[0.5, 0.125]])',
    "scene": """
view = scene(Ball().mesh(0.7, surface=True))
show(view, name="fig-b", caption="A sphere.", alt='The "sphere"')
view
""",
    "prose": 'say("See {numref}`tab-a`.")\nclaim(1 < 2, "One is less.", measured="By 1.")',
}


@pytest.fixture(scope="module")
def notebook():
    text = "# Page\n\n{numref}`fig-a`, {numref}`fig-b` and {doc}`plain`."
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS.values()]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text), *cells])
    notebook.cells.insert(1, nbformat.v4.new_code_cell("%matplotlib inline"))
    return NotebookClient(notebook, kernel_name="python3", startup_timeout=300).execute()


@pytest.fixture(scope="module")
def site(notebook, tmp_path_factory):
    source = tmp_path_factory.mktemp("book")
    nbformat.write(notebook, source / "index.ipynb")
    (source / "plain.md").write_text("---\norphan: true\n---\n# Plain\n")
    repeats = "".join(f"```{{repeat-picture}} {name}\n```\n" for name in ("fig-a", "fig-absent"))
    (source / "front.md").write_text("---\norphan: true\n---\n# Front\n" + repeats)
    (source / "conf.py").write_text(
        'extensions = ["ventcel_core.book.sphinx.outputs"]\n'
        'numfig = True\nnb_execution_mode = "off"\n'
    )
    out = tmp_path_factory.mktemp("build") / "html"
    subprocess.run([sys.executable, "-m", "sphinx", "-qW", source, out], check=True)
    return out


@pytest.mark.parametrize("name", ["bare figure", "pyplot figure", "figure"])
def test_a_figure_shows_once_with_constant_text(notebook, name):
    (cell,) = (cell for cell in notebook.cells if cell.source == CELLS[name])
    images = [output.data for output in cell.outputs if "image/png" in output.data]
    assert [image["text/plain"] for image in images] == ["Figure"]


def test_references_reach_numbered_captions(site):
    page = (site / "index.html").read_text()
    for label, number in [("fig-a", "Fig. 1"), ("fig-b", "Fig. 2"), ("tab-a", "Table 1")]:
        assert re.search(rf'href="#{label}"><span[^>]*>{number}<', page)
        assert re.search(rf'(?s)<figure[^>]*id="{label}">.*?caption-number">{number} <', page)
    assert page.count("Order 2, <em>curved</em>.") == 1
    assert 'alt="A"' in page and 'alt="The &quot;sphere&quot;"' in page
    assert "<strong>Finding.</strong> One is less. By 1." in page
    assert "text_plain" not in page


def test_a_picture_can_be_repeated_on_another_page(site):
    images = re.findall(r'<img alt="A"[^>]*src="([^"]*)"', (site / "front.html").read_text())
    assert len(images) == 2  # light and dark
    assert all((site / image).exists() for image in images)


def test_every_table_has_its_downloads(site):
    page = (site / "index.html").read_text()
    files = [site / link for link in re.findall(r'href="(_downloads/[^"]*)"', page)]
    assert [file.name for file in files] == ["tab-a.csv", "tab-a.tex", "table.csv", "table.tex"]
    assert files[0].read_bytes() == b"h,<b>error</b>\n0.5,0.125\n"
    assert files[2].read_bytes() == "L^2(Ω),<b>error</b>\n0.5,0.125\n".encode("utf-8-sig")
    assert r"\toprule" in files[3].read_text()


@pytest.mark.parametrize(("name", "tex"), [("table", "h"), ("bare table", r"L^2(\Omega)")])
def test_a_table_has_tex_in_the_book_but_not_in_the_notebook(notebook, site, name, tex):
    (cell,) = (cell for cell in notebook.cells if cell.source == CELLS[name])
    assert "\\" not in cell.outputs[0].data["text/html"]
    assert rf"\({tex}\)" in (site / "index.html").read_text()


def test_scripts_load_once_and_only_where_needed(site):
    page, plain = ((site / name).read_text() for name in ("index.html", "plain.html"))
    assert page.count("<ventcel-scene") == 2 and page.count("_static/scene.js") == 1
    assert (site / "_static" / "scene.js").exists()
    assert "customElements" not in page and "base64" not in page and "explorer.js" not in page
    assert "mathjax" in page.lower()  # its only formula is in a table's raw HTML
    assert "scene.js" not in plain
