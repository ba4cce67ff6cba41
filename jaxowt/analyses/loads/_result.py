"""What `count_loads` returns."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxowt.tables.quantities._stress_units import SECONDS_A_YEAR


@dataclass(frozen=True)
class Totals:
    """One channel over a window, a file or all files."""

    name: str
    cycles: float
    largest_range: float
    duration: float | None
    """Seconds that the counted samples cover, without the gaps. None without times."""
    neq: float
    equivalent_loads: dict[float, float]
    """By the slope m."""
    damage: float | None
    missing: int
    """Samples without a value."""
    gaps: int
    """Breaks in the signal, whether by missing samples or by the time."""


@dataclass(frozen=True)
class Window:
    start: str | float
    """ISO 8601, or seconds."""
    totals: Totals


@dataclass(frozen=True)
class FileLoads:
    source: str
    channels: tuple[Totals, ...]
    windows: tuple[Window, ...]


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float
    load_ratios: dict[float, float]
    """By the slope m, the fit's equivalent load over the counted one."""


@dataclass(frozen=True)
class Channel:
    """One channel over all files."""

    totals: Totals
    unit: str | None
    edges: Float[np.ndarray, " bins+1"]
    histogram: Float[np.ndarray, " bins"]
    weibull: Weibull | None

    def yearly(self, amount: float | None) -> float | None:
        """An amount in the record, scaled to a year of the same loading."""
        duration = self.totals.duration
        return amount * SECONDS_A_YEAR / duration if duration and amount is not None else None


@dataclass(frozen=True)
class Loads:
    channels: tuple[Channel, ...]
    files: tuple[FileLoads, ...]
    residue: str
    window: float | None
    notes: tuple[str, ...]
