"""Time and memory of `jaxowt plan`, from a cold start: the frame, and farms from spreadsheets."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from experiments import Row, end_of_set_up
from experiments._farm_study import HOTSPOTS, write_farm
from experiments._processes import run_command
from jaxowt.files import example_text


def _plan(name: str, study: Path, seconds: float | None, memory: float | None) -> list[Row]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        usage = run_command("plan", study, "--json", environment=environment)
    strategies = json.loads(usage.output)["strategies"]
    best, five = strategies["optimal"], strategies["five_parameter"]
    costs = best["simulated_cost"], five["simulated_cost"], "EUR", best["simulated_error"]
    return [
        Row(f"{name}: time", usage.elapsed, seconds, "s"),
        Row(f"{name}: time of all cores", usage.seconds, None, "s"),
        Row(f"{name}: memory", usage.mebibytes / 1024, memory, "GiB"),
        Row(f"{name}: best found, beside the five-parameter rule", *costs),
    ]


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "frame.toml").write_text(example_text("frame"), encoding="utf-8")
        end_of_set_up()
        rows = _plan("frame", folder / "frame.toml", 60, None)
        sizes, times = () if quick else (25, 100), []
        for turbines in sizes:
            targets = (600, 4) if turbines == 100 else (None, None)
            own = _plan(f"{turbines * HOTSPOTS} hotspots", write_farm(folder, turbines), *targets)
            rows, times = rows + own, [*times, own[0].ours]
    if sizes:
        power = np.polyfit(np.log(sizes), np.log(times), 1)[0]
        rows.append(Row("time grows with the hotspots to the power", float(power), 1, ""))
    return rows
