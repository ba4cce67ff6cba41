"""Published tables beside ours, and benchmarks. Each public module has `run(quick) -> rows`."""

import os
import time
from pathlib import Path
from typing import NamedTuple

SHARED = Path(os.environ.get("JAXOWT_SHARED", Path(__file__).parents[2] / "shared"))
"""Outside studies and data, which the project reads in place and does not ship."""
SET_UP_FILE = "JAXOWT_SET_UP_FILE"  # The variable through which `--all` hears of a set-up's end.


class Row(NamedTuple):
    name: str
    ours: float | None
    reference: float | None
    unit: str
    error: float | None = None  # One standard error of `ours`, where it is sampled.
    note: str = ""


class Skipped(Exception):
    """An experiment lacks its data or its peer. The message says which."""


class Failed(Exception):
    """A part of an experiment went wrong. Its `rows` are still shown."""

    def __init__(self, message: str, rows: list[Row]) -> None:
        super().__init__(message)
        self.rows = rows


def end_of_set_up() -> None:
    """A long experiment calls this once its studies are read and its problems built.

    `python -m experiments --all` may stop it from then on. Without the call it runs to its end.
    """
    if path := os.environ.get(SET_UP_FILE):
        Path(path).touch()


def clock() -> float:
    """Seconds of processor time on all threads, or of elapsed time if JAX runs elsewhere."""
    import jax

    return time.process_time() if jax.default_backend() == "cpu" else time.perf_counter()


def shared(relative: str) -> Path:
    """A file under the shared folder, or `Skipped`."""
    if not (SHARED / relative).exists():
        raise Skipped(f"{relative} is not in {SHARED}; set JAXOWT_SHARED to the folder with it")
    return SHARED / relative
