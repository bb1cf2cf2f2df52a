"""Formulas become MathML when the site is built, so a browser needs no script and no font."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def _visit(writer: HTML5Translator, formula: nodes.Element) -> None:
    display = "block" if isinstance(formula, nodes.math_block) else "inline"
    found: str = convert(formula.astext(), display=display)
    if "\\" in found:  # an unknown command is passed on as text
        logging.getLogger(__name__).warning("cannot set %s", formula.astext(), location=formula)
    writer.body.append(found)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
