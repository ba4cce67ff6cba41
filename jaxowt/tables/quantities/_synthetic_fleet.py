"""The synthetic fleet as a CSV file, for trying the sensor commands."""

from pathlib import Path

import jax
import numpy as np

from jaxowt.sensors._synthetic import CYCLES, synthetic_fleet
from jaxowt.tables import write_csv

TARGET = "synthetic_stress"
"""The name carries the label into every summary, report and stored sensor."""


def write_synthetic_fleet(path: Path, *, turbines: int, days: int, seed: int) -> int:
    """Write the table, and return its number of rows."""
    fleet = synthetic_fleet(jax.random.key(seed), turbines=turbines, days=days)
    numbers = {**fleet.scada, f"{TARGET} [MPa]": fleet.stress}
    comments = [
        f"Synthetic fleet from jaxowt (seed {seed}). Nothing here was measured.",
        f"{TARGET} is the equivalent stress range for m = 3 and {CYCLES} cycles a row.",
        "Other units: wind m/s; direction degrees; power kW; waves m and s; acceleration m/s2.",
    ]
    rounded = {name: np.round(values, 4, out=values) for name, values in numbers.items()}
    write_csv(path, {"time": fleet.time, "turbine": fleet.turbine, **rounded}, comments=comments)
    return len(fleet.time)
