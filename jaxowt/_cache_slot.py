"""Where the command line plugs in a cache of traced kernels. It is empty in library use.

This module imports nothing heavy, so that `--help` stays quick.
"""

from collections.abc import Callable
from typing import Any

fetch: Callable[[Callable[..., Any], Any, Any], Any] | None = None
"""`fetch(function, signature, compiler_options)` gives a `Program`, or None to leave it to JAX."""
