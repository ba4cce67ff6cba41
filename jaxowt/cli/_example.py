"""`jaxowt example`."""

import re
from typing import Annotated

import typer

from jaxowt.cli._common import Json
from jaxowt.report._text import table
from jaxowt.study._examples import example_names, example_text


def _in_ascii(toml: str) -> str:
    """With TOML's escapes. A shell saves output in its own code page, and only ASCII is in all."""
    return re.sub(r"[^\x00-\x7f]", lambda found: f"\\U{ord(found[0]):08X}", toml)


def example(
    name: Annotated[str | None, typer.Argument(help="Leave out to list the examples.")] = None,
    json: Json = False,
) -> None:
    """Print a commented study to start from, or list them."""
    from jaxowt.report._json import to_json

    if name is not None:
        text = example_text(name)
        print(to_json({"name": name, "study": text}) if json else _in_ascii(text.rstrip()))
        return
    rows = [(each, example_text(each).split("\n")[0].lstrip("# ")) for each in example_names()]
    if json:
        print(to_json({"examples": [{"name": n, "description": d} for n, d in rows]}))
    else:
        print(table(["Example", "What it shows"], rows, left=2))
        print("\nSave one with: jaxowt example joint > study.toml")
