"""A sensor's predictions with each turbine's damage, as text, JSON and a page."""

from typing import Any

from jaxowt.analyses.sensor._damage import SensorDamage
from jaxowt.analyses.sensor._sensor import SensorResult
from jaxowt.report._text import TextTable, table
from jaxowt.report.sensor import _sensor

_Result = tuple[SensorResult, SensorDamage]


def _rows(damage: SensorDamage) -> TextTable:
    return ["Turbine", "record, years", "damage (90%)", "life left, years (90%)"], [
        [each.name, f"{each.years:.3g}"]
        + ["{:.3g} ({:.3g} to {:.3g})".format(*x) for x in (each.damage, each.life_left)]
        for each in damage.turbines
    ]


def summary(result: _Result) -> str:
    warnings = (f"Warning: {text}" for text in result[1].warnings)
    return "\n".join([table(*_rows(result[1])), *warnings, "", _sensor.summary(result[0])])


def content(result: _Result) -> dict[str, Any]:
    turbines = [
        each._asdict()
        | {
            name + end: value
            for name in ("damage", "life_left")
            for end, value in zip(("", "_q05", "_q95"), getattr(each, name), strict=True)
        }
        for each in result[1].turbines
    ]
    return _sensor.content(result[0]) | {"turbines": turbines, "warnings": result[1].warnings}


def page(result: _Result) -> str:
    return _sensor.page(result[0], damage=_rows(result[1]), said=result[1].warnings)
