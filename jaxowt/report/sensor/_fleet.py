"""A fleet's ranking as text, JSON and a page."""

from typing import Any

from jaxowt.analyses.sensor._sensor import SensorFleetResult
from jaxowt.report._text import table
from jaxowt.report.sensor._sensor import sensor_content, sensor_facts, shown
from jaxowt.sensors._comparisons import OUT_OF_DOMAIN_LIMIT

_HEADER = ("Turbine", "Rows", "Mean load", "Epistemic CoV", "Distance", "Out of domain")
_LISTED = 20


def _headline(result: SensorFleetResult) -> str:
    ranking, name = result.ranking, result.sensor.target
    for fit in ranking.turbines:
        if fit.name == ranking.next_gauge:
            return (
                f"Put the next gauge on {fit.name}: {fit.out_of_domain:.0%} of its rows are "
                f"unlike those from which '{name}' was learnt."
            )
    return (
        f"The inputs call for no further gauge for '{name}': no turbine has more than "
        f"{OUT_OF_DOMAIN_LIMIT:.0%} of its rows out of domain."
    )


def _rows(result: SensorFleetResult) -> list[tuple[str, ...]]:
    return [
        (
            fit.name,
            f"{fit.rows:,}",
            shown(fit.mean),
            shown(fit.epistemic_cov, ".1%"),
            shown(fit.distance, ".2f"),
            shown(fit.out_of_domain, ".1%"),
        )
        for fit in result.ranking.turbines
    ]


def summary(result: SensorFleetResult) -> str:
    rows = _rows(result)
    lines = [_headline(result), "", table(_HEADER, rows[:_LISTED])]
    if len(rows) > _LISTED:
        lines.append(f"... and {len(rows) - _LISTED} more, which --json and --report list.")
    return "\n".join([*lines, *(f"Note: {note}" for note in result.notes)])


def content(result: SensorFleetResult) -> dict[str, Any]:
    return {
        "next_gauge": result.ranking.next_gauge,
        "turbines": [fit._asdict() for fit in result.ranking.turbines],
        **sensor_content(result.sensor),
        "notes": result.notes,
    }


def page(result: SensorFleetResult) -> str:
    from jaxowt.report._html import render
    from jaxowt.report.sensor._figures import fleet_section

    return render(
        "sensor.html",
        title=f"Fleet leader: {result.sensor.target}",
        headline=_headline(result),
        warnings=[],
        header=_HEADER,
        rows=_rows(result),
        sections=[fleet_section(result.ranking)],
        facts=[("Data", result.source), *sensor_facts(result.sensor)],
        notes=result.notes,
    )
