"""The command reference: each command's own help."""

from collections.abc import Iterator
from typing import Any

import typer.main

from jaxowt.cli._app import app


def _sections(command: Any, name: str) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, each in command.commands.items():
            yield from _sections(each, f"{name} {word}")
    else:
        context = command.context_class(command, info_name=name, terminal_width=88)
        yield f"## `{name}`\n\n```text\n{command.get_help(context)}\n```"


def page() -> str:
    return "\n\n".join(_sections(typer.main.get_command(app), "jaxowt"))
