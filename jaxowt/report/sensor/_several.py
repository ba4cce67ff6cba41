"""The training of several targets, as text, JSON and a page."""

from collections.abc import Sequence
from typing import Any

from jaxowt.analyses.sensor._sensor import SensorResult
from jaxowt.report.sensor import _sensor


def summary(results: Sequence[SensorResult]) -> str:
    return "\n\n".join(map(_sensor.summary, results))


def content(results: Sequence[SensorResult]) -> dict[str, Any]:
    each = [_sensor.content(result) for result in results]
    return {"sensors": each} if each[1:] else each[0]


def page(results: Sequence[SensorResult]) -> str:
    return _sensor.page(*results)
