"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so a relative link means the same on the site as in
plain Markdown. A link to any other file than a page becomes a download.
"""

import aoci_gym

project = "aoci-gym"
release = aoci_gym.__version__

root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "baselines/**.md"]
exclude_patterns = [".*", "build", "results"]  # so that these folders are not even searched

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False  # quoted values and flags must survive copying
suppress_warnings = ["myst.header"]  # a published report may start below the top level

default_role = "code"  # docstrings put code between single backticks
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # each docstring says in words what its arguments may be
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
