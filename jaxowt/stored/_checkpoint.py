"""The file from which an interrupted Monte Carlo run goes on."""

import os
import time

import numpy as np

from jaxowt._errors import InputError
from jaxowt._io import check_writable
from jaxowt.stored._arrays import load_arrays, save_arrays

_KIND, _FORMAT = "Monte Carlo checkpoint", 1


def _possible(done: object, state: list[np.ndarray]) -> bool:
    """Whether some job could have saved this. The shapes are known to the job alone."""
    return type(done) is int and done > 0 and bool(state)


class Checkpoint:
    """The states of one run's jobs, for `Run(checkpoint=...)`. An existing file is resumed.

    It is written every `seconds`, at the end of each job and on an interruption. A job is known
    by a digest of what it computes, so the file of another study or seed is refused.

    Args:
        path: The file.
        seconds: The least time between two writes while a job runs.

    Raises:
        InputError: If the file cannot be written, is damaged, or is of a newer format.
    """

    def __init__(self, path: str | os.PathLike[str], *, seconds: float = 10.0) -> None:
        check_writable(path)
        self.path, self.seconds = path, seconds
        self._jobs = self._read() if os.path.exists(path) else {}
        self._unclaimed = set(self._jobs)
        self._saved_at = -np.inf

    def _read(self) -> dict[str, tuple[int, list[np.ndarray]]]:
        arrays, metadata, _ = load_arrays(self.path, kind=_KIND, newest_format=_FORMAT)
        try:
            jobs = {
                job: (done, [arrays.pop(f"{job}.{i}") for i in range(count)])
                for job, (done, count) in metadata.items()
            }
            whole = not arrays and all(_possible(*each) for each in jobs.values())
        except (KeyError, TypeError, ValueError):
            whole = False
        if not whole:
            raise InputError(f"{self.path}: a damaged {_KIND}. Delete it to start anew.")
        return jobs

    def load(self, job: str, chunks: int) -> tuple[int, list[np.ndarray]] | None:
        """What was saved of a job.

        Args:
            job: The digest of what the job computes.
            chunks: How many chunks are asked for now.

        Returns:
            How many chunks are done, and the arrays of their state. None for a new job.

        Raises:
            InputError: If the file is of another run, or holds more than `chunks`.
        """
        if job not in self._jobs:
            if self._unclaimed:
                raise InputError(
                    f"{self.path}: this checkpoint is of another run: the study, the seed, the "
                    "precision or the release differs. Repeat that run, or name a new file."
                )
            return None
        if self._jobs[job][0] > chunks:
            raise InputError(
                f"{self.path}: this checkpoint already holds more samples than are asked for. "
                "Ask for at least as many as before, or name a new file."
            )
        self._unclaimed.discard(job)
        return self._jobs[job]

    def due(self) -> bool:
        """Asked after each round.

        Returns:
            Whether `seconds` have passed since the file was written.
        """
        return time.monotonic() - self._saved_at >= self.seconds

    def save(self, job: str, done: int, state: list[np.ndarray]) -> None:
        """Replace the file, in one step, by one with this state of a job.

        Args:
            job: The digest of what the job computes.
            done: How many chunks are done.
            state: The arrays that sum them up.
        """
        self._jobs[job] = done, state
        jobs = self._jobs.items()
        arrays = {f"{name}.{i}": x for name, (_, kept) in jobs for i, x in enumerate(kept)}
        metadata = {name: [count, len(kept)] for name, (count, kept) in jobs}
        save_arrays(self.path, arrays, metadata, kind=_KIND, format=_FORMAT)
        self._saved_at = time.monotonic()
