"""The sentences and rows of the value of monitoring, which the terminal and the page share."""

import itertools
import math
from collections.abc import Sequence

from jaxowt.analyses.plan._result import NextAction
from jaxowt.analyses.value._result import MonitoringResponse, Value
from jaxowt.report._dates import by_when, year_text
from jaxowt.report._text import amount, with_error
from jaxowt.study.schema._study import Study

COLUMNS = ("expected cost", "value", "own cost", "net value")


def verdict(result: Value) -> list[str]:
    """The decision, then the ceiling."""
    unit = f" {result.study.currency}" if result.study.currency else ""
    best, perfect = result.best, result.perfect_information
    most = with_error(perfect.value, perfect.value_error)
    ceiling = f"Knowing the stress scale today would save {most}{unit}. No reading is worth more."
    if best is None:
        return [ceiling, "To price a system, add a [monitoring.NAME] table."]
    figures = (
        f"saves {with_error(best.value, best.value_error)}{unit} on average, "
        f"and costs {amount(best.system_cost)}{unit}."
    )
    if best.too_close_to_call:
        return [f"It is too close to call: {best.name} {figures}", ceiling]
    if result.buy:
        return [f"Buy {best.name}: it {figures}", ceiling]
    subject = f"the best system, {best.name}," if len(result.monitoring) > 1 else best.name
    return [f"Do not monitor: {subject} {figures}", ceiling]


def data_in_hand(result: Value) -> list[str]:
    """The conditional value of each hotspot's wind data, and the caution that goes with it."""
    lines, unit = [], f" {result.study.currency}" if result.study.currency else ""
    for each in result.data_in_hand:
        without, knowing = (", ".join(map(str, years)) or "none" for years in each.inspections)
        lines.append(
            f"The wind data of {each.name} has a conditional value of {with_error(*each.saving)}"
            f"{unit}, over its whole life under the threshold rule. The years of inspection move "
            f"from {without} to {knowing}, which by itself gains {with_error(*each.gain)}{unit}."
        )
    caution = "A conditional value is no reason to buy: good news alone makes it positive."
    return lines + [caution] * bool(lines)


def comparison(result: Value) -> list[list[str]]:
    """A name and the `COLUMNS` for no monitoring, each system, and perfect information."""
    blind, perfect = result.without_monitoring, result.perfect_information
    rows = [["No monitoring", with_error(blind.expected_cost, blind.error), "", "", ""]]
    rows += [
        [
            f"{each.name} ({by_when(result.study, each.year)}, noise {each.noise_cov:g})",
            with_error(each.expected_cost, each.error),
            with_error(each.value, each.value_error),
            amount(each.system_cost),
            with_error(each.net_value, each.value_error),
        ]
        for each in result.monitoring
    ]
    cost = with_error(perfect.expected_cost, perfect.error)
    return [
        *rows,
        ["Perfect information", cost, with_error(perfect.value, perfect.value_error), "", ""],
    ]


def _time(study: Study, year: float, structure: str | None = None) -> str:
    return str(study.date(year, structure) or year_text(year))


def _schedule(study: Study, hotspot: str, actions: Sequence[NextAction]) -> str:
    structure = next(each.structure for each in study.hotspots if each.name == hotspot)
    phrases = []
    for (kind, name), group in itertools.groupby(actions, lambda each: (each.kind, each.action)):
        years = [_time(study, each.year or 0, structure) for each in group]
        verb, methods = (
            ("repair", study.repairs) if kind == "repair" else ("inspect", study.inspections)
        )
        method = f" ({name})" if len(methods) > 1 else ""
        word = "on" if study.today else f"in year{'s' * (len(years) > 1)}"
        phrases.append(f"{verb}{method} {word} {', '.join(years)}")
    return "; ".join(phrases) or "do nothing"


def before(study: Study, response: MonitoringResponse) -> str:
    return f"Up to the reading: {_schedule(study, response.name, response.before)}."


def bands(study: Study, response: MonitoringResponse) -> list[list[str]]:
    """The readings, their chance, and the schedule that follows."""
    rows = []
    for band in response.bands:
        if band.low is None:
            span = "anything" if band.high is None else f"below {band.high:.3g} MPa"
        elif band.high is None:
            span = f"above {band.low:.3g} MPa"
        else:
            span = f"{band.low:.3g} to {band.high:.3g} MPa"
        error = math.ceil(1e4 * band.probability_error) / 100  # Up, so that none looks exact.
        rows.append(
            [
                span,
                f"{band.probability:.2%} ± {error:.2f}",
                _schedule(study, response.name, band.actions),
            ]
        )
    return rows


def sweep(result: Value) -> tuple[list[str], list[list[str]]]:
    """A header of accuracies, and a row of values for each year."""
    noises = dict.fromkeys(f"{each.noise_cov:g}" for each in result.sweep)
    return ["Date" if result.study.today else "End of year", *noises], [
        [_time(result.study, year), *(with_error(each.value, each.value_error) for each in row)]
        for year, row in itertools.groupby(result.sweep, lambda each: each.year)
    ]
