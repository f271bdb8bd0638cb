"""The settings of `make docs`. The README is the first page, and its table of pages is the site's menu."""

import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.addnodes import pending_xref

import mbclass

project, release = "mbclass", mbclass.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "benchmarks/clips/README.md"]
highlight_language = "none"
myst_heading_anchors = 4
default_role = "code"  # docstrings quote names as Markdown does
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
html_theme, html_title, html_show_copyright = "furo", f"mbclass {release}", False


def _add_menu(app: Any, name: str, source: list[str]) -> None:
    if name == root_doc:
        pages = dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", source[0].partition("## Documentation")[2]))
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def _show_examples_as_code(app: Any, context: Any, lines: list[str]) -> None:
    """sphinx-click makes a line block of a command's examples, in which * and -- would be markup."""
    text = re.sub(r"^\| (\w+):$", r"\1::\n", "\n".join(lines), flags=re.MULTILINE)
    lines[:] = [line.removeprefix("| ") for line in text.split("\n")] if "::" in text else lines


def _keep_builtin_type(app: Any, tree: Any) -> None:
    """In an annotation, `type` is Python's and not the attribute of a frame."""
    for link in tree.findall(pending_xref):
        if link["reftarget"] == "type":
            link.attributes.pop("refspecific", None)


def _add_index(app: Any, failure: Exception | None) -> None:
    if failure is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", _add_menu)
    app.connect("sphinx-click-process-description", _show_examples_as_code)
    app.connect("doctree-read", _keep_builtin_type)
    app.connect("build-finished", _add_index)
