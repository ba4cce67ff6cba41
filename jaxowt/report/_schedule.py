"""The result of `jaxowt schedule` as text, JSON and a page."""

import math
from typing import Any

import numpy as np

from jaxowt.analyses._schedule import Choice, RepairSchedule
from jaxowt.report._text import amount, table

Table = tuple[list[str], list[list[str]]]

_RATINGS = {"transfer": ("C3", "C4", "C4"), "height": ("C3", "C4", "D5")}  # The paper's Table 5.
_CLASSES = ("low", "medium", "high")
_REASONS = {
    "no_safe_day": "no day is safe within the forecast, so none is recommended",
    "forecast_too_short": "the forecast ends before the repair could, so no day is recommended",
    "no_crew": "no crew is free on the safe days, so none is recommended",
}


def ratings(result: RepairSchedule, activity: str) -> tuple[str, ...]:
    """The matrix's cells for low, medium and high risk."""
    return getattr(result.spec.matrix, activity).ratings or _RATINGS[activity]


def _risk(result: RepairSchedule, turbine: int) -> dict[str, dict[str, str]] | None:
    """Each activity's worst class in any member, on any day of the repair."""
    if (first := result.together.days[turbine]) < 0:
        return None
    scores = result.tables.daily_risk[..., first : first + result.tables.durations[turbine]]
    return {
        activity: {"class": _CLASSES[worst], "rating": ratings(result, activity)[worst]}
        for activity, worst in zip(_RATINGS, (2 * scores.max((1, 2))).astype(int), strict=True)
    }


def _money(result: RepairSchedule, value: float) -> str:
    return f"{amount(value)} {result.currency or ''}".rstrip()


