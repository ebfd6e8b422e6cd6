"""The manual as a site. `make docs` builds it, with no network."""

import sys
from pathlib import Path

import pdsc_explorer

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project = "pdsc-explorer"
release = pdsc_explorer.__version__
html_title = f"{project} {release}"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.githubpages",  # without its .nojekyll, that host drops _static/
    "sphinx.ext.napoleon",
    *("plain_markdown", "mathml", "reference", "tutorials", "live_story"),  # in _extensions/
]
exclude_patterns = ["_build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # they would turn "PPNN" in a docstring into something that cannot be pasted

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings say what each argument takes
autodoc_member_order = "bysource"
napoleon_attr_annotations = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 90

html_theme = "pydata_sphinx_theme"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
templates_path = ["_templates"]
html_sidebars = {"**": ["contents"]}
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_show_search_summary = False  # a page that is opened from the disk may not fetch the others
html_context = {"default_mode": "auto"}
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
