"""The time and the peak memory of a piece of code or a command, in a process of its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from experiments import Skipped

# `getrusage` would report the parent's peak where that is higher; VmHWM starts anew.
_HARNESS = """
import json, sys, time
{setup}
start = time.process_time()
{work}
seconds = time.process_time() - start
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
print(json.dumps([seconds, peak / 1024]))
"""


class Usage(NamedTuple):
    seconds: float
    """Processor time of the work, on all threads."""
    mebibytes: float
    """The peak of the whole process."""


def measure(setup: str, work: str, *arguments: object) -> Usage:
    """Run `setup`, then `work`. Both find the `arguments` in `sys.argv`."""
    if not Path("/proc/self/status").exists():
        raise Skipped("peak memory is read from /proc, which only Linux has")
    command = [sys.executable, "-c", _HARNESS.format(setup=setup, work=work), *map(str, arguments)]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, check=True, cwd=Path(__file__).parents[1]
    )
    return Usage(*json.loads(done.stdout.splitlines()[-1]))


class CommandUsage(NamedTuple):
    elapsed: float
    seconds: float
    """Processor time, on all threads."""
    mebibytes: float
    output: bytes


def run_command(*arguments: object, environment: Mapping[str, str] | None = None) -> CommandUsage:
    """Run `jaxowt` with these `arguments`, from the start of its process to the end."""
    if not hasattr(os, "wait4"):
        raise Skipped("this system does not report the memory of a child process")
    line, root = [sys.executable, "-m", "jaxowt", *map(str, arguments)], Path(__file__).parents[1]
    start = time.perf_counter()
    with subprocess.Popen(line, stdout=subprocess.PIPE, env=environment, cwd=root) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), line)
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return CommandUsage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak, output)
