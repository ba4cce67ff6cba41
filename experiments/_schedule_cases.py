"""Made-up scheduling problems, and the enumeration that checks the solver."""

import itertools
import re
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from jaxowt.files import example_text


def small_case(seed: int) -> tuple[np.ndarray, ...]:
    """Permitted days, durations, daily crews and costs, for 4 turbines and 6 days."""
    random = np.random.default_rng(seed)
    permitted, durations = random.random((4, 6)) < 0.7, random.integers(1, 4, 4)
    return permitted, durations, random.choice([0, 1, 1, 1, 2, 2], 6), random.random((4, 7))


def fullest_schedules(
    permitted: np.ndarray, durations: np.ndarray, crews: np.ndarray
) -> np.ndarray:
    """Every schedule that keeps the limits and makes as many repairs as any, by enumeration."""
    found = []
    for days in itertools.product(*([-1, *np.flatnonzero(row)] for row in permitted)):
        worked = [d + k for d, n in zip(days, durations, strict=True) if d >= 0 for k in range(n)]
        if all(day < len(crews) and worked.count(day) <= crews[day] for day in worked):
            found.append(days)
    made = np.sum(np.array(found) >= 0, 1)
    return np.array(found)[made == made.max()]


def drift(random: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Noise that starts from 0 and grows to unit variance along the last axis."""
    shocks = random.normal(size=shape)
    shocks[..., 0] = 0
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)


def write_large_study(folder: Path, crews: int, seed: int = 0) -> Path:
    """100 defects of 1 to 3 days, with an hourly forecast of 30 days and 50 members."""
    random, hours = np.random.default_rng(seed), 30 * 24
    storms = 0.35 * drift(random, (hours,), 0.98) + 0.15 * drift(random, (50, hours), 0.99)
    times = np.datetime64("2026-06-01T00:00") + np.arange(hours) * np.timedelta64(1, "h")
    lines = [
        f"{time},{member},{6.5 * factor:.2f},{1.1 * factor:.2f}"
        for member, row in enumerate(np.exp(storms))
        for time, factor in zip(times.astype(str), row, strict=True)
    ]
    (folder / "forecast.csv").write_text("\n".join(["time,member,wind (m/s),waves (m)", *lines]))
    text = example_text("schedule").split("[[schedule.turbines]]")[0]
    text = re.sub(r"(?s)# file = .*?(?=\[schedule)", 'file = "forecast.csv"\n', text)
    text = text.replace("crews = 1", f"crews = {crews}")
    for index in range(100):
        level, days = [("minor", 1), ("major", 2), ("major", 3)][
            random.choice(3, p=[0.6, 0.3, 0.1])
        ]
        text += (
            f'[[schedule.turbines]]\nname = "T{index}"\nlevel = "{level}"\nrepair_days = {days}\n'
            f"days_ago = {random.integers(20)}\ndowntime_day_rate = {random.integers(200, 3000)}\n"
        )
    (path := folder / "study.toml").write_text(text, encoding="utf-8")
    return path
