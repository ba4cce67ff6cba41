"""Crew assignment against enumeration, and the time of `schedule` on 100 turbines."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from experiments import Row, end_of_set_up
from experiments._processes import run_command
from experiments._schedule_cases import fullest_schedules, small_case, write_large_study
from jaxowt.operations import CrewProblem


def _agrees(seed: int) -> bool:
    *limits, costs = small_case(seed)
    schedules = fullest_schedules(*limits)
    best = schedules[costs[np.arange(len(costs)), schedules].sum(1).argmin()]
    return np.array_equal(CrewProblem(*limits).solve(costs).days, best)


def _command(study: Path) -> tuple[float, float, dict]:
    """The whole command in a new process: its wall time, its processor time and its result."""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(study.parent / "cache")}
    usage = run_command("schedule", study, "--json", environment=environment)
    return usage.elapsed, usage.seconds, json.loads(usage.output)


def run(quick: bool) -> list[Row]:
    cases = 30 if quick else 300
    rows = [Row("small cases equal to enumeration", sum(map(_agrees, range(cases))), cases, "")]
    end_of_set_up()
    with tempfile.TemporaryDirectory() as folder:
        for index, crews in enumerate([8] if quick else [8, 8, 4, 16]):
            wall, processor, result = _command(write_large_study(Path(folder), crews))
            made = sum(each["repair_day"] is not None for each in result["turbines"])
            note = f"{made} repairs, {'' if result['proven'] else 'not '}proven the best"
            name = (
                f"100 turbines, 30 days, 50 members, {crews} crews, {'warm' if index else 'cold'}"
            )
            rows += [
                Row(name, wall, 10, "s", note=note),
                Row(f"{name}: processor", processor, 10, "s"),
            ]
    return rows
