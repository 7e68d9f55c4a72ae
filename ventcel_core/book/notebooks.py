"""The form in which notebooks are stored and published."""

import json
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from ventcel_core.book.check import PAPERMILL_HEADING
from ventcel_core.book.parameters import defaults
from ventcel_core.book.sources import read_yaml
from ventcel_core.exceptions import InputError
from ventcel_core.files import write_text

COLAB_CELL = """\
# On Google Colab, install the package and Gmsh's libraries. Elsewhere this does nothing.
import sys

repository = {repository}
if "google.colab" in sys.modules:
    assert repository, "Set `repository`, above, to the address of the book's git repository."
    !apt-get -qq update
    !apt-get -qq install {libraries}
    %pip install --quiet git+{{repository}}"""
GMSH_LIBRARIES = "libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
WIDGET = "application/vnd.jupyter.widget-view+json"


def read_notebook(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path.name} is not a readable notebook: {error}. Restore it.") from error


def write_notebook(path: Path, notebook: NotebookNode) -> None:
    write_text(path, nbformat.writes(notebook) + "\n")


def colab_cell(root: Path) -> NotebookNode:
    """The set-up cell, with the repository's address from `_config.yml`. The site omits it."""
    address = read_yaml(root / "_config.yml").get("repository", {}).get("url") or ""
    source = COLAB_CELL.format(repository=json.dumps(address), libraries=GMSH_LIBRARIES)
    metadata = {"tags": ["colab", "remove-cell"], "jupyter": {"source_hidden": True}}
    return nbformat.v4.new_code_cell(source, metadata=metadata)


def record_defaults(notebook: NotebookNode) -> None:
    """Take what the parameters cell holds now as the values that the findings are made for."""
    notebook.metadata.setdefault("ventcel", {})["default"] = json.loads(
        json.dumps(defaults(notebook))
    )


def tidy(notebook: NotebookNode, root: Path) -> None:
    """Drop what differs from run to run, and put the Colab cell before the first code cell."""
    kept = {
        key: notebook.metadata[key] for key in ("ventcel", "mystnb") if key in notebook.metadata
    }
    notebook.metadata = nbformat.from_dict(
        {
            "kernelspec": KERNEL,
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
            **kept,
        }
    )
    cells = [cell for cell in notebook.cells if "colab" not in cell.metadata.get("tags", [])]
    first = next((i for i, cell in enumerate(cells) if cell.cell_type == "code"), len(cells))
    notebook.cells = [*cells[:first], colab_cell(root), *cells[first:]]
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET, None)
        if "solution" in cell.metadata.get("tags", []):  # JupyterLab folds it too
            cell.metadata.jupyter = {"source_hidden": True}
            if cell.cell_type == "code":
                cell.metadata.jupyter["outputs_hidden"] = True
        if "injected-parameters" in cell.metadata.get("tags", []):
            _label_injected(cell, notebook.cells[number - 1])


def _label_injected(cell: NotebookNode, parameters: NotebookNode) -> None:
    """Say what papermill's cell is, and fold it if the defaults are folded."""
    heading = "# The values used in this build"
    cell.source = cell.source.replace(PAPERMILL_HEADING, heading, 1).strip()
    cell.metadata.tags += [tag for tag in parameters.metadata.tags if tag != "parameters"]
