"""What `count_loads` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from jaxowt.tables.cases._lifetime import LifetimeLoads
from jaxowt.tables.quantities._units import SECONDS_A_YEAR
from jaxowt.tables.signals._section import SectionRing
from jaxowt.tables.signals._totals import FileLoads, LoadTotals

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve


@dataclass(frozen=True)
class RangeWeibullFit:
    """A Weibull distribution fitted to the counted ranges.

    Attributes:
        shape: The shape parameter.
        scale: The scale parameter, in the channel's unit.
        load_ratios: By the slope m, the fit's equivalent load over the counted one.
    """

    shape: float
    scale: float
    load_ratios: dict[float, float]


@dataclass(frozen=True)
class ChannelLoads:
    """One signal over all files, or over the years that load cases add up to.

    Attributes:
        totals: Its count.
        unit: MPa if `mpa_per_unit` was given, else the files' unit, if they give one.
        edges: The edges of the histogram, from zero to the largest range.
        histogram: The cycles in each bin.
        weibull: The fit to the ranges. None if they allow none.
        lifetime: With load cases, a year's figures with their errors, and each bin's share.
        ring: For a section, the figures at every position. The others are those of the worst.
    """

    totals: LoadTotals
    unit: str | None
    edges: Float[np.ndarray, " bins+1"]
    histogram: Float[np.ndarray, " bins"]
    weibull: RangeWeibullFit | None
    lifetime: LifetimeLoads | None = None
    ring: SectionRing | None = None

    def yearly(self, amount: float | None) -> float | None:
        """Scale an amount to a year of the same loading.

        Args:
            amount: Cycles or damage in the whole record.

        Returns:
            The amount in 365.25 days. None without an amount, or without times.
        """
        duration = self.totals.duration
        return amount * SECONDS_A_YEAR / duration if duration and amount is not None else None

    @property
    def fatigue_life(self) -> float | None:
        """The years of this loading that do a Miner damage of 1. None without times or damage."""
        damage = self.yearly(self.totals.damage)
        return 1 / damage if damage else None

    @property
    def fitted_histogram(self) -> Float[np.ndarray, " bins"] | None:
        """The cycles that the Weibull fit puts in each bin, if there is a fit."""
        if (fit := self.weibull) is None:
            return None
        with np.errstate(over="ignore"):
            return -np.diff(np.exp(-((self.edges / fit.scale) ** fit.shape))) * self.histogram.sum()

    @property
    def damage_shares(self) -> dict[float, Float[np.ndarray, " bins+1"]]:
        """By the slope m, the share of the damage from ranges below each edge, by bins' middles."""
        middles = (self.edges[1:] + self.edges[:-1]) / 2 / self.edges[-1]
        sums = {
            m: np.cumsum([0, *(self.histogram * middles**m)]) for m in self.totals.equivalent_loads
        }
        return {m: damage / (damage[-1] or 1) for m, damage in sums.items()}


@dataclass(frozen=True)
class CaseCoverage:
    """How much of a year a table of load cases stands for.

    Attributes:
        source: The table, as messages name it.
        hours: Its hours a year. Events take none.
        left_out: The share of the year that no case covers, and that does no damage.
        years: The time that the channels' totals and histograms are for.
        from_signals: False if the table's rows hold equivalent loads.
    """

    source: str
    hours: float
    left_out: float
    years: float
    from_signals: bool


@dataclass(frozen=True)
class LoadsResult:
    """What `count_loads` returns.

    Attributes:
        channels: Each signal over all files.
        files: Each file, with its windows.
        residue: What became of unclosed cycles: `half`, `repeat` or `drop`.
        window: The length of a window in seconds, if one was given.
        notes: What was skipped or assumed.
        warnings: Why a result may mislead, such as wild samples or a record too short for a life.
        cases: What the load cases cover, if there are any.
        curve: The S-N curve of the damage, if one was given.
        window_edges: Those of each window's histogram, from zero to infinity, if it has one.
    """

    channels: tuple[ChannelLoads, ...]
    files: tuple[FileLoads, ...]
    residue: str
    window: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    cases: CaseCoverage | None = None
    curve: "SNCurve | None" = None
    window_edges: tuple[float, ...] = ()
