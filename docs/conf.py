"""Sphinx's settings for `make docs`. The pages are Markdown, and the reference comes from the docstrings."""

import rdviz

project = "rdviz"
release = rdviz.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3  # the same links to headings as in the repository
default_role = "code"  # so `name` in a docstring is code, as in Markdown

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"rdviz {release}"
html_favicon = "../assets/logo.svg"
html_show_copyright = False
html_show_sourcelink = False
