"""Tiny books, built for real."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from ventcel_core import InputError, SolveError
from ventcel_core.book import build_book
from ventcel_core.book.build import publish
from ventcel_core.book.execute import run_notebooks, share_machine

JUPYTER_BOOK = [
    sys.executable,
    "-c",
    "from jupyter_book.cli.main import main; main()",
    "build",
    ".",
]


@pytest.fixture
def foreign_kernel(tmp_path, monkeypatch):
    """The user's own `python3` kernel, which is not this interpreter."""
    folder = tmp_path / "jupyter" / "kernels" / "python3"
    folder.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Another", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))


def test_chosen_chapters_run_with_the_users_values(tiny_book, foreign_kernel):
    tiny_book(
        "one",
        "See [](two.ipynb), [that](#eq-two), {eq}`eq-two`, {prf:ref}`lem-two` and $x^2$.",
        "n = 1\nm = 1\nlabel = ''",
        "import os\nprint('product', n * m, os.environ['VENTCEL_CACHE'][-9:])",
        quick={"n": 6, "m": 2},
    )
    tiny_book("two", "$$ y $$ (eq-two)", "n = 1", "raise RuntimeError")
    tiny_book("colophon", "```{colophon}\n```")
    config = Path("_config.yml")
    config.write_text(config.read_text().replace('url: ""', "url: https://github.com/a/b.git"))
    Path("values.yml").write_text("m: 7\none: {label: '<b>$x$</b>'}")

    site = build_book("out", quick=True, parameters="values.yml", chapters=["one"]).parent

    page = (site / "notebooks" / "one.html").read_text()
    assert "product 42 out/cache" in page
    assert '<span class="ventcel-unbroken">' in page and r"\(x^2\)</span>.</span>" in page
    assert 'href="#eq-two"' not in page and "a lemma of another chapter" in page
    cells = [cell.get_text() for cell in BeautifulSoup(page, "html.parser").select(".cell_input")]
    assert len(cells) == 2 and cells[0].strip() == 'n = 6\nm = 7\nlabel = "<b>$x$</b>"'
    assert "mybinder.org/v2/gh/a/b/main" in page
    assert "colab.research.google.com/github/a/b/blob/main/notebooks/one.ipynb" in page
    assert not (site / "notebooks" / "two.html").exists()
    assert "https://github.com/a/b" in (site / "_sources" / "notebooks" / "one.ipynb").read_text()
    colophon = (site / "book" / "colophon.html").read_text()
    assert "m = 7" in colophon and "&lt;b&gt;$x$" in colophon and "numpy 2." in colophon


def test_a_failed_notebook_fails_the_build_and_names_the_line(tiny_book):
    tiny_book("one", "", "n = 0", "a = 1\nb = a / n")
    tiny_book("two", "", "n = 0", "import os\nos._exit(1)")
    with pytest.raises(SolveError) as failure:
        build_book("out")
    assert "one failed in cell 2, at\n    b = a / n\nZeroDivisionError" in str(failure.value)
    assert "two stopped" in str(failure.value)
    assert not Path("out/html/index.html").exists()


def test_a_sphinx_warning_fails_the_build(tiny_book):
    tiny_book("page", "See {eq}`nowhere`.")
    with pytest.raises(SolveError, match="book/page.md.*nowhere"):
        build_book("out")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"m": 1}}, "Unknown parameter 'm'"),
        ({"parameters": {"one": {"m": 1}}}, "Unknown parameter 'm' for one"),
        ({"quick": True}, "Unknown parameter 'typo' for one"),
        ({"chapters": ["three"]}, "no chapter 'three'"),
        ({"jobs": 0}, "1 or more"),
    ],
)
def test_bad_options_are_refused_before_any_work(tiny_book, options, message):
    tiny_book("one", "", "n = 0", quick={"typo": 1})
    with pytest.raises(InputError, match=message):
        build_book("out", **options)
    assert not Path("out").exists()


