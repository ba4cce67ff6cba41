"""The sentences and tables of a repair schedule, which the terminal and the page share."""

import math

import numpy as np

from jaxowt.analyses.schedule._result import RepairSchedule, ScheduleChoice, listed_names
from jaxowt.report._text import TextTable, amount

_REASONS = {
    "no_safe_day": "no day is safe within the forecast, so none is recommended",
    "forecast_too_short": "the forecast ends before the repair could, so no day is recommended",
    "no_crew": "no crew is free on the safe days, so none is recommended",
}


def _money(result: RepairSchedule, value: float) -> str:
    return f"{amount(value)} {result.currency or ''}".rstrip()


def _when(result: RepairSchedule, position: int) -> str:
    date = result.date(position)
    return f"day {result.day(position)}" + (f" ({date})" if date else "")


def decision(result: RepairSchedule) -> list[str]:
    days, lines = result.together.days, []
    order = [index for index in np.argsort(days, kind="stable") if days[index] >= 0]
    if order:
        starts = [f"{result.spec.turbines[i].name} on {_when(result, days[i])}" for i in order[:4]]
        rest = f", and {len(order) - 4} more by {_when(result, days.max())}" if order[4:] else ""
        lines.append(f"Repair {', '.join(starts)}{rest}.")
    for reason, words in _REASONS.items():
        if names := [each.name for each in result.turbines if each.reason == reason]:
            lines.append(f"{listed_names(names)}: {words}.")
    return lines


def findings(result: RepairSchedule) -> list[str]:
    ours, cheapest = result.together, result.cheapest
    if np.all(ours.days < 0):
        return []
    price = "No schedule within the limits is cheaper."
    if np.any(ours.days != cheapest.days):
        price = (
            f"This costs {_money(result, result.extra_cost)} more than "
            f"the cheapest schedule within the limits, and takes the exposure to risk from "
            f"{cheapest.exposure:.2f} to {ours.exposure:.2f}."
        )
    low, high = result.holds
    span = f"{low:.4g} to {high:.4g}" if math.isfinite(high) else f"at least {low:.4g}"
    holds = f"It stays the best while safety weighs {span} times as much as stated."
    if low == 0 and math.isinf(high):
        holds = "It stays the best at any weight on safety."
    return [price, holds]


def basis(result: RepairSchedule) -> str:
    limits, (members, days) = result.spec.limits, result.weather.wind.shape
    rule = f", in {limits.confidence * 100:.4g}% of {members} members" if members > 1 else ""
    return (
        f"Limits: wind {limits.wind:g} m/s and waves {limits.waves:g} m{rule}. "
        f"The forecast runs from {_when(result, 0)} to {_when(result, days - 1)}."
    )


def _day(result: RepairSchedule, position: int) -> str:
    return "none" if position < 0 else str(result.day(position))


def turbine_table(result: RepairSchedule) -> TextTable:
    header = ["Turbine", "Defect", "Transfer", "At height", "Shifts", "Repair day", "Cheapest"]
    rows = []
    for index, (spec, day) in enumerate(
        zip(result.spec.turbines, result.together.days, strict=True)
    ):
        risk = result.risk_classes(index)
        cells = (
            [f"{each['rating']} {each['class']}" for each in risk.values()] if risk else ["", ""]
        )
        others = [result.cheapest, *(party.choice for party in result.parties)]
        rows.append(
            [
                *(spec.name, spec.level, *cells, str(result.tables.durations[index])),
                _day(result, day) + (f" ({date})" if (date := result.date(day)) else ""),
                *(_day(result, choice.days[index]) for choice in others),
            ]
        )
    return [*header, *(party.name for party in result.parties)], rows


def _totals(choice: ScheduleChoice) -> list[str]:
    return [amount(choice.expected_cost), f"{choice.exposure:.2f}"]


def party_table(result: RepairSchedule) -> TextTable:
    header = ["Schedule of", "Expected cost", "Exposure", "Say", "Joint one holds for a say of"]
    return header, [
        ["all together", *_totals(result.together), "", ""],
        *(
            [each.name, *_totals(each.choice), f"{each.share:.0%}", f"{low:.1%} to {high:.1%}"]
            for each in result.parties
            for low, high in [each.holds]
        ),
        ["least cost", *_totals(result.cheapest), "", ""],
    ]


def trade_off_table(result: RepairSchedule) -> TextTable:
    return ["Weight on safety", "Expected cost", "Exposure", "Repairs moved"], [
        [f"× {factor:g}", *_totals(choice), str(np.sum(choice.days != result.together.days))]
        for factor, choice in result.trade_off.items()
    ]