def _names(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _when(result: RepairSchedule, position: int) -> str:
    date = result.date(position)
    return f"day {result.day(position)}" + (f" ({date})" if date else "")


def _decision(result: RepairSchedule) -> list[str]:
    days, lines = result.together.days, []
    if np.any(days >= 0):
        first = days[days >= 0].min()
        names = [each.name for each, day in zip(result.turbines, days, strict=True) if day == first]
        lines.append(f"Repair {_names(names)} on {_when(result, first)}.")
        if later := np.count_nonzero(days > first):
            lines[0] += f" The last of {later} more starts on {_when(result, days.max())}."
    for reason, words in _REASONS.items():
        if names := [each.name for each in result.turbines if each.reason == reason]:
            lines.append(f"{_names(names)}: {words}.")
    return lines


def _findings(result: RepairSchedule) -> list[str]:
    ours, cheapest = result.together, result.cheapest
    if np.all(ours.days < 0):
        return []
    price = "No schedule within the limits is cheaper."
    if np.any(ours.days != cheapest.days):
        price = (
            f"This costs {_money(result, ours.expected_cost - cheapest.expected_cost)} more than "
            f"the cheapest schedule within the limits, and takes the exposure to risk from "
            f"{cheapest.exposure:.2f} to {ours.exposure:.2f}."
        )
    low, high = result.holds
    span = f"{low:.3g} to {high:.3g}" if math.isfinite(high) else f"at least {low:.3g}"
    holds = f"It stays the best while safety weighs {span} times as much as stated."
    if low == 0 and math.isinf(high):
        holds = "It stays the best at any weight on safety."
    return [price, holds]


def _basis(result: RepairSchedule) -> str:
    limits, (members, days) = result.spec.limits, result.weather.wind.shape
    rule = f", in {limits.confidence * 100:.4g}% of {members} members" if members > 1 else ""
    return (
        f"Limits: wind {limits.wind:g} m/s and waves {limits.waves:g} m{rule}. "
        f"The forecast runs from {_when(result, 0)} to {_when(result, days - 1)}."
    )


def _day(result: RepairSchedule, position: int) -> str:
    return "none" if position < 0 else str(result.day(position))


def _turbine_table(result: RepairSchedule) -> Table:
    header = ["Turbine", "Defect", "Transfer", "At height", "Shifts", "Repair day", "Cheapest"]
    rows = []
    for index, (spec, day) in enumerate(
        zip(result.spec.turbines, result.together.days, strict=True)
    ):
        risk = _risk(result, index)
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


def _totals(choice: Choice) -> list[str]:
    return [amount(choice.expected_cost), f"{choice.exposure:.2f}"]


def _party_table(result: RepairSchedule) -> Table:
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


def _trade_off_table(result: RepairSchedule) -> Table:
    return ["Weight on safety", "Expected cost", "Exposure", "Repairs moved"], [
        [f"× {factor:g}", *_totals(choice), str(np.sum(choice.days != result.together.days))]
        for factor, choice in result.trade_off.items()
    ]


def summary(result: RepairSchedule) -> str:
    parts = ["\n".join([*_decision(result), *_findings(result)])]
    if np.any(result.together.days >= 0):
        parts += [table(*_turbine_table(result), left=4), table(*_party_table(result))]
        parts += [
            "Exposure adds up the risk of each transfer and day at height: medium 0.5, high 1."
        ]
        if np.any(result.together.days < 0):
            parts[-1] += "\nA turbine with no day is costed as if repaired just after the forecast."
    return "\n\n".join([*parts, "\n".join([_basis(result), *(f"Note: {n}" for n in result.notes)])])


def _choice_content(result: RepairSchedule, choice: Choice) -> dict[str, Any]:
    return {
        "repair_days": [result.day(day) for day in choice.days],
        "expected_cost": choice.expected_cost,
        "exposure": choice.exposure,
    }


def _turbine_content(result: RepairSchedule, index: int) -> dict[str, Any]:
    tables, spec = result.tables, result.spec.turbines[index]
    day, cheapest = result.together.days[index], result.cheapest.days[index]
    cost = tables.expected_cost[index]
    return {
        "name": spec.name,
        "repair_day": result.day(day),
        "repair_date": (date := result.date(day)) and date.isoformat(),
        "reason": result.reasons[index],
        "level": spec.level,
        "duration": tables.durations[index],
        "expected_cost": cost[day] if day >= 0 else None,
        "exposure": tables.exposure[index, day] if day >= 0 else None,
        "within_limits": tables.within_limits[index, day] if day >= 0 else None,
        "risk": _risk(result, index),
        "cheapest_day": result.day(cheapest),
        "extra_cost": cost[day] - cost[cheapest] if min(day, cheapest) >= 0 else None,
        "parties": {each.name: result.day(each.choice.days[index]) for each in result.parties},
    }


def content(result: RepairSchedule) -> dict[str, Any]:
    weather = result.weather
    return {
        "name": result.name,
        "currency": result.currency,
        "turbines": [_turbine_content(result, index) for index in range(len(result.reasons))],
        "together": _choice_content(result, result.together),
        "cheapest": _choice_content(result, result.cheapest),
        "extra_cost": result.together.expected_cost - result.cheapest.expected_cost,
        "safety_factor_range": result.holds,
        "parties": [
            {"name": each.name, "share": each.share, "share_range": each.holds}
            | {"regret": each.regret, **_choice_content(result, each.choice)}
            for each in result.parties
        ],
        "trade_off": [
            {"safety_factor": factor, **_choice_content(result, choice)}
            for factor, choice in result.trade_off.items()
        ],
        "forecast": {
            "first_day": weather.first_day,
            "start": weather.start and weather.start.isoformat(),
            "members": len(weather.wind),
            "highest_wind": weather.wind.max(0).round(4),
            "highest_waves": weather.waves.max(0).round(4),
        },
        "transition": result.tables.transition,
        "proven": result.proven,
        "notes": result.notes,
    }


def page(result: RepairSchedule) -> str:
    from jaxowt.report import _schedule_figures as figures  # Matplotlib is slow to import.
    from jaxowt.report._html import render

    return render(
        "schedule.html",
        title=result.name,
        result=result,
        figures=figures,
        calendar=figures.calendar(result),
        decision=_decision(result),
        findings=_findings(result),
        basis=_basis(result),
        ratings=ratings,
        turbine_table=_turbine_table(result),
        party_table=_party_table(result),
        trade_off_table=_trade_off_table(result),
    )
