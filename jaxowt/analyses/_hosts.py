"""`jaxowt.join_hosts`: several processes on one Monte Carlo run, through `jax.distributed`.

The hosts exchange only small summaries, through the coordinator's key-value store. That needs
no collective library, so the same code serves every kind of device, and a lost host cannot leave
the others stuck inside a kernel.
"""

import contextlib
import os
import re
import socket

import jax
import numpy as np
import safetensors.numpy

from jaxowt._errors import InputError

_START_SECONDS = 300
_FETCH_MILLISECONDS = 60_000


class HostLostError(RuntimeError):
    """Another process of the run has ended."""


class JoinedHosts:
    """This process's place among the hosts, from `join_hosts`, for `Run(hosts=...)`.

    Attributes:
        index: This host's number, from 0.
        count: The number of hosts.
    """

    def __init__(self) -> None:
        # JAX has no public name for the coordinator's client, and its public exchange is a
        # collective, which a lost host would leave waiting with the run unsaved.
        from jax._src import distributed

        state = distributed.global_state
        assert state.client is not None
        self._client, self._round = state.client, 0
        self.index, self.count = state.process_id, state.num_processes

    def gather(self, arrays: list[np.ndarray]) -> list[list[np.ndarray]]:
        """Exchange small arrays with all other hosts, waiting for a slow one.

        Args:
            arrays: This host's. Every host must call this as often as the others.

        Returns:
            Every host's arrays, in the order of the hosts.

        Raises:
            HostLostError: If another host has stopped.
        """
        self._round += 1
        hosts, client = list(range(self.count)), self._client
        own = safetensors.numpy.save({str(i): np.array(x, order="C") for i, x in enumerate(arrays)})
        try:
            client.key_value_set_bytes(f"jaxowt/{self._round}/{self.index}", own)
            if lost := sorted(set(hosts) - set(client.get_live_nodes(hosts))):
                raise HostLostError(f"Host {', '.join(map(str, lost))} of {self.count} stopped.")
            # All have come this far, so all have read the round before.
            client.key_value_delete(f"jaxowt/{self._round - 1}/{self.index}")
            packed = [
                client.blocking_key_value_get_bytes(
                    f"jaxowt/{self._round}/{i}", _FETCH_MILLISECONDS
                )
                for i in hosts
            ]
        except jax.errors.JaxRuntimeError as error:
            raise HostLostError("Host 0, the coordinator, stopped answering.") from error
        loaded = map(safetensors.numpy.load, packed)
        return [[each[str(i)] for i in range(len(each))] for each in loaded]

    def leave(self) -> None:
        """Wait for the others, so that the coordinator is the last to end."""
        self.gather([])
        if self.index:
            jax.distributed.shutdown()
        with contextlib.suppress(HostLostError):
            if not self.index:
                self.gather([])  # This returns once the others have left.


def _listening_address(coordinator: str, here: bool) -> str | None:
    """Where host 0 listens. None is everywhere: to itself, a host's name may mean loopback."""
    parts = re.fullmatch(r"(\S+):([0-9]{1,5})", coordinator)
    if parts is None or not 0 < int(parts[2]) < 65536:
        raise InputError(
            f"The coordinator is '{coordinator}'; give host 0's address and a free port, "
            "such as node1:7700."
        )
    exact = re.fullmatch(r"[0-9.]+|localhost", parts[1]) is not None
    if here and not parts[1].startswith("["):
        try:  # JAX would crash on an address that it cannot have.
            socket.create_server((parts[1] if exact else "", int(parts[2]))).close()
        except OSError as error:
            raise InputError(
                f"Host 0 cannot listen on {coordinator}: {error.strerror}. Give an address of "
                "this machine, and a free port."
            ) from None
    return coordinator if exact or parts[1].startswith("[") else None


def join_hosts(
    coordinator: str | None = None,
    count: int | None = None,
    index: int | None = None,
    *,
    patience: int = 30,
) -> JoinedHosts:
    """Start `jax.distributed`, once and before any JAX array is made, and wait for all hosts.

    Under Slurm's `srun`, leave out the first three arguments.

    Args:
        coordinator: Host 0's "address:port".
        count: The number of hosts.
        index: This host's number, from 0 to `count` - 1.
        patience: The seconds of silence after which a host counts as lost.

    Returns:
        The hosts, for `probability.Run(hosts=...)`. End with their `leave()`.

    Raises:
        InputError: If the arguments are incomplete, or host 0 cannot listen on its address.
    """
    given = [each is not None for each in (coordinator, count, index)]
    if not all(given) and (any(given) or "SLURM_STEP_NODELIST" not in os.environ):
        raise InputError(
            "Give the coordinator, the number of hosts and this host's index together, or give "
            "none of them and start the processes with Slurm's srun."
        )
    if count is not None and index is not None and not 0 <= index < count:
        raise InputError(f"This host's index is {index}; of {count} hosts, give 0 to {count - 1}.")
    listening = None if coordinator is None else _listening_address(coordinator, index == 0)
    jax.config.update("jax_enable_recoverability", True)  # Or JAX aborts before we can save.
    jax.config.update("jax_cpu_collectives_implementation", None)
    jax.config.update("jax_enable_preemption_service", False)  # It would swallow SIGTERM.
    jax.distributed.initialize(
        coordinator,
        count,
        index,
        cluster_detection_method="slurm" if coordinator is None else "deactivate",
        initialization_timeout=_START_SECONDS,
        heartbeat_timeout_seconds=patience,
        coordinator_bind_address=listening,
    )
    return JoinedHosts()
