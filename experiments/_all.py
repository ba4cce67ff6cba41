"""Every experiment at its smallest size, to find those that no longer run."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from experiments import SET_UP_FILE, Failed, Row
from jaxowt.cli._app import _configure_jax

_MOST_SECONDS = 600  # For a set-up, or for an experiment that marks none.
_MOST_PROCESSES = 4


def outcome(command: Sequence[str], seconds: float) -> str:
    """Run `command` to its end or, once it is set up, for `seconds` in all."""
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "errors"), "w+b") as errors:
        set_up, start = Path(folder, "set-up"), time.monotonic()
        process = subprocess.Popen(
            command,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            cwd=Path(__file__).parents[1],
            env=os.environ | {SET_UP_FILE: str(set_up), "TMPDIR": folder},
            start_new_session=True,  # So that its own processes can be stopped with it.
        )
        try:
            while process.poll() is None:
                if time.monotonic() - start > (seconds if set_up.exists() else _MOST_SECONDS):
                    return "stopped after its set-up" if set_up.exists() else "failed: out of time"
                time.sleep(0.1)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        errors.seek(0)
        lines = errors.read().decode(errors="replace").strip().splitlines()
    if process.returncode:
        return "\n".join([f"failed: exit code {process.returncode}", *lines[-30:]])
    return next((line for line in lines if line.startswith("skipped: ")), "ran to its end")


def run_all(commands: Mapping[str, Sequence[str]], seconds: float) -> list[Row]:
    """Each command's time and outcome, with one process on each core."""

    def row(name: str) -> Row:
        start = time.monotonic()
        note = outcome(commands[name], seconds)
        print(f"{name}: {note}", file=sys.stderr, flush=True)
        return Row(name, round(time.monotonic() - start), None, "s", note=note.split("\n")[0])

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES)) as pool:
        rows = list(pool.map(row, commands))
    if failed := [each.name for each in rows if each.note.startswith("failed")]:
        raise Failed(", ".join(failed), rows)
    return rows


def run(names: Sequence[str], seconds: float) -> list[Row]:
    """The named experiments, compiling as the command line does, into one cache for them all."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", cache)
        _configure_jax(["plan"])
        start = [sys.executable, "-m", "experiments"]
        return run_all({name: [*start, name, "--quick"] for name in names}, seconds)
