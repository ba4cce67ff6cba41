"""Sphinx settings. Build the site with `sphinx-build -W docs build/site`."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

from jaxowt import __version__  # noqa: E402

project = "jaxowt"
release = __version__
extensions = ["myst_parser", "_generate"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_dmath_allow_space = myst_dmath_allow_digits = False  # So "$5 or $6" stays money.
html_theme = "furo"
html_title = f"jaxowt {release}"
html_show_copyright = False
