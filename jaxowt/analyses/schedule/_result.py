"""What `jaxowt schedule` finds."""

import datetime
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Int

from jaxowt.analyses.schedule._tables import RepairDayTables
from jaxowt.operations.scheduling._crews import NO_DAY
from jaxowt.study.records._forecast import DailyWeather
from jaxowt.study.schema._schedule import ScheduleSpec

Reason = Literal["no_safe_day", "forecast_too_short", "no_crew"]
_RATINGS = {"transfer": ("C3", "C4", "C4"), "height": ("C3", "C4", "D5")}  # The paper's Table 5.
_CLASSES = ("low", "medium", "high")
_MOST_NAMES = 8


def listed_names(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


class ScheduleChoice(NamedTuple):
    """One schedule. A turbine with no day is costed as if repaired the day after the forecast.

    Attributes:
        days: Each repair's first day as a position in the forecast, or −1, (turbines,).
        expected_cost: Of all repairs and their downtime.
        exposure: The risk matrix's scores, added over all transfers and days at height.
    """

    days: Int[np.ndarray, " turbines"]
    expected_cost: float
    exposure: float


class TurbineDay(NamedTuple):
    """The recommendation for one turbine.

    Attributes:
        name: The turbine's name.
        repair_day: The number of the repair's first day, or `None`.
        repair_date: Its date, if the forecast has dates.
        reason: Why there is no day, if there is none.
    """

    name: str
    repair_day: int | None
    repair_date: datetime.date | None
    reason: Reason | None


class PartyChoice(NamedTuple):
    """One party's view of the joint schedule.

    Attributes:
        name: The party's name.
        share: Its say, from 0 to 1.
        choice: What it would do alone.
        regret: How much higher its prospect is under the joint schedule.
        holds: The shares between which the joint schedule stays the best.
    """

    name: str
    share: float
    choice: ScheduleChoice
    regret: float
    holds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class RepairSchedule:
    """What `jaxowt.schedule` finds. `turbines` is the recommendation.

    Attributes:
        name: The study's name.
        currency: The study's unit of money, if it names one.
        spec: The study's `[schedule]` table.
        weather: The forecast that was used.
        tables: The cost and risk of each first day.
        together: The schedule with the least prospect of all parties, weighted by their say.
        cheapest: The one with the least expected cost within the limits.
        parties: Each party's own choice.
        holds: The factors on every party's safety weight between which `together` stays the best.
        trade_off: The joint schedule at other such factors.
        reasons: For each turbine, why it has no day; or `None`.
        proven: Whether the solver proved each schedule the best.
        notes: Sentences on what was assumed or skipped, and on figures not to rely on.
    """

    name: str
    currency: str | None
    spec: ScheduleSpec
    weather: DailyWeather
    tables: RepairDayTables
    together: ScheduleChoice
    cheapest: ScheduleChoice
    parties: tuple[PartyChoice, ...]
    holds: tuple[float, float]
    trade_off: dict[float, ScheduleChoice]
    reasons: tuple[Reason | None, ...]
    proven: bool
    notes: tuple[str, ...]

    def day(self, position: int) -> int | None:
        """The number of a day of the forecast.

        Args:
            position: In the forecast, counted from 0; or −1 for no day.

        Returns:
            The number by which the forecast calls it, or `None`.
        """
        return None if position == NO_DAY else int(position + self.weather.first_day)

    def date(self, position: int) -> datetime.date | None:
        """The date of a day of the forecast.

        Args:
            position: In the forecast, counted from 0; or −1 for no day.

        Returns:
            The date, or `None` if there is no day or the forecast has no dates.
        """
        if position == NO_DAY or self.weather.start is None:
            return None
        return self.weather.start + datetime.timedelta(int(position))

    @property
    def turbines(self) -> tuple[TurbineDay, ...]:
        """The joint recommendation."""
        rows = zip(self.spec.turbines, self.together.days, self.reasons, strict=True)
        return tuple(TurbineDay(t.name, self.day(at), self.date(at), why) for t, at, why in rows)

    @property
    def extra_cost(self) -> float:
        """The expected cost of `together` less that of `cheapest`: what safety costs."""
        return self.together.expected_cost - self.cheapest.expected_cost

    @property
    def extra_costs(self) -> list[float | None]:
        """The same for each turbine; `None` where either schedule gives it no day."""
        rows = zip(self.tables.expected_cost, self.together.days, self.cheapest.days, strict=True)
        return [
            float(c[day] - c[other]) if min(day, other) >= 0 else None for c, day, other in rows
        ]

    def ratings(self, activity: str) -> tuple[str, ...]:
        """An activity's cells of the risk matrix.

        Args:
            activity: `"transfer"` or `"height"`.

        Returns:
            The cells for low, medium and high risk, such as `"C3"`.
        """
        return getattr(self.spec.matrix, activity).ratings or _RATINGS[activity]

    def risk_classes(self, turbine: int) -> dict[str, dict[str, str]] | None:
        """The worst risk in any member, on any day of a recommended repair.

        Args:
            turbine: Its position in the study.

        Returns:
            For `transfer` and `height`, the `class` and its `rating`; `None` if it has no day.
        """
        if (first := self.together.days[turbine]) == NO_DAY:
            return None
        scores = self.tables.daily_risk[..., first : first + self.tables.durations[turbine]]
        return {
            activity: {"class": _CLASSES[worst], "rating": self.ratings(activity)[worst]}
            for activity, worst in zip(_RATINGS, (2 * scores.max((1, 2))).astype(int), strict=True)
        }

    @property
    def warnings(self) -> list[str]:
        """Sentences that name the repairs which may meet high risk, or weather beyond a limit."""
        high, unsure = [], []
        for index, day in enumerate(self.together.days):
            if risk := self.risk_classes(index):
                name = self.spec.turbines[index].name
                high += [name] * any(each["class"] == "high" for each in risk.values())
                unsure += [name] * bool(self.tables.within_limits[index, day] < 1 - 1e-6)
        found = (high, "the risk may be in the high class"), (unsure, "some members break a limit")
        return [f"{listed_names(x)}: {words} during the repair." for x, words in found if x]
