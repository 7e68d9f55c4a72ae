import shutil

import matplotlib
import nbformat
import pytest
import yaml

from ventcel_core.book import chapter
from ventcel_core.book.prose import running
from ventcel_core.book.sources import packaged_sources


@pytest.fixture(autouse=True)
def outside_a_chapter(monkeypatch):
    """Undo what `open_chapter` leaves behind."""
    monkeypatch.setattr(chapter, "_matching", set(chapter.PROFILES))
    monkeypatch.setattr(running, "_writer", None)
    with matplotlib.rc_context():
        yield


@pytest.fixture
def tiny_book(tmp_path, monkeypatch):
    """A book with the real settings and no chapter, as the current folder.

    The function returned adds a chapter: a notebook if it has code cells, else a Markdown page.
    """
    root, real = tmp_path / "my {book}", packaged_sources()
    shutil.copytree(real / "book" / "_static", root / "book" / "_static")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copyfile(real / name, root / name)
    (root / "book" / "index.md").write_text("# Front\n")
    (root / "notebooks").mkdir()
    monkeypatch.chdir(root)
    chapters = []

    def add(name, text="", *code, **profiles):
        text = f"# {name}\n\n{text}\n"
        if code:
            cells = [nbformat.v4.new_markdown_cell(text), *map(nbformat.v4.new_code_cell, code)]
            cells[1].metadata.tags = ["parameters"]
            kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
            metadata = {"kernelspec": kernel, "ventcel": profiles}
            notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
            nbformat.write(notebook, root / "notebooks" / f"{name}.ipynb")
        else:
            (root / "book" / f"{name}.md").write_text(text)
        chapters.append({"file": f"{'notebooks' if code else 'book'}/{name}"})
        toc = {"format": "jb-book", "root": "book/index", "parts": [{"chapters": chapters}]}
        (root / "_toc.yml").write_text(yaml.safe_dump(toc))

    return add
