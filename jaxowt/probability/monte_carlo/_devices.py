"""One host's part of a job: on each of its devices or, on a lone CPU, on each of its cores."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, PRNGKeyArray

from jaxowt._background import cores, side_by_side
from jaxowt._errors import InputError
from jaxowt._kernels import kernel


class LocalDevices:
    """The key and the job, placed on this host's devices, which take `count` rows at a time."""

    def __init__(
        self, key: PRNGKeyArray, job: Any, devices: Sequence[Any] | None, *, threads: bool
    ) -> None:
        """With `threads`, a lone CPU device counts once for each core, which a loop leaves idle."""
        devices = jax.local_devices() if devices is None else list(devices)
        if not devices or not set(devices) <= set(jax.local_devices()):
            raise InputError("Run.devices must be some of jax.local_devices(); see Run.hosts too.")
        alone = jax.local_device_count() == 1
        self._mesh = None if alone else Mesh(np.array(devices), ("devices",), (AxisType.Auto,))
        self._threaded = threads and alone and devices[0].platform == "cpu" and cores() > 1
        self.count = cores() if self._threaded else len(devices)
        arrays, rest = eqx.partition((key, job), eqx.is_array)
        everywhere = None if self._mesh is None else NamedSharding(self._mesh, PartitionSpec())
        self._placed = eqx.combine(jax.device_put(arrays, everywhere), rest)

    def map(self, work: Callable[..., Any], rows: np.ndarray) -> Any:
        """`work(key, job, row)` for each of `count` rows, stacked."""

        def run(rows: np.ndarray) -> Any:
            return jax.device_get(sharded(work, self._mesh, *self._placed, rows))

        if not self._threaded:
            return run(rows)
        return jax.tree.map(lambda *x: np.concatenate(x), *side_by_side(run, rows[:, None]))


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
