"""The settings of `make docs`. The README is the first page, and its table of pages is the site's menu."""

import re
import shutil
from pathlib import Path
from typing import Any

import mbclass

project, release = "mbclass", mbclass.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "benchmarks/clips/README.md"]
myst_heading_anchors = 4
default_role = "code"  # docstrings quote names as Markdown does
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
html_theme, html_title, html_show_copyright = "furo", f"mbclass {release}", False


def _add_menu(app: Any, name: str, source: list[str]) -> None:
    if name == root_doc:
        pages = dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", source[0].partition("## Documentation")[2]))
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def _add_index(app: Any, failure: Exception | None) -> None:
    if failure is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", _add_menu)
    app.connect("build-finished", _add_index)
