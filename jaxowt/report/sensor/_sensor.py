"""A sensor's training, predictions or scores as text, JSON and a page."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxowt.analyses.sensor._sensor import SensorResult
from jaxowt.report._text import TextTable, amount, table
from jaxowt.sensors._histogram import AnySensor
from jaxowt.sensors._scores import LEVELS
from jaxowt.sensors._sensor import Sensor

_KINDS = {
    "bayesian": "Bayesian",
    "epistemic": "epistemic only: its intervals hold the mean, not a measurement",
    "deterministic": "deterministic: it gives no uncertainty",
    "histogram": "of histograms: its figures are of their equivalent range",
}


def shown(value: float, form: str = "") -> str:
    """A figure, or a dash where it has no meaning."""
    return "-" if not math.isfinite(value) else format(value, form) if form else amount(value)


def _is_log(sensor: AnySensor) -> bool:
    return isinstance(sensor, Sensor) and sensor.response.log


def sensor_content(sensor: AnySensor) -> dict[str, Any]:
    return {
        "target": sensor.target,
        "inputs": sensor.inputs,
        "directions": sensor.encoding.directions,
        "kind": sensor.kind,
        "log_target": _is_log(sensor),
    }


def sensor_facts(sensor: AnySensor) -> list[tuple[str, str]]:
    turning = sensor.encoding.directions
    inputs = [f"{name} (a direction)" if name in turning else name for name in sensor.inputs]
    return [
        ("Target", sensor.target + (", through its logarithm" if _is_log(sensor) else "")),
        ("Inputs", ", ".join(inputs)),
        ("Sensor", _KINDS[sensor.kind]),
    ]


def _headline(result: SensorResult) -> str:
    scores, rows, name = result.scores, np.size(result.prediction.mean), result.sensor.target
    if scores is None:
        return (
            f"Predicted '{name}' for {rows - result.missing:,} of {rows:,} rows; "
            f"{result.flagged:,} are out of domain."
        )
    inside = f", with {scores.coverage_90:.1%} inside the 90% interval"
    fit = f"R² {shown(scores.r2, '.3f')}{inside if math.isfinite(scores.coverage_90) else ''}"
    if result.trained_rows is not None:
        return f"Trained '{name}' on {result.trained_rows:,} rows. Held out: {fit}."
    return f"On {scores.rows:,} measured rows of '{name}': {fit}."


def _figures(result: SensorResult) -> list[tuple[str, str]]:
    means, scores = result.averages, result.scores
    rows = [
        ("Mean prediction", shown(means["mean"])),
        ("Mean aleatory std (scatter)", shown(means["aleatory_std"])),
        ("Mean epistemic std (the model's own)", shown(means["epistemic_std"])),
    ]
    if scores is not None:
        rows += [("Mean absolute error", shown(scores.mae)), ("NLL", shown(scores.nll, ".3f"))]
        if result.trained_rows is None:
            rows.append(("Out of domain", f"{scores.out_of_domain:.1%}"))
    return rows


def summary(result: SensorResult) -> str:
    facts = [f"{name}: {text}" for name, text in sensor_facts(result.sensor)]
    first, *rest = _figures(result)
    notes = [f"Note: {note}" for note in result.notes]
    head = [_headline(result), *(f"Warning: {text}" for text in result.warnings)]
    return "\n\n".join(
        "\n".join(part) for part in (head, [table(first, rest)], facts, notes) if part
    )


def content(result: SensorResult) -> dict[str, Any]:
    prediction, scores = result.prediction, result.scores
    figures: dict[str, Any] = {"rows": np.size(prediction.mean)}
    if scores is not None:
        figures = {key: getattr(scores, key) for key in ("rows", "r2", "mae", "nll", "coverage_90")}
        figures["coverage"] = dict(zip(LEVELS, scores.coverage, strict=True))
    figures |= result.averages
    if result.trained_rows is None:
        figures |= {"missing_rows": result.missing, "out_of_domain_rows": result.flagged}
    else:
        rounds = [len(curve) for curve in result.curves]
        figures = {"rows": result.trained_rows, "held_out": figures, "rounds": rounds}
    notes = [*result.warnings, *result.notes]
    return {**figures, **sensor_content(result.sensor), "notes": notes}


def page(*results: SensorResult, damage: TextTable | None = None, said: Sequence[str] = ()) -> str:
    from jaxowt.report._html import render
    from jaxowt.report.sensor._figures import sections

    def titled(result: SensorResult, text: str) -> str:
        return f"{result.sensor.target}: {text}" if results[1:] else text

    return render(
        "sensor.html",
        title=f"Virtual sensor: {', '.join(each.sensor.target for each in results)}",
        headline=" ".join(map(_headline, results)),
        warnings=[*(titled(each, x) for each in results for x in each.warnings), *said],
        header=damage and damage[0],
        rows=damage[1]
        if damage
        else [(titled(r, name), x) for r in results for name, x in _figures(r)],
        sections=[
            x._replace(title=titled(each, x.title)) for each in results for x in sections(each)
        ],
        facts=[("Data", results[0].source), *(x for r in results for x in sensor_facts(r.sensor))],
        notes=list(dict.fromkeys(note for each in results for note in each.notes)),
    )
