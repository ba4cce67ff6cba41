"""One offline page from a template. Everything that is not marked as markup is escaped."""

from typing import Any

import jinja2

from jaxowt import __version__
from jaxowt.report import _text


def render(template: str, **context: Any) -> str:
    """Fill a template that extends `base.html`, which needs `title` and takes a `seed`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxowt.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=_text.amount, chance=_text.chance, with_error=_text.with_error
    )
    return environment.get_template(template).render(version=__version__, **context)
