"""Sphinx's settings. Nothing on the site comes from another host."""

import sys
from pathlib import Path

import quasinv

sys.path.append(str(Path(__file__).parent))

project = "quasinv"
release = quasinv.__version__
extensions = ["myst_parser", "mathematics"]
nitpicky = True

myst_enable_extensions = ["colon_fence", "dollarmath"]
myst_dmath_allow_space = False
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes = False
add_function_parentheses = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"quasinv {release}"
html_math_renderer = "mathml"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_theme_options: dict[str, object] = {"top_of_page_buttons": []}
