"""A comparison of inputs or periods, as text and JSON."""

from typing import Any

from jaxowt.analyses.sensor._train import SensorComparison
from jaxowt.report._text import table
from jaxowt.report.sensor._sensor import shown

_FIGURES = ("rows", "r2", "mae", "nll", "coverage_90", "out_of_domain")


def summary(result: SensorComparison) -> str:
    lines = [f"Sensors of '{result.target}', tested on the last quarter of the record."]
    days = {f"{period:g}": scores for period, scores in result.periods.items()}
    for title, found in (("Inputs", result.inputs), ("Days measured", days)):
        rows = [
            [
                name,
                shown(x.r2, ".3f"),
                shown(x.mae),
                shown(x.coverage_90, ".1%"),
                f"{x.out_of_domain:.1%}",
            ]
            for name, x in found.items()
        ]
        header = [title, "R²", "mean error", "inside 90%", "out of domain"]
        lines += ["", table(header, rows)] if rows else []
    return "\n".join([*lines, *(f"Note: {note}" for note in result.notes)])


def content(result: SensorComparison) -> dict[str, Any]:
    def listed(key: str, found: dict) -> list[dict[str, Any]]:
        return [{key: name} | {k: getattr(x, k) for k in _FIGURES} for name, x in found.items()]

    inputs, periods = listed("inputs", result.inputs), listed("days", result.periods)
    return {"target": result.target, "inputs": inputs, "periods": periods, "notes": result.notes}
