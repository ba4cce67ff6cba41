"""A year of North Sea weather: cost and exposure against going on the first permitted day.

A defect is found on each day of the year, and has a crew. Every morning the rule sees the next
ten days, and goes if today is the best of them. The data hold no forecasts, so the rule gets
either the weather that came, or an ensemble made from it. All outcomes use the weather that came.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from experiments import Row, end_of_set_up, shared
from experiments._schedule_cases import drift
from jaxowt.analyses.schedule._tables import RepairDayTables, day_tables
from jaxowt.files import example_study
from jaxowt.operations import WeatherForecast
from jaxowt.study.records._forecast import read_forecast
from jaxowt.study.schema._schedule import DefectSpec, ForecastSpec, ScheduleSpec

YEAR, HORIZON, MEMBERS = 365, 10, 20
SPREAD = 0.35  # Of the log error at long lead. It is 0 today, and 0.15 tomorrow.
_DEFECTS = (DefectSpec(name="minor", level="minor"), DefectSpec(name="major", level="major"))
_FIGURES = {
    "cost": "USD",
    "exposure": "",
    "days at high risk": "days",
    "wait": "days",
    "repairs that ran into a limit": "share",
}


def _mornings(spec: ScheduleSpec, forecasts: np.ndarray) -> np.ndarray:
    """The joint safety prospect by (defect, morning, lead), infinite where the limits forbid.

    `forecasts` is (wind and waves, members, morning, lead). The mornings are laid end to end.
    """
    tables = day_tables(spec, WeatherForecast(*forecasts.reshape(2, -1, YEAR * HORIZON)), "replay")
    safety = np.where(tables.permitted, tables.safety.mean(0)[:, :-1], np.inf)
    fits = np.arange(HORIZON) + tables.durations[:, None, None] <= HORIZON
    return np.where(fits, safety.reshape(-1, YEAR, HORIZON), np.inf)


def _replay(truth: RepairDayTables, safety: np.ndarray, factor: float | None) -> np.ndarray:
    """The mean figures of each defect; with no `factor`, of going on the first permitted day."""
    figures, found, high = [], np.arange(YEAR), np.any(truth.daily_risk[:, 0] == 1, 0)
    for defect, economic in enumerate(truth.economic.mean(0)):
        wait = np.full(YEAR, -1)
        for waited in range(YEAR):
            ahead = safety[defect, (found + waited) % YEAR]
            go = np.isfinite(ahead[:, 0])
            if factor is not None:
                go &= (economic[waited : waited + HORIZON] + factor * ahead).argmin(1) == 0
            wait[go & (wait < 0)] = waited
        start = (found + wait) % YEAR
        rough = sum(high[start + day] for day in range(truth.durations[defect]))
        cost, exposure = truth.expected_cost[defect, wait], truth.exposure[defect, start]
        figures.append([cost, exposure, rough, wait, ~truth.permitted[defect, start]])
    return np.mean(figures, 2)


def run(quick: bool) -> list[Row]:
    spec = example_study("schedule").schedule.model_copy(update={"turbines": _DEFECTS})
    path = shared("data/metocean/coastdat2-2014.csv")
    record = read_forecast(path, ForecastSpec(days=YEAR), spec.shift)
    # December runs on into the same January, so that every defect is repaired.
    weather = np.tile(np.stack([record.wind, record.waves]), 2)[..., : YEAR + HORIZON - 1]
    truth = day_tables(spec, WeatherForecast(*weather), "replay")
    windows = sliding_window_view(weather, HORIZON, -1)
    known = _mornings(spec, windows)
    end_of_set_up()
    rules = {f"known weather, safety × {f:g}": [_replay(truth, known, f)] for f in (0.25, 1, 4)}
    random, replays = np.random.default_rng(0), []
    for _ in range(2 if quick else 16):
        # The truth lies as far from the ensemble's centre as a member does.
        errors = drift(random, (MEMBERS + 1, YEAR, HORIZON), 0.9)
        ensemble = windows * np.exp(SPREAD * (errors[1:] - errors[0]))
        replays.append(_replay(truth, _mornings(spec, ensemble), 1))
    rules["made-up ensemble, safety × 1"] = replays
    baseline, rows = _replay(truth, known, None), []
    for defect, each in enumerate(_DEFECTS):
        for rule, runs in rules.items():
            for figure, (name, unit) in enumerate(_FIGURES.items()):
                values = np.array(runs)[:, defect, figure]
                error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else None
                label = f"{each.name}, {rule}: {name}"
                rows.append(Row(label, values.mean(), baseline[defect, figure], unit, error))
    rows[0] = rows[0]._replace(note="means a repair; the reference is the first permitted day")
    return rows
