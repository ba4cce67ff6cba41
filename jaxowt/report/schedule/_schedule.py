"""The result of `jaxowt schedule` as text, JSON and a page."""

from typing import Any

import numpy as np

from jaxowt.analyses.schedule._result import RepairSchedule, ScheduleChoice
from jaxowt.report._text import table
from jaxowt.report.schedule import _words as words


def summary(result: RepairSchedule) -> str:
    parts = ["\n".join([*words.decision(result), *words.findings(result), *result.warnings])]
    if np.any(result.together.days >= 0):
        parts += [table(*words.turbine_table(result), left=4), table(*words.party_table(result))]
        parts += [
            "Exposure adds up the risk of each transfer and day at height: medium 0.5, high 1."
        ]
        if np.any(result.together.days < 0):
            parts[-1] += "\nA turbine with no day is costed as if repaired just after the forecast."
    return "\n\n".join(
        [*parts, "\n".join([words.basis(result), *(f"Note: {note}" for note in result.notes)])]
    )


def _choice_content(result: RepairSchedule, choice: ScheduleChoice) -> dict[str, Any]:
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
        "risk": result.risk_classes(index),
        "cheapest_day": result.day(cheapest),
        "extra_cost": result.extra_costs[index],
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
        "extra_cost": result.extra_cost,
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
        "warnings": result.warnings,
        "notes": result.notes,
    }


def page(result: RepairSchedule) -> str:
    from jaxowt.report._html import render
    from jaxowt.report.schedule import _figures as figures  # Matplotlib is slow to import.

    return render(
        "schedule.html",
        title=result.name,
        result=result,
        figures=figures,
        calendar=figures.calendar(result),
        decision=words.decision(result),
        findings=words.findings(result),
        basis=words.basis(result),
        turbine_table=words.turbine_table(result),
        party_table=words.party_table(result),
        trade_off_table=words.trade_off_table(result),
    )