def test_plain_jupyter_book_runs_the_notebooks_and_has_no_buttons(tiny_book, foreign_kernel):
    tiny_book("one", "", "n = 6", "print('product', n * 7)")
    subprocess.run([*JUPYTER_BOOK, "--warningiserror"], check=True, capture_output=True)
    page = Path("_build/html/notebooks/one.html").read_text()
    assert "product 42" in page
    assert "github.com" not in page and "mybinder" not in page

    Path("new").mkdir()
    Path("new/index.html").write_text("new")
    publish(Path("new"), Path("_build/html"))  # `ventcel book` may follow, into the same folder
    assert not Path("_build/html/notebooks/one.html").exists()


def test_plain_jupyter_book_shows_the_still_of_a_live_widget(tiny_book):
    code = "from ventcel_core.book.playground import Playground\nPlayground('disk', size=size)"
    tiny_book("one", "", "size = 0.5", code)
    subprocess.run([*JUPYTER_BOOK, "--warningiserror"], check=True, capture_output=True)
    assert "ventcel-light" in Path("_build/html/notebooks/one.html").read_text()


def test_plain_jupyter_book_fails_on_a_failed_notebook(tiny_book):
    tiny_book("one", "", "n = 0", "1 / n")
    result = subprocess.run(JUPYTER_BOOK, capture_output=True, text=True)
    assert result.returncode and "ZeroDivisionError" in result.stderr


def test_another_site_is_not_overwritten(tiny_book):
    tiny_book("page")
    Path("out/html").mkdir(parents=True)
    Path("out/html/index.html").write_text("mine")
    with pytest.raises(InputError, match="not this book"):
        build_book("out")


def test_publishing_removes_only_what_it_wrote(tmp_path):
    def folder(name, *files):
        (tmp_path / name).mkdir()
        for file in files:
            (tmp_path / name / file).write_text(name)
        return tmp_path / name

    site = folder("site", "notes.txt")
    publish(folder("first", "index.html", "old.html"), site)
    publish(folder("second", "index.html"), site)
    with pytest.raises(InputError, match="notes.txt"):
        publish(folder("third", "index.html", "notes.txt"), site)
    contents = {path.name: path.read_text() for path in site.glob("[!.]*")}
    assert contents == {"notes.txt": "site", "index.html": "second"}


@pytest.mark.parametrize(
    ("asked", "notebooks", "gigabytes", "jobs", "threads"),
    [
        (None, 20, 64, 8, 1),
        (None, 20, 7, 2, 4),
        (None, 1, 64, 1, 8),
        (3, 20, 64, 3, 2),
        (4, 9, 1, 1, 8),
    ],
)
def test_eight_cores_are_shared_within_memory(
    monkeypatch, asked, notebooks, gigabytes, jobs, threads
):
    monkeypatch.setattr("ventcel_core.book.execute.cpu_count", lambda: 8)
    monkeypatch.setenv("VENTCEL_MAX_MEMORY", str(gigabytes))
    count, limits = share_machine(asked, notebooks)
    assert (count, limits["OPENBLAS_NUM_THREADS"]) == (jobs, str(threads))
    assert count * float(limits["VENTCEL_MAX_MEMORY"]) == pytest.approx(gigabytes)


def test_a_kernel_that_dies_at_its_start_is_started_again(tiny_book, tmp_path):
    tiny_book("once", "", "answer = 1", "print(6 * 7)")
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "if 'ipykernel_launcher' in sys.orig_argv and not os.path.exists('died'):\n"
        "    os.mkdir('died')\n"
        "    os._exit(1)\n"
    )
    path = Path("notebooks/once.ipynb").absolute()
    run_notebooks({path: {}}, 1, {"PYTHONPATH": str(tmp_path)})
    assert Path("notebooks/died").exists() and r'"42\n"' in path.read_text()
