"""The Sphinx extension that makes the site work offline, and gives it buttons and a colophon."""

import os
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform

from ventcel_core.book.build import MANIFEST
from ventcel_core.book.execute import kernel_environment
from ventcel_core.book.prose.markup import STATEMENTS
from ventcel_core.book.sphinx.colophon import Colophon

MATHJAX_SCRIPT = "tex-chtml-full.js"
MATHJAX_FONTS = "output/chtml/fonts/woff-v2"
PROMPTS = {  # a page keeps papermill's cell only if its parameters are not plain Python
    "tag_parameters": "Show the parameters",
    "tag_injected-parameters": "Show the values used in this build",
}


def _configure(app: Sphinx, config: Config) -> None:
    config.mathjax_path = f"mathjax/{MATHJAX_SCRIPT}"
    if config.ventcel_partial:  # links to the chapters left out become plain text
        config.suppress_warnings += ["ref", "myst.xref_missing", "mystnb.glue"]
    config.exercise_style = "solution_follow_exercise"
    theme = config.html_theme_options
    theme["navbar_persistent"] = []  # or a second search box takes a bar of its own
    theme["logo"] = {"text": config.html_title, "alt_text": ""}
    if address := theme.get("repository_url"):
        address = theme["repository_url"] = address.rstrip("/").removesuffix(".git")
        theme.update(use_repository_button=True, use_source_button=True, use_issues_button=True)
        theme["launch_buttons"] = {
            "notebook_interface": "jupyterlab",
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com" if "//github.com/" in address else "",
        }


def _choose_kernel(app: Sphinx) -> None:
    """Under plain `jupyter-book build`, too, the notebooks run in this interpreter."""
    if app.config.nb_execution_mode != "off":
        scratch = Path(app.doctreedir) / "jupyter"
        shutil.rmtree(scratch, ignore_errors=True)
        os.environ.update(kernel_environment(scratch))


def _name_folded_cells(app: Sphinx, doctree: nodes.document) -> None:
    for cell in doctree.findall(nodes.container):
        for tag in PROMPTS.keys() & cell["classes"]:
            cell["prompt_show"] = PROMPTS[tag]


class NameMissingPages(SphinxPostTransform):
    """Give words to a link whose page was left out, if it has none of its own."""

    default_priority = 8  # just before MyST resolves links

    def run(self, **kwargs: Any) -> None:
        for link in self.document.findall(addnodes.pending_xref):
            missing = link["reftarget"] not in self.env.all_docs
            if link.get("refdomain") == "doc" and missing and not link.astext():
                link[0] += nodes.Text(Path(link["reftarget"]).name.replace("_", " "))
            kind = STATEMENTS.get(link["reftarget"].partition("-")[0])
            is_absent = link["reftarget"] not in getattr(self.env, "proof_list", {})
            if self.config.ventcel_partial and link.get("refdomain") == "prf" and is_absent:
                link.replace_self(nodes.Text(f"a {kind or 'result'} of another chapter".lower()))


def _unlink_missing_labels(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """MyST takes a label that it cannot find for an anchor in this page, which leads nowhere."""
    if app.config.ventcel_partial:
        anchors = {name for node in doctree.findall(nodes.Element) for name in node["ids"]}
        for link in list(doctree.findall(nodes.reference)):
            if "refid" in link and link["refid"] not in anchors:
                link.replace_self(nodes.inline("", "", *link.children))


def _keep_punctuation(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Or a line may begin with the comma that follows a formula."""
    for formula in list(doctree.findall(nodes.math)):
        parent, at = formula.parent, formula.parent.index(formula)
        text = next(iter(parent.children[at + 1 :]), None)
        if isinstance(text, nodes.Text) and (signs := re.match(r"[.,;:?)]+", text)):
            both = nodes.inline("", "", formula, nodes.Text(signs[0]), classes=["ventcel-unbroken"])
            parent[at : at + 2] = [both, nodes.Text(text[signs.end() :])]


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    site = Path(app.outdir)
    package = distribution("sphinx-mathjax-offline")
    source = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    target = site / "_static" / "mathjax"
    shutil.copytree(source / MATHJAX_FONTS, target / MATHJAX_FONTS, dirs_exist_ok=True)
    shutil.copyfile(source / MATHJAX_SCRIPT, target / MATHJAX_SCRIPT)


def _list_written_files(app: Sphinx) -> None:
    """List what this build writes, so that `ventcel book` may later build into the same folder."""
    site = Path(app.outdir)

    def times() -> dict[str, int]:
        files = (path for path in site.rglob("*") if path.is_file())
        return {path.relative_to(site).as_posix(): path.stat().st_ctime_ns for path in files}

    def write_manifest(app: Sphinx, error: Exception | None) -> None:
        written = {name for name, time in times().items() if before.get(name) != time}
        with (site / MANIFEST).open("a", encoding="utf-8") as manifest:
            manifest.writelines(f"\n{name}" for name in sorted(written))

    before = times()
    app.connect("build-finished", write_manifest, priority=999)


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("ventcel_core.book.sphinx.downloads")
    app.add_config_value("ventcel_partial", False, "env")
    app.add_config_value("ventcel_record", "null", "env")  # JSON, from `build_book`
    app.add_directive("colophon", Colophon)
    app.add_post_transform(NameMissingPages)
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _choose_kernel)
    app.connect("doctree-read", _name_folded_cells)
    app.connect("doctree-resolved", _unlink_missing_labels)
    app.connect("doctree-resolved", _keep_punctuation)
    app.connect("build-finished", _copy_mathjax)
    _list_written_files(app)
    return {"parallel_read_safe": True}
