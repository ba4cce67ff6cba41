"""Every speed comparison, each in a process of its own, on the device that JAX finds."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from experiments import Failed, Row, end_of_set_up

_FOLDER = Path(__file__).parent
_ALSO_TIMED = (
    "lifetime-loads",
    "plan-command",
    "rainflow-counting",
    "schedule-crews",
    "surface-growth",
    "table-reading",
)
# Asked in a process that ends, since one that stays would hold the accelerator's memory.
_DEVICE = """
import json, jax
first = jax.devices()[0]
print(json.dumps([jax.device_count(), first.platform, first.device_kind, jax.__version__]))
"""


def names() -> list[str]:
    """The experiments named `*-speed` or `*-scale`, and the others that take times."""
    found = [path.stem for end in ("speed", "scale") for path in _FOLDER.glob(f"[!_]*_{end}.py")]
    return sorted([*(name.replace("_", "-") for name in found), *_ALSO_TIMED])


def _python(*arguments: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as cache:  # Empty, so that compilation is really timed.
        return subprocess.run(
            [sys.executable, *arguments],
            capture_output=True,
            text=True,
            cwd=_FOLDER.parent,
            env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache},
        )


def _cause(done: subprocess.CompletedProcess[str]) -> str:
    return done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"


def _device() -> Row:
    if (done := _python("-c", _DEVICE)).returncode:
        raise Failed(f"JAX finds no device: {_cause(done)}", [])
    count, platform, kind, version = json.loads(done.stdout.splitlines()[-1])
    if platform == "cpu" and (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        kind = models[0].partition(":")[2].strip() if models else kind
    note = f"{platform}: {kind}; {os.cpu_count()} cores; JAX {version}"
    return Row("devices", count, None, "", note=note)


def run(quick: bool, chosen: Sequence[str] | None = None) -> list[Row]:
    rows, failed = [_device()], []
    end_of_set_up()
    for name in chosen or names():
        if sys.stderr.isatty():
            print(f"running {name}", file=sys.stderr)
        done = _python("-m", "experiments", name, "--json", *["--quick"] * quick)
        if done.returncode:
            failed.append(name)
            rows.append(Row(name, None, None, "", note=f"failed: {_cause(done)}"))
            continue
        start = done.stdout.rfind("\n{") + 1  # A peer may have printed before the result.
        result = json.loads(done.stdout[start:])
        if "skipped" in result:
            rows.append(Row(name, None, None, "", note=f"skipped: {result['skipped']}"))
        rows += [Row(**row | {"name": f"{name}: {row['name']}"}) for row in result["rows"]]
    if failed:
        raise Failed(", ".join(failed), rows)
    return rows
