"""The public names of `study`, `stored` and `tables`: reading and writing users' files."""

import ast as _ast
import importlib as _importlib
from pathlib import Path as _Path

# The public names are listed in `__init__.pyi`, and load on first use. `lazy_loader`, which does
# that in the other folders, takes no name from outside its own.
_HOMES = {
    each.name: str(node.module)
    for node in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(node, _ast.ImportFrom)
    for each in node.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"No {__name__} attribute {name}")
    return getattr(_importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
