"""The time and the peak memory of a piece of code, in a process of its own."""

import json
import subprocess
import sys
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
