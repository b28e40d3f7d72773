"""Sphinx's settings for the manual. `make docs` builds it."""

import sys
from pathlib import Path

import qepwidgets

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = html_title = "qepwidgets"
release = qepwidgets.__version__
copyright = "The qepwidgets developers"

extensions = ["myst_parser", "reference", "sphinx.ext.autosummary", "numpydoc", "sphinx_copybutton"]
exclude_patterns = templates_path = ["_site"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

default_role = "literal"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "furo"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"  # prompts and printed output
