"""Work on another thread, so that two kernels compile or run at once."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax


def in_background(pool: ThreadPoolExecutor, work: Callable[..., Any], *arguments: Any) -> Future:
    """Run `work` beside the caller, in the caller's precision."""
    x64 = jax.config.read("jax_enable_x64")

    def run() -> Any:
        with jax.enable_x64(x64):
            return work(*arguments)

    return pool.submit(run)
