"""The command line. It holds arguments only, and loads JAX inside the command that needs it."""

from jaxowt.cli._app import main

__all__ = ["main"]
