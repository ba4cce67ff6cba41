"""Time and memory of `jaxowt plan`, from a cold start: the frame, and farms from spreadsheets."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from experiments import Row
from jaxowt.files import example_text, write_csv

_HOTSPOTS = 20


def write_farm(folder: Path, turbines: int) -> Path:
    """The fleet example's tables, for turbines in five depths. Every tenth has been inspected."""
    turbine, spot = np.divmod(np.arange(turbines * _HOTSPOTS), _HOTSPOTS)
    names = np.array([f"T{t + 1} H{s + 1}" for t, s in zip(turbine, spot, strict=True)])
    hotspots = {
        "name": names,
        "structure": [f"T{t + 1}" for t in turbine],
        "location": np.where(spot % 3 == 0, "above_water", "below_water"),
        "stress.scale.mean": ((4.6 + 0.14 * spot) * (0.8 + 0.05 * (turbine % 5))).round(3),
        "failure_cost": np.zeros(len(spot)),
    }
    write_csv(folder / "hotspots.csv", hotspots)
    seen = names[(turbine % 10 == 0) & (spot >= 15)]
    results = {"year": 6, "inspection": "acfm", "outcome": "no_detection"}
    write_csv(
        folder / "records.csv", {"hotspot": seen} | {k: [v] * len(seen) for k, v in results.items()}
    )
    head, rest = example_text("fleet").split("hotspots = [\n")
    extra = 'tables = { hotspots = "hotspots.csv", records = "records.csv" }\n'
    extra += 'structure_defaults = { failure = "series", failure_cost = 10_000_000 }\n'
    (folder / "farm.toml").write_text(head + extra + rest.split("\n]\n", 1)[1], encoding="utf-8")
    return folder / "farm.toml"


def timed_plan(study: Path) -> tuple[float, float, float, dict]:
    """Seconds on the clock and of all cores, GiB at the peak, and the JSON."""
    command = [sys.executable, "-m", "jaxowt", "plan", str(study), "--json"]
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as out:
        start, environment = time.perf_counter(), os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        process = subprocess.Popen(command, stdout=out, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds = os.waitstatus_to_exitcode(status), time.perf_counter() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        out.seek(0)
        peak = usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
        return seconds, usage.ru_utime + usage.ru_stime, peak, json.load(out)


def _rows(name: str, study: Path, seconds: float | None, memory: float | None) -> list[Row]:
    clock, cores, peak, plan = timed_plan(study)
    best, five = (plan["strategies"][name] for name in ("optimal", "five_parameter"))
    return [
        Row(f"{name}: time", clock, seconds, "s"),
        Row(f"{name}: time of all cores", cores, None, "s"),
        Row(f"{name}: memory", peak, memory, "GiB"),
        Row(
            f"{name}: best found, beside the five-parameter rule",
            best["simulated_cost"],
            five["simulated_cost"],
            "EUR",
            best["simulated_error"],
        ),
    ]


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "frame.toml").write_text(example_text("frame"), encoding="utf-8")
        rows = _rows("frame", folder / "frame.toml", 60, None)
        for turbines, targets in () if quick else ((25, (None, None)), (100, (600, 4))):
            rows += _rows(
                f"{turbines * _HOTSPOTS} hotspots", write_farm(folder, turbines), *targets
            )
    return rows
