"""Cycles, equivalent loads, stress in a section, and distributions of stress ranges and wind."""

import lazy_loader as _lazy

# The public names are listed in `__init__.pyi`, and load on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
