"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so a relative link means the same on the site as in
plain Markdown. A link to any other file than a page becomes a download.
"""

import aoci_gym

project = "aoci-gym"
release = aoci_gym.__version__

root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md", "docs/gallery/*.rst", "baselines/**.md"]
exclude_patterns = [".*", "build", "results"]  # so that these folders are not even searched

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
myst_heading_anchors = 4
smartquotes = False  # quoted values and flags must survive copying
suppress_warnings = ["myst.header"]  # a published report may start below the top level

default_role = "code"  # docstrings put code between single backticks
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # each docstring says in words what its arguments may be
autosummary_generate = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

copybutton_exclude = ".linenos, .gp, .go"  # so that prompts and outputs are not copied
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "docs/gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
}

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
