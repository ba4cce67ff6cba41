"""Where a Monte Carlo job runs, and who hears of its progress. None of it changes the result."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

Progress = Callable[[int, int], None]


@runtime_checkable
class CheckpointStore(Protocol):
    """Keeps jobs' states between runs, as `jaxowt.files.Checkpoint` does."""

    def load(self, job: str, chunks: int) -> tuple[int, list[np.ndarray]] | None:
        """What was saved of a job.

        Args:
            job: The digest of what the job computes.
            chunks: How many chunks are asked for now.

        Returns:
            How many chunks are done, and the arrays of their state. None for a new job.
        """

    def due(self) -> bool:
        """Asked after each round.

        Returns:
            Whether it is time to save again.
        """

    def save(self, job: str, done: int, state: list[np.ndarray]) -> None:
        """Keep the state of a job.

        Args:
            job: The digest of what the job computes.
            done: How many chunks are done.
            state: The arrays that sum them up.
        """


@runtime_checkable
class Hosts(Protocol):
    """Processes that all run the same jobs, as `jaxowt.join_hosts` gives them.

    Attributes:
        index: This process's place among them, from 0. Host 0 keeps the checkpoint.
    """

    index: int

    def gather(self, arrays: list[np.ndarray]) -> list[list[np.ndarray]]:
        """Exchange small arrays with all other hosts.

        Args:
            arrays: This host's. Every host must call this as often as the others.

        Returns:
            Every host's arrays, in the order of the hosts.
        """


class Run(NamedTuple):
    """How to run a long job. By default: on all of this process's devices, silently, unsaved.

    Attributes:
        devices: Some of `jax.local_devices()`.
        hosts: The processes that share the job, from `jaxowt.join_hosts`.
        checkpoint: Where the job is saved and resumed from, such as a `jaxowt.files.Checkpoint`.
        progress: Called after each round with the chunks done and their total.
    """

    devices: Sequence[Any] | None = None
    hosts: Hosts | None = None
    checkpoint: CheckpointStore | None = None
    progress: Progress | None = None


def part_of(run: Run | None, part: int, parts: int) -> Run | None:
    """The run of one of several equal parts of a job, which reports the progress of the whole."""
    if run is None or (whole := run.progress) is None:
        return run
    return run._replace(progress=lambda done, total: whole(part * total + done, parts * total))
