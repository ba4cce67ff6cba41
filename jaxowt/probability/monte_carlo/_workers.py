"""The devices and hosts that work on one job, with its checkpoint and its progress."""

import contextlib
import functools
from collections.abc import Callable, Generator
from typing import Any

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt.probability.monte_carlo._devices import LocalDevices
from jaxowt.probability.monte_carlo._digest import job_digest
from jaxowt.probability.monte_carlo._run import Run


class Workers:
    """Each host shards its rows over its own devices. Only the small results cross the network."""

    def __init__(
        self, key: PRNGKeyArray, job: Any, chunks: int, run: Run, *, threads: bool = False
    ) -> None:
        self.key, self.job, self.chunks, self.run = key, job, chunks, run
        self.local = LocalDevices(key, job, run.devices, threads=threads)
        self.host = 0 if run.hosts is None else run.hosts.index
        self.store = run.checkpoint if self.host == 0 else None
        self.unsaved: tuple[int, Callable[[], Any]] | None = None
        self.counts = [self.local.count]
        if run.hosts is not None:
            own = np.frombuffer(f"{self.name}{chunks}".encode(), np.uint8)
            everyone = run.hosts.gather([own, np.array(self.local.count)])
            if not all(np.array_equal(name, own) for name, _ in everyone):
                raise InputError(
                    "The hosts were given different jobs. Give each the same study, options and "
                    "seed, and the same releases of jaxowt and JAX."
                )
            self.counts = [int(count) for _, count in everyone]
        self.size = sum(self.counts)

    @functools.cached_property
    def _digest(self) -> tuple[str, Any]:
        return job_digest(self.key, self.job)

    @property
    def name(self) -> str:
        return self._digest[0]

    def resume(self, *, stacked: bool) -> tuple[int, Any]:
        """The chunks already done and their state, as the first host's checkpoint has them.

        The state is one summary or, if `stacked`, a result for each chunk.
        """
        saved = None if self.store is None else self.store.load(self.name, self.chunks)
        arrays = [] if saved is None else [np.array(saved[0]), *saved[1]]
        if self.run.hosts is not None:
            arrays = self.run.hosts.gather(arrays)[0]
        if not arrays:
            return 0, None
        done, expected = int(arrays[0]), jax.tree.leaves(self._digest[1])
        shapes = [(done,) * stacked + x.shape for x in expected]
        if [x.shape for x in arrays[1:]] != shapes:
            raise InputError(
                f"{getattr(self.store, 'path', 'The checkpoint')}: damaged: its arrays do not fit "
                "the job that it names. Delete it to start anew."
            )
        if self.run.progress is not None:
            self.run.progress(done, self.chunks)
        return done, jax.tree.unflatten(jax.tree.structure(self._digest[1]), arrays[1:])

    def map(self, work: Callable[..., Any], rows: np.ndarray) -> list[Any]:
        """`work(key, job, row)` for each row, one on each device of each host."""
        first = sum(self.counts[: self.host])
        own = rows[first : first + self.counts[self.host]].astype(np.int32)
        leaves, tree = jax.tree.flatten(self.local.map(work, own))
        everyone = [leaves] if self.run.hosts is None else self.run.hosts.gather(leaves)
        return [
            jax.tree.unflatten(tree, [leaf[device, ...] for leaf in leaves])
            for leaves, count in zip(everyone, self.counts, strict=True)
            for device in range(count)
        ]

    def reached(self, done: int, state: Callable[[], Any]) -> None:
        """Note the end of a round. `state` is called only if it is to be saved."""
        self.unsaved = done, state
        if self.store is not None and self.store.due():
            self._save()
        if self.run.progress is not None:
            self.run.progress(done, self.chunks)

    @contextlib.contextmanager
    def saving(self) -> Generator[None]:
        """Save the last whole round at the end, and also on an interruption or a lost host."""
        try:
            yield
        finally:
            self._save()

    def _save(self) -> None:
        if self.store is not None and self.unsaved is not None:
            done, state = self.unsaved
            self.store.save(self.name, done, [np.asarray(x) for x in jax.tree.leaves(state())])
        self.unsaved = None
