"""Published tables beside ours, and benchmarks. Each public module has `run(quick) -> rows`."""

import os
from pathlib import Path
from typing import NamedTuple

SHARED = Path(os.environ.get("JAXOWT_SHARED", Path(__file__).parents[2] / "shared"))
"""Outside studies and data, which the project reads in place and does not ship."""


class Row(NamedTuple):
    name: str
    ours: float
    reference: float | None
    unit: str
    error: float | None = None  # One standard error of `ours`, where it is sampled.
    note: str = ""


class Skipped(Exception):
    """An experiment lacks its data or its peer. The message says which."""


def shared(relative: str) -> Path:
    """A file under the shared folder, or `Skipped`."""
    if not (SHARED / relative).exists():
        raise Skipped(f"{relative} is not in {SHARED}; set JAXOWT_SHARED to the folder with it")
    return SHARED / relative
