"""The calendar and the plots of a repair schedule."""

from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxowt.analyses.schedule._result import RepairSchedule
from jaxowt.report._figures import COLOURS, label, svg
from jaxowt.report._text import amount

_BLOCK = 15  # Days that fit across the page.


class Cell(NamedTuple):
    text: str
    classes: str
    title: str = ""


def _short(cost: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(cost) >= 0.9995 * size:
            return f"{cost / size:.3g}{suffix}"
    return f"{cost:.3g}"


def _turbine_cell(result: RepairSchedule, turbine: int, day: int) -> Cell:
    tables, first = result.tables, result.together.days[turbine]
    duration = tables.durations[turbine]
    if 0 <= first < day < first + duration:
        return _turbine_cell(result, turbine, first)._replace(text="→")
    if day + result.weather.first_day < result.spec.turbines[turbine].earliest_day:
        return Cell("·", "closed", "before the earliest day")
    if day + duration > tables.permitted.shape[1]:
        return Cell("·", "closed", "would end after the forecast")
    share = f"{tables.within_limits[turbine, day]:.0%} of members within the limits"
    if not tables.permitted[turbine, day]:
        return Cell("×", "closed", share)
    cost, exposure = tables.expected_cost[turbine, day], tables.exposure[turbine, day]
    shade = int(np.searchsorted([0.5, 1.0], exposure / duration - 1e-6))
    title = f"cost {amount(cost)}, exposure {exposure:.2f}, {share}"
    return Cell(_short(cost), f"risk{shade}" + " booked" * bool(day == first), title)


def calendar(result: RepairSchedule) -> list[dict[str, Any]]:
    """Blocks of days, each with its `header` and its `rows` of a name and cells."""
    weather, limits = result.weather, result.spec.limits
    days = range(weather.wind.shape[1])
    scores = (2 * result.tables.daily_risk.max(1)).astype(int)
    rows = [
        (name, [Cell(f"{v:.1f}", f"risk{s}" + " over" * bool(v > limit + 1e-6)) for v, s in pairs])
        for name, pairs, limit in (
            ("Highest waves, m", zip(weather.waves.max(0), scores[0], strict=True), limits.waves),
            ("Highest wind, m/s", zip(weather.wind.max(0), scores[1], strict=True), limits.wind),
        )
    ]
    for index, turbine in enumerate(result.spec.turbines):
        rows.append((turbine.name, [_turbine_cell(result, index, day) for day in days]))
    header = [(result.day(day), result.date(day)) for day in days]
    blocks = [slice(start, start + _BLOCK) for start in days[::_BLOCK]]
    return [{"header": header[b], "rows": [(n, cells[b]) for n, cells in rows]} for b in blocks]


def forecast(result: RepairSchedule) -> Markup:
    weather, limits = result.weather, result.spec.limits
    days = weather.first_day + np.arange(weather.wind.shape[1])

    def draw(figure: Figure) -> None:
        series = (weather.waves, limits.waves, "Waves, m"), (weather.wind, limits.wind, "Wind, m/s")
        for axes, (values, limit, name) in zip(figure.subplots(1, 2), series, strict=True):
            if len(values) > 1:
                band = values.min(0), values.max(0)
                axes.fill_between(days, *band, alpha=0.2, linewidth=0, label="all members")
            axes.plot(days, np.median(values, 0), ".-", label="median" if len(values) > 1 else None)
            axes.axhline(limit, color=COLOURS[2], linestyle="--", label="limit")
            axes.set(xlabel="Day", ylabel=name, ylim=(0, None))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    return svg(draw, "The worst waves and wind of each shift, against the limits", size=(8, 2.8))


def trade_off(result: RepairSchedule) -> Markup:
    def draw(figure: Figure) -> None:
        axes, least = figure.subplots(), result.cheapest.expected_cost
        curve = np.array([(c.exposure, c.expected_cost - least) for c in result.trade_off.values()])
        handles = axes.plot(*curve.T, ".-", color=COLOURS[5])
        names = ["other weights on safety", "all together"]
        choices = [result.together, *(party.choice for party in result.parties)]
        for index, choice in enumerate(choices):
            marker, size = "osD^v<>PX"[index], 7 if index else 12
            point = choice.exposure, choice.expected_cost - least
            handles += axes.plot(*point, marker, color=COLOURS[index % 5], markersize=size)
        names += [label(party.name) for party in result.parties]
        axes.set_xlabel("Exposure to risk")
        axes.set_ylabel(
            label(f"Extra cost, {result.currency}" if result.currency else "Extra cost")
        )
        figure.legend(handles, names, loc="outside right center")

    return svg(draw, "The extra expected cost of each schedule against its exposure", size=(8, 2.8))
