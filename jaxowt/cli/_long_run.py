"""The options of a long Monte Carlo run: its checkpoint and its hosts."""

import contextlib
import os
import signal
import sys
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import progress
from jaxowt.report._text import printable

if TYPE_CHECKING:
    from jaxowt.probability.monte_carlo._run import Run

CheckpointPath = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Save the run as it goes, and resume it if FILE exists."),
]
HostsOption = Annotated[
    str | None,
    typer.Option(
        metavar="I/N@ADDRESS:PORT",
        help="Be host I (from 0) of N, with host 0 at that address. Under srun, give 'slurm'.",
    ),
]


def _parse_hosts(text: str) -> tuple[str | None, int | None, int | None]:
    if text == "slurm":
        if "SLURM_STEP_NODELIST" not in os.environ:
            raise InputError("--hosts slurm: this is no Slurm job step. Start it with srun.")
        return None, None, None
    place, _, coordinator = text.partition("@")
    index, _, count = place.partition("/")
    if not (coordinator and index.isdecimal() and count.isdecimal() and len(place) < 12):
        raise InputError(f"--hosts {text}: write it as 0/2@node1:7700, or as slurm.")
    return coordinator, int(count), int(index)


@contextlib.contextmanager
def long_run(description: str, checkpoint: Path | None, hosts: str | None) -> Generator["Run"]:
    """The `Run` of a command. Enter it before making any JAX array. Only host 0 comes out."""
    from jaxowt.analyses._hosts import HostLostError, join_hosts
    from jaxowt.probability.monte_carlo._run import Run
    from jaxowt.stored._checkpoint import Checkpoint

    place = None if hosts is None else _parse_hosts(hosts)
    joined = None if place is None else join_hosts(*place)
    first = joined is None or joined.index == 0
    hint = "With --checkpoint FILE, a run can be resumed."
    before = signal.getsignal(signal.SIGTERM)
    if checkpoint is not None:
        hint = f"Run the same command again to resume from {checkpoint}."
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # Slurm's time limit.
    try:
        store = Checkpoint(checkpoint) if checkpoint is not None and first else None
        with progress(description) as moved:
            yield Run(hosts=joined, checkpoint=store, progress=moved)
        if joined is not None:
            joined.leave()
    except (InputError, HostLostError, KeyboardInterrupt) as error:
        code, message = 130, f"Interrupted. {hint}"
        if isinstance(error, InputError):
            code, message = 2, f"error: {error}"
        elif isinstance(error, HostLostError):
            code, message = 1, f"error: {error} {hint}"
        print(printable(message), file=sys.stderr, flush=True)
        if joined is not None:
            os._exit(code)  # An orderly exit would wait for the other hosts.
        raise SystemExit(code) from None
    finally:
        if checkpoint is not None:
            signal.signal(signal.SIGTERM, before)
    if not first:
        raise SystemExit
