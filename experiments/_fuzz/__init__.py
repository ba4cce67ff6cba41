"""Seeded damage to every kind of file that jaxowt reads. A reader may answer or refuse, no more."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from experiments import Skipped

CASE_SECONDS = 10
"""The processor time that one file may take."""
EXTRA_MEBIBYTES = 1024
"""The memory that the readers may take, beyond what the process holds after reading whole files."""


def fuzz(cases: dict[str, int], seed: int = 0) -> dict[str, dict[str, Any]]:
    """For each reader, its counts of `read` and `refused`, its `faults` and its `slowest` case.

    The cases run in another process, which the caps bind. A fault names its case's number.
    """
    if not Path("/proc/self/status").exists():
        raise Skipped("the memory cap is set from /proc, which only Linux has")
    with tempfile.TemporaryDirectory() as folder:
        module = "experiments._fuzz._worker"
        command = [sys.executable, "-m", module, folder, json.dumps(cases), str(seed)]
        done = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[2])
        if done.returncode:
            case = Path(folder, "case")
            place = case.read_text() if case.exists() else "the set-up"
            ending = done.stderr.decode(errors="replace")[-2000:]
            raise RuntimeError(f"{place} ended the process with {done.returncode}:\n{ending}")
        return json.loads(Path(folder, "result").read_text())
