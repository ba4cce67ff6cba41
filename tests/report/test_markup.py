"""Why no name can become markup in any page. Each command's tests try such names on a real run."""

import ast
import re
from html.parser import HTMLParser
from pathlib import Path

import jinja2
import pytest
from jinja2 import nodes

import jaxowt
from jaxowt.report._figures import label, svg
from jaxowt.report._html import render

PACKAGE = Path(jaxowt.__file__).parent
TEMPLATES = sorted((PACKAGE / "report" / "templates").glob("*.html"))
NAME = """"'></title></svg><blink id=x>&amp; $a_{$"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.texts += [value for _, value in attributes]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: path.name)
def test_no_template_gets_round_the_escaping(path):
    text = path.read_text(encoding="utf-8")
    tree = jinja2.Environment().parse(text)
    assert "safe" not in [each.name for each in tree.find_all(nodes.Filter)]
    assert not list(tree.find_all(nodes.EvalContextModifier))  # {% autoescape false %}
    # Escaping does not protect an unquoted attribute, an address, a script or a style sheet.
    assert not re.search(r"""=\{\{|(href|src)=["']\{\{|<script""", text)
    for block in tree.find_all(nodes.Block):
        assert block.name != "style" or not list(block.find_all(nodes.Name))


def test_only_pages_and_figures_are_trusted_as_markup():
    trusted = []
    for path in PACKAGE.glob("[acr]*/*.py"):
        text = path.read_text(encoding="utf-8")
        for call in ast.walk(ast.parse(text)) if "Markup" in text else ():
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("Markup"):
                trusted += [(path.name, ast.unparse(argument)) for argument in call.args]
    assert {name for name, source in trusted if not source.startswith("render(")} == {"_figures.py"}


def test_a_name_is_the_same_text_in_a_title_a_table_and_a_figure():
    def draw(figure):
        figure.subplots().set_title(label(NAME))

    context = {"headline": [NAME], "notes": [NAME], "header": [NAME], "rows": [[NAME]]}
    text = render("peek.html", title=NAME, figure=svg(draw, NAME), unplotted=0, **context)
    page = Page(text)
    assert "blink" not in page.tags
    # The title and heading, the four of the context, and the figure's description and title.
    assert page.texts.count(NAME) == 8
