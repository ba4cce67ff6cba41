"""The devices and hosts that work on one job, with its checkpoint and its progress."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable, Generator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, PRNGKeyArray

from jaxowt._background import cores, side_by_side
from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.probability.monte_carlo._run import Run


class Team:
    """Each host shards its rows over its own devices. Only the small results cross the network."""

    def __init__(
        self, key: PRNGKeyArray, job: Any, chunks: int, run: Run, *, threads: bool = False
    ) -> None:
        """With `threads`, a lone CPU device counts once for each core, which a loop leaves idle."""
        devices = jax.local_devices() if run.devices is None else list(run.devices)
        if not devices or not set(devices) <= set(jax.local_devices()):
            raise InputError("Run.devices must be some of jax.local_devices(); see Run.hosts too.")
        self.key, self.job, self.chunks, self.run = key, job, chunks, run
        self.mesh = Mesh(np.array(devices), ("devices",))
        self.host = 0 if run.hosts is None else run.hosts.index
        self.store = run.checkpoint if self.host == 0 else None
        self.unsaved: tuple[int, Callable[[], Any]] | None = None
        self.alone = jax.local_device_count() == 1
        lanes = cores() if threads and self.alone and devices[0].platform == "cpu" else len(devices)
        self.counts = [lanes]
        if run.hosts is not None:
            own = np.frombuffer(f"{self.name}{chunks}".encode(), np.uint8)
            everyone = run.hosts.gather([own, np.array(lanes)])
            if not all(np.array_equal(name, own) for name, _ in everyone):
                raise InputError(
                    "The hosts were given different jobs. Give each the same study, options and "
                    "seed, and the same releases of jaxowt and JAX."
                )
            self.counts = [int(count) for _, count in everyone]
        self.size = sum(self.counts)
        arrays, rest = eqx.partition((key, job), eqx.is_array)
        everywhere = None if self.alone else NamedSharding(self.mesh, PartitionSpec())
        self.placed = eqx.combine(jax.device_put(arrays, everywhere), rest)

    @functools.cached_property
    def _program(self) -> tuple[Any, Any]:
        # A tracer cannot index a NumPy array.
        job = jax.tree.map(lambda x: jnp.asarray(x) if eqx.is_array(x) else x, self.job)
        return jax.make_jaxpr(lambda: job.sampler()(self.key), return_shape=True)()

    @functools.cached_property
    def name(self) -> str:
        """A digest of all that a chunk computes: its operations, its numbers and the key."""
        program = self._program[0]
        digest = hashlib.sha256(re.sub(r" at 0x[0-9a-fA-F]+", "", str(program)).encode())
        for constant in _constants(program):
            is_key = jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key)
            digest.update(
                np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes()
            )
        return digest.hexdigest()[:32]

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
        done, expected = int(arrays[0]), jax.tree.leaves(self._program[1])
        shapes = [(done,) * stacked + x.shape for x in expected]
        if [x.shape for x in arrays[1:]] != shapes:
            raise InputError(
                f"{getattr(self.store, 'path', 'The checkpoint')}: damaged: its arrays do not fit "
                "the job that it names. Delete it to start anew."
            )
        if self.run.progress is not None:
            self.run.progress(done, self.chunks)
        return done, jax.tree.unflatten(jax.tree.structure(self._program[1]), arrays[1:])

    def map(self, work: Callable[..., Any], rows: np.ndarray) -> list[Any]:
        """`work(key, job, row)` for each row, one on each device of each host."""
        first = sum(self.counts[: self.host])
        own = rows[first : first + self.counts[self.host]].astype(np.int32)
        if self.alone and len(own) > 1:
            parts = side_by_side(lambda row: self._run(work, None, row[None]), own)
            results = jax.tree.map(lambda *x: np.concatenate(x), *parts)
        else:
            results = self._run(work, None if self.alone else self.mesh, own)
        leaves, tree = jax.tree.flatten(results)
        everyone = [leaves] if self.run.hosts is None else self.run.hosts.gather(leaves)
        return [
            jax.tree.unflatten(tree, [leaf[device, ...] for leaf in leaves])
            for leaves, count in zip(everyone, self.counts, strict=True)
            for device in range(count)
        ]

    def _run(self, work: Callable[..., Any], mesh: Mesh | None, rows: np.ndarray) -> Any:
        return jax.device_get(sharded(work, mesh, *self.placed, rows))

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


@kernel
def sharded(work: Callable[..., Any], mesh: Any, key: PRNGKeyArray, job: Any, rows: Any) -> Any:
    """One program for all devices of `mesh`, or for the only one. They exchange nothing."""
    arrays, rest = eqx.partition((key, job), eqx.is_array)

    def on_device(arrays: Any, row: Array) -> Any:
        return jax.tree.map(lambda x: x[None], work(*eqx.combine(arrays, rest), row[0]))

    if mesh is None:
        return on_device(arrays, rows)
    whole, split = PartitionSpec(), PartitionSpec("devices")
    return jax.shard_map(
        on_device, mesh=mesh, in_specs=(whole, split), out_specs=split, check_vma=False
    )(arrays, rows)


def _constants(item: Any) -> Generator[Any]:
    """The arrays that a program and the programs inside it closed over."""
    if isinstance(item, core.ClosedJaxpr):
        yield from (x if hasattr(x, "dtype") else np.asarray(x) for x in item.consts)
        yield from _constants(item.jaxpr)
    elif isinstance(item, core.Jaxpr):
        yield from _constants([list(equation.params.values()) for equation in item.eqns])
    elif isinstance(item, tuple | list):
        for part in item:
            yield from _constants(part)
