"""Where a Monte Carlo job runs, and who hears of its progress. None of it changes the result."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

Progress = Callable[[int, int], None]


@runtime_checkable
class Store(Protocol):
    """Keeps jobs' states between runs, as `jaxowt.files.Checkpoint` does."""

    def load(self, job: str, chunks: int) -> tuple[int, list[np.ndarray]] | None:
        """How many of the job's `chunks` are done, and their state. None for a new job."""

    def due(self) -> bool:
        """Whether it is time to save again."""

    def save(self, job: str, done: int, state: list[np.ndarray]) -> None:
        """Keep the state of a job after `done` chunks."""


@runtime_checkable
class Hosts(Protocol):
    """Processes that all run the same jobs, as `jaxowt.join_hosts` gives them."""

    index: int

    def gather(self, arrays: list[np.ndarray]) -> list[list[np.ndarray]]:
        """Every host's `arrays`, in the order of the hosts."""


class Run(NamedTuple):
    """How to run a long job. By default: on all of this process's devices, silently, unsaved."""

    devices: Sequence[Any] | None = None
    hosts: Hosts | None = None
    checkpoint: Store | None = None
    progress: Progress | None = None  # Called with the chunks done and their total.


def part_of(run: Run | None, part: int, parts: int) -> Run | None:
    """The run of one of several equal parts of a job, which reports the progress of the whole."""
    if run is None or (whole := run.progress) is None:
        return run
    return run._replace(progress=lambda done, total: whole(part * total + done, parts * total))
