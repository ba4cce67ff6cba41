"""The caches, for the time of one command. One that does not use JAX opens nothing."""

import contextlib
import os
import sys
import threading
from collections.abc import Generator
from pathlib import Path
from typing import Any

import platformdirs

from jaxowt import _cache_slot
from jaxowt.cli.cache._upkeep import rewriting_cut_off_entries, trim


def default_folder() -> Path:
    """The cache's folder, unless `JAX_COMPILATION_CACHE_DIR` names another."""
    return platformdirs.user_cache_path("jaxowt", appauthor=False)


def _root() -> Path | None:
    """The local folder that JAX caches in, if it does."""
    if (jax := sys.modules.get("jax")) is None or not jax.config.jax_enable_compilation_cache:
        return None
    root = os.fspath(jax.config.jax_compilation_cache_dir or "")
    return Path(root) if root and "://" not in root else None


@contextlib.contextmanager
def caching() -> Generator[None]:
    """Keep traced kernels beside JAX's entries, and leave the folder within its bound."""
    caches, lock = [], threading.Lock()

    def fetch(*request: Any) -> Any:
        from jaxowt.cli.cache._kernels import KernelCache

        if (root := _root()) is None:
            return None
        with lock:
            if not caches:
                caches.append(KernelCache(str(root)))
        return caches[0].fetch(*request)

    _cache_slot.fetch = fetch
    try:
        with rewriting_cut_off_entries(_root):
            yield
    finally:
        _cache_slot.fetch = None
        for cache in caches:
            cache.close()
        if root := _root():
            # A folder that the user named may hold the entries of their other JAX programs.
            trim(root, jax_entries=root == default_folder())
