"""Time and memory of the whole `plan` command, with an empty cache and with a filled one."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from experiments import Row, Skipped, end_of_set_up, shared
from experiments._processes import run_command


def _command(cache: str, *arguments: object) -> tuple[float, float]:
    """Seconds and peak MiB."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "XLA_"))}
    usage = run_command(*arguments, environment=inherited | {"XDG_CACHE_HOME": cache})
    return usage.elapsed, usage.mebibytes


def run(quick: bool) -> list[Row]:
    if sys.platform != "linux":
        raise Skipped("the cache folder and peak memory are set and read as on Linux")
    thesis = shared("studies/thesis-joint.toml")
    end_of_set_up()
    cases = {"bundled study": (), "thesis joint": (thesis,)}
    if not quick:
        cases["thesis joint, high effort"] = thesis, "--effort", "high"
        cases["thesis joint from its design"] = (shared("studies/thesis-joint-design.toml"),)
    rows = []
    for name, arguments in cases.items():
        with tempfile.TemporaryDirectory() as cache:
            (cold, memory), *later = (_command(cache, "plan", *arguments) for _ in range(4))
            warm = statistics.median(seconds for seconds, _ in later)
            rows += [
                Row(f"{name}: first run", cold, None, "s"),
                Row(f"{name}: later run", warm, None, "s", note=f"{cold / warm:.1f} times as fast"),
                Row(f"{name}: peak memory", memory, None, "MiB"),
            ]
            if arguments == (thesis,):
                before, changed = set(Path(cache).rglob("*")), Path(cache) / "changed.toml"
                changed.write_text(
                    thesis.read_text().replace("1_000\n", "700\n").replace("6.4839", "7")
                )
                _command(cache, "plan", changed)
                added = len(set(Path(cache).rglob("*")) - before - {changed})
                rows.append(Row(f"{name}: compilations for a new cost and stress", added, 0, ""))
                rows.append(Row("--help", _command(cache, "--help")[0], None, "s"))
    return rows
