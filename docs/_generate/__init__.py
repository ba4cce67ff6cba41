"""A Sphinx extension that completes the reference pages from the code, as they are read."""

from typing import Any

from sphinx.highlighting import TextLexer

from . import _api, _commands, _keys

_PAGES = {"api": _api.page, "commands": _commands.page, "keys": _keys.page}


def _complete(app: Any, name: str, source: list[str]) -> None:
    if name in _PAGES:
        source[0] += "\n" + _PAGES[name]()


def setup(app: Any) -> dict[str, bool]:
    app.add_lexer("csv", TextLexer)  # GitHub knows this language, and Pygments does not.
    app.connect("source-read", _complete)
    app.connect("env-get-outdated", lambda *_: list(_PAGES))  # The code may have changed.
    return {"parallel_read_safe": True}
