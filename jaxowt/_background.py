"""Work on another thread, so that two kernels compile or run at once."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax

_MOST_THREADS = 8  # Each holds its own arrays in memory.


def in_background(pool: ThreadPoolExecutor, work: Callable[..., Any], *arguments: Any) -> Future:
    """Run `work` beside the caller, in the caller's precision."""
    x64 = jax.config.read("jax_enable_x64")

    def run() -> Any:
        with jax.enable_x64(x64):
            return work(*arguments)

    return pool.submit(run)


def cores() -> int:
    """How many threads to compute on."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def side_by_side(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """`work(item)` for each item, on all cores. A compiled loop would use only one."""
    pool = ThreadPoolExecutor(cores())
    try:
        return [each.result() for each in [in_background(pool, work, item) for item in items]]
    finally:
        pool.shutdown(cancel_futures=True)  # An interruption waits only for what has begun.


def together(*works: Callable[[], Any]) -> list[Any]:
    """The result of each of `works`, which must not depend on each other."""
    return side_by_side(lambda work: work(), works)
