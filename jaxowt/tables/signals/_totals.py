"""The counts of a signal, a window and a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoadTotals:
    """The count of one signal over a window, a file or all files. Loads are in its channel's unit.

    Attributes:
        name: The signal's column.
        cycles: The number of cycles. A half cycle counts as 0.5.
        largest_range: The largest range of a cycle.
        duration: The seconds that the counted samples cover, without the gaps. None without times.
        neq: The number of equivalent cycles.
        equivalent_loads: By the slope m, the range of which `neq` cycles do the same damage.
        damage: The Miner sum. None without an S-N curve.
        missing: The samples without a value.
        gaps: The breaks in the signal, whether by missing samples or by the time.
    """

    name: str
    cycles: float
    largest_range: float
    duration: float | None
    neq: float
    equivalent_loads: dict[float, float]
    damage: float | None
    missing: int
    gaps: int


@dataclass(frozen=True)
class WindowLoads:
    """The count of one signal in one window.

    Attributes:
        start: When the window begins: in ISO 8601, or in seconds.
        totals: Its count.
        histogram: Its cycles in each bin, if `edges` were given.
    """

    start: str | float
    totals: LoadTotals
    histogram: tuple[float, ...] = ()


@dataclass(frozen=True)
class FileLoads:
    """The counts of one file.

    Attributes:
        source: The file, as messages name it.
        channels: The count of each signal.
        windows: The count in each window, one signal after another. Empty if none was asked for.
    """

    source: str
    channels: tuple[LoadTotals, ...]
    windows: tuple[WindowLoads, ...]
