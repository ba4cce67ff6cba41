"""The ends of life that a plan compared, for the terminal, JSON and the page."""

from collections.abc import Sequence
from typing import Any

from jaxowt.analyses.plan._result import ServiceLife
from jaxowt.report._dates import by_when, year_text
from jaxowt.report._text import TextTable, amount, table, with_error
from jaxowt.study.schema._study import Study


def verdict(study: Study, ends: Sequence[ServiceLife]) -> str:
    best = next(each for each in ends if each.best)
    text = f"Of the ends of life compared, {by_when(study, best.years)} pays best"
    if best.years == study.years:
        text += ": the study's own."
    else:
        gain = " ".join(filter(None, [with_error(*best.gain), study.currency]))
        text += f": {gain} more than ending with {by_when(study, study.years or 0)}."
    return text + " No plan to any of them keeps every target." * (not best.meets_targets)


def rows(study: Study, ends: Sequence[ServiceLife]) -> TextTable:
    return ["Years of service", "net income", "plan's cost", "gain", "targets"], [
        [
            year_text(each.years) + (f" ({date})" if (date := study.date(each.years)) else ""),
            amount(each.income),
            with_error(*each.cost),
            with_error(*each.gain),
            "kept" if each.meets_targets else "not kept",
        ]
        for each in ends
    ]


def summary(study: Study, ends: Sequence[ServiceLife]) -> list[str]:
    return ["", verdict(study, ends), table(*rows(study, ends))] if ends else []


def content(study: Study, ends: Sequence[ServiceLife]) -> list[dict[str, Any]]:
    return [
        each._asdict()
        | {"date": study.date(each.years), "cost": each.cost.value, "gain": each.gain.value}
        | {"cost_error": each.cost.error, "gain_error": each.gain.error}
        for each in ends
    ]
