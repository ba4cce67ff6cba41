"""From the flags of `loads` to its times, load cases, section and S-N curve."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxowt._errors import InputError

if TYPE_CHECKING:
    from jaxowt.fatigue._sn import SNCurve
    from jaxowt.tables.cases._options import LoadCases
    from jaxowt.tables.signals._section import SectionColumns

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SECONDS = {"ms": 1e-3, "min": 60, "h": 3600, "d": 86_400, "y": 365.25 * 86_400}


def parse_seconds(flag: str, text: str | None) -> float | None:
    if text is None:
        return None
    found = re.fullmatch(rf"({_NUMBER}) *(ms|s|min|h|d|y|)", text.strip())
    if not found:
        raise InputError(f"{flag} {text!r} is not a time. Write it as 600, 30s, 10min, 1h or 1d.")
    return float(found[1]) * _SECONDS.get(found[2], 1)


def parse_cases(
    table: Path | None,
    weibull: str | None,
    record: Path | None,
    column: str | None,
    width: float | None,
    cycles: str | None,
) -> "LoadCases | None":
    from jaxowt.tables.cases._options import LoadCases

    if table is None:
        if any(each is not None for each in (weibull, record, column, width, cycles)):
            raise InputError("The wind's flags and --del-cycles describe load cases. Give --cases.")
        return None
    wind = rate = None
    if weibull is not None:
        if not (found := re.fullmatch(rf" *({_NUMBER}) *, *({_NUMBER}) *", weibull)):
            raise InputError(f"--weibull {weibull!r} is not a scale and a shape. Write 10.5,2.2.")
        wind = float(found[1]), float(found[2])
    if cycles is not None:
        found = re.fullmatch(rf" *({_NUMBER}) */(.+)", cycles)
        if not found or not (seconds := parse_seconds("--del-cycles", found[2])):
            raise InputError(f"--del-cycles {cycles!r} is not cycles in a time. Write 1e7/20y.")
        rate = float(found[1]) / seconds
    return LoadCases(table, wind, record, column, width, rate)


def parse_section(
    diameter: float | None,
    thickness: float | None,
    misalignment: float | None,
    scf: float | None,
    **columns: Any,
) -> "SectionColumns | None":
    from jaxowt.loads._section import TubularSection, misalignment_scf
    from jaxowt.tables.signals._section import SectionColumns, check_tube

    columns = {name: value for name, value in columns.items() if value is not None}
    if not columns and (diameter, misalignment, scf) == (None, None, None):
        return None
    if diameter is None or thickness is None:
        raise InputError("A section needs its size. Give --diameter and --thickness, in mm.")
    check_tube(diameter, thickness, factor := 1.0 if scf is None else scf)
    if misalignment is not None:
        if not 0 <= misalignment < thickness:
            raise InputError(f"--misalignment is {misalignment:g}. Give mm, less than the wall.")
        factor *= float(misalignment_scf(diameter, thickness, misalignment))
    return SectionColumns(TubularSection(diameter, thickness, factor), **columns)


def parse_curve(
    text: str | None, environment: str | None, thickness: float | None
) -> "SNCurve | None":
    if (text is None or "," in text) and (environment, thickness) != (None, None):
        raise InputError("--environment and --thickness need a DNV class, as in --sn-curve D.")
    if text is None:
        return None
    from jaxowt.fatigue import SNCurve, dnv_curve

    if thickness is not None and not 0 < thickness < math.inf:
        raise InputError(f"--thickness is {thickness:g}. Give millimetres above zero.")
    if "," not in text:
        return dnv_curve(text, environment or "air").corrected(thickness=thickness)
    parts = text.split(",")
    numbers = [float(part) for part in parts if re.fullmatch(r" *\d+\.?\d* *", part)]
    slopes = numbers[::2]
    if len(numbers) != len(parts) or len(parts) not in (2, 4) or 0 in slopes:
        raise InputError(
            f"--sn-curve {text!r} is not a curve. Write 3,12.164 or 3,12.164,5,15.606."
        )
    if len(set(slopes)) < len(slopes):
        raise InputError(f"--sn-curve {text!r} has the same slope twice. Give one line only.")
    return SNCurve(*numbers)
