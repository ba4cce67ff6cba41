"""The value of monitoring as a summary, as JSON and as a page."""

from typing import Any

from jaxowt.analyses.value._result import MonitoringResponse, Value
from jaxowt.report._dates import period
from jaxowt.report._text import table
from jaxowt.report.plan import _measured_stress
from jaxowt.report.value import _words as words


def summary(result: Value) -> str:
    study = result.study
    title = f"{study.name}, {period(study)}"
    lines = [*words.data_in_hand(result), *words.verdict(result), ""]
    lines.append(table([title, *words.COLUMNS], words.comparison(result)))
    if (best := result.best) is not None and len(best.hotspots) == 1 and best.value:
        response = best.hotspots[0]
        header = [f"If {best.name} reads", "chance", "then, while nothing is found"]
        rows = [header, *words.bands(study, response)]
        aligned = table(header[:2], [row[:2] for row in rows[1:]]).split("\n")
        lines += ["", words.before(study, response)]
        lines += [f"{start}  {row[2]}" for start, row in zip(aligned, rows, strict=True)]
    if result.sweep:
        lines += ["", "The value of a reading, by its year and its noise_cov:"]
        lines.append(table(*words.sweep(result)))
    for name, update in result.stress.items():
        lines += ["", *_measured_stress.summary(update, name)]
    if result.warnings:
        lines += ["", *(f"Note: {note}" for note in result.warnings)]
    return "\n".join(lines)


def _response(response: MonitoringResponse) -> dict[str, Any]:
    return {
        "name": response.name,
        **vars(response.worth),
        "before": [action._asdict() for action in response.before],
        "readings": [
            band._asdict() | {"actions": [action._asdict() for action in band.actions]}
            for band in response.bands
        ],
    }


def content(result: Value) -> dict[str, Any]:
    blind = vars(result.without_monitoring)
    return {
        "name": result.study.name,
        "currency": result.study.currency,
        "seed": result.seed,
        "buy": result.buy,
        "without_monitoring": {k: x for k, x in blind.items() if not k.startswith("value")},
        "perfect_information": vars(result.perfect_information),
        "monitoring": [
            {"name": system.name, "net_value": system.net_value}
            | vars(system)
            | {"hotspots": [_response(response) for response in system.hotspots]}
            for system in result.monitoring
        ],
        "sweep": [vars(setting) for setting in result.sweep],
        "stress": {name: _measured_stress.content(each) for name, each in result.stress.items()},
        "data_in_hand": [
            {"name": each.name, "inspections": each.inspections}
            | {"costs": [cost._asdict() for cost in each.costs]}
            | {"saving": each.saving._asdict(), "gain": each.gain._asdict()}
            for each in result.data_in_hand
        ],
        "warnings": result.warnings,
    }


def page(result: Value) -> str:
    from jaxowt.report.value._page import value_page  # Plotting is slow to import.

    return value_page(result)
