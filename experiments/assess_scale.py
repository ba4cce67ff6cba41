"""Time and memory of the whole `assess` command: one weld, and a register of different ones."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from experiments import Row, end_of_set_up
from experiments._processes import CommandUsage, run_command
from jaxowt.files import example_text

_BARE_START = "import jax, numpyro, equinox; jax.numpy.ones(1)"
_HEADER = (
    "name,turbine,design.sn_curve,design.environment,design.thickness,design.fatigue_life,"
    "inspections"
)


def write_register(folder: Path, count: int) -> Path:
    """Welds that all differ in thickness and fatigue life, each with one to three records."""
    random, welds, records = (
        np.random.default_rng(0),
        [_HEADER],
        ["hotspot,date,inspection,outcome"],
    )
    for number in range(count):
        wet = number % 2 == 0
        place, method = ("seawater_cp", "diver") if wet else ("air", "rope_access")
        curve, wall, life = (
            random.choice(["C1", "D", "E", "F"]),
            *random.uniform([30, 35], [90, 250]),
        )
        welds.append(f"W{number},T{number // 20},{curve},{place},{wall:.1f},{life:.1f},{method}")
        for day in random.integers(400, 4400, random.integers(1, 4)):
            records.append(f"W{number},{np.datetime64('2014-05-01') + day},{method},no_detection")
    folder.mkdir()
    for name, lines in (("welds.csv", welds), ("inspections.csv", records)):
        (folder / name).write_text("\n".join(lines))
    (folder / "study.toml").write_text(example_text("register"))
    return folder / "study.toml"


def run(quick: bool) -> list[Row]:
    end_of_set_up()
    with tempfile.TemporaryDirectory() as folder:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "XLA_"))}

        def assess(study: Path) -> CommandUsage:
            environment = inherited | {"XDG_CACHE_HOME": folder}
            return run_command("assess", study, "--json", environment=environment)

        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", _BARE_START], check=True)
        bare, one = time.perf_counter() - start, write_register(Path(folder, "one"), 1)
        cold, *later = (assess(one).elapsed for _ in range(4))
        warm = statistics.median(later)
        rows = [
            Row("one weld: first run", cold, None, "s", note=f"{cold / bare:.1f} bare starts"),
            Row("one weld: later run", warm, None, "s", note=f"{warm / bare:.1f} bare starts"),
        ]
        count = 200 if quick else 2000
        usage = assess(write_register(Path(folder, "many"), count))
        hotspots = json.loads(usage.output)["hotspots"]
        errors = [
            each["annual_failure_probability_error"][0] / each["annual_failure_probability"][0]
            for each in hotspots
        ]
        note = f"{count * warm / usage.elapsed:.0f} times as fast as a command for each"
        return [
            *rows,
            Row(f"{count:,} welds", usage.elapsed, None, "s", note=note),
            Row(f"{count:,} welds: peak memory", usage.mebibytes, None, "MiB"),
            Row(f"{count:,} welds: median error, coming year", 100 * np.median(errors), None, "%"),
        ]
