"""Bladed's results: a header such as `run.%41`, and its values in `run.$41`, as text or binary.

The variables run fastest, then the stations of a blade or tower if there are any, then the time.
"""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, Source, quoted
from jaxowt.tables.formats._chunks import head_text
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._limits import check_columns
from jaxowt.tables.formats._results import binary_values, header_lines, in_rows, text_values

_MARK = re.compile(r"(?:^|[\r\n])[ \t]*NDIMENS[ \t]+\d")
_AXIS_KEYS = {"AXISLAB", "AXIUNIT", "AXIMETH", "AXIVAL", "AXITICK", "MIN", "STEP"}
_KEYS = _AXIS_KEYS | {
    *("FILE", "ACCESS", "FORM", "RECL", "FORMAT", "HEADREC", "CONTENT", "CONFIG", "NDIMENS"),
    *("DIMENS", "GENLAB", "VARIAB", "VARUNIT", "VAROFFSET", "VARSCALE"),
}
_TYPES = {"R*4": "<f4", "R*8": "<f8", "I*4": "<i4"}
# A unit is given as its dimensions, and every value is in SI.
_DIMENSIONS = {"F": "N", "L": "m", "T": "s", "M": "kg", "A": "rad", "P": "W", "Q": "var", "I": "A"}
_UNITS = {"N": "", "FL": "Nm", "F/LL": "Pa"}

_Keys = dict[str, list[str]]


class _Axis(NamedTuple):
    name: str
    unit: str
    ticks: list[str] | list[float] | None
    """None if it runs evenly."""
    start: float
    step: float

    def at(self, places: np.ndarray) -> pl.Series:
        if self.ticks is None:
            return pl.Series(self.start + self.step * places)
        return pl.Series(self.ticks).gather(places)


def open_bladed(file: DataFile, options: TableOptions) -> Source | None:
    """The results, from either of their two files. None for any other file."""
    if file.label.upper().endswith(".$PJ"):
        raise InputError(
            f"{file.name} is a Bladed project. Give one of its result files, such as "
            f"{file.label[:-2]}41; the GENLAB line of each .% file says what it holds."
        )
    header: DataFile | None = file
    if named := re.fullmatch(r"(.*)\.\$(\d+)", file.label):
        if (header := file.beside(label := f"{named[1]}.%{named[2]}")) is None:
            raise InputError(
                f"{file.name} is a Bladed result, whose rows cannot be told apart without its "
                f"header {label}. Put that beside it."
            )
    elif not _MARK.search(head_text(file.head())):
        return None
    notes: list[str] = []
    keys, axis_keys = _keys(header_lines(header, options.encoding, notes))
    try:
        count, *sizes = (int(size) for size in keys["DIMENS"])
        variables, units = keys["VARIAB"], keys.get("VARUNIT", ["N"] * len(keys["VARIAB"]))
        check_columns(header.name, width := count * math.prod(sizes[:-1]))
        if len(variables) != count or len(units) != count or width < 1 or min([0, *sizes]) < 0:
            raise ValueError(f"DIMENS does not fit its {len(variables)} variables and their units")
        if len(axis_keys) != len(sizes):
            raise ValueError(f"DIMENS gives {len(sizes)} axes, and AXISLAB {len(axis_keys)}")
        axes = [_axis(own, size) for own, size in zip(axis_keys, sizes, strict=True)]
        values = _values(file if named else _data_file(header, keys), keys)
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        what = f"it has no {error.args[0]}" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(
            f"{header.name} cannot be read as a Bladed header ({what}). Copy it again."
        ) from None

    labels = [_labels(axis, size) for axis, size in zip(axes[:-1], sizes, strict=False)]
    stations = [" at " * bool(each) + ", ".join(each) for each in itertools.product(*labels[::-1])]
    names = [f"{variable}{station}" for station in stations for variable in variables]
    units = [_unit(unit) for unit in units] * len(stations)
    rows = (sizes[-1] or None) if sizes else 1
    if rows is None:
        notes.append("The header gives no length, as when a run has not finished.")

    def blocks() -> Iterator[Block]:
        for places, block in in_rows(values, rows, width, file.name, header.name):
            yield Block(places + 1, [*(a.at(places) for a in axes[-1:]), *map(pl.Series, block.T)])

    names, units = [a.name for a in axes[-1:]] + names, [a.unit for a in axes[-1:]] + units
    time = names[0] if axes and names[0].lower() == "time" else None
    word = "time step" if time else "row"
    return Source(
        file.name, "Bladed results", names, units, blocks(), notes, word, codes={}, time=time
    )


def _keys(lines: list[str]) -> tuple[_Keys, list[_Keys]]:
    """The keys of the file, and those of each axis. A list may run on over several lines."""
    keys: _Keys = {}
    axes: list[_Keys] = []
    current: list[str] = []
    for line in lines:
        key = next(iter(line.split()), "")
        if key in ("NVARS", "ULOADS", "MAXTIME", "MINTIME", "MEAN"):  # Statistics follow.
            break
        if key == "AXISLAB":
            axes.append({})
        if key in _KEYS:
            current = (axes[-1] if axes and key in _AXIS_KEYS else keys)[key] = []
            line = line.lstrip()[len(key) :]
        current += (a.strip() or b for a, b in re.findall(r"'(.*?)'(?!\S)|(\S+)", line))
    return keys, axes


def _number(text: str) -> float:
    """Bladed prints single precision in full: 5.0000001E-002 is 0.05."""
    if not abs(value := float(text.upper().replace("D", "E"))) < 1e38:
        raise ValueError(f"{quoted(text)} is not a number")
    short = float(str(np.float32(value)))
    return short if abs(short - value) <= 6e-8 * abs(value) and len(f"{short:g}") < 8 else value


def _axis(keys: _Keys, size: int) -> _Axis:
    name = " ".join(keys["AXISLAB"])
    timed = name.lower() == "time"
    unit = _unit(keys.get("AXIUNIT", ["T" if timed else "N"])[0])
    ticks = keys.get("AXITICK") or [_number(text) for text in keys.get("AXIVAL", [])] or None
    if ticks is not None and len(ticks) != size:
        raise ValueError(f"the axis {name!r} has {len(ticks)} values, and DIMENS gives {size}")
    if ticks is None and (timed or "STEP" in keys):
        return _Axis(name, unit, None, _number(keys.get("MIN", ["0"])[0]), _number(keys["STEP"][0]))
    return _Axis(name, unit if ticks else "", ticks, 1, 1)


def _labels(axis: _Axis, size: int) -> list[str]:
    """Such as `20.2 m`, `Node 7` or `Station 2`."""
    return [
        tick
        if isinstance(tick, str)
        else (f"{tick:g} {axis.unit}" if axis.unit else f"{axis.name} {tick:g}")
        for tick in axis.at(np.arange(size))
    ]


def _unit(code: str) -> str:
    def spelt(letters: re.Match[str]) -> str:
        runs = ((letter, len([*run])) for letter, run in itertools.groupby(letters[0]))
        return " ".join(_DIMENSIONS.get(c, c) + f"^{power}" * (power > 1) for c, power in runs)

    if code in _UNITS:
        return _UNITS[code]
    return re.sub("[A-Z]+", spelt, code) if re.fullmatch(r"[FLTMAPQIV1/()]+", code) else code


def _data_file(header: DataFile, keys: _Keys) -> DataFile:
    """Files get renamed in pairs, so the header's own name comes before the one that it gives."""
    labels = [re.sub(r"\.%(\d+)$", r".$\1", header.label)]
    labels += [PureWindowsPath(" ".join(keys.get("FILE", []))).name]
    labels = [label for label in labels if label not in ("", header.label)]
    for label in labels:
        if data := header.beside(label):
            return data
    raise InputError(
        f"{header.name} is the header of Bladed results, and the file with their values is not "
        f"beside it. Put {quoted(labels[0]) if labels else 'both'} in the same folder."
    )


def _values(data: DataFile, keys: _Keys) -> Iterator[np.ndarray]:
    for key, neutral in (("VAROFFSET", 0), ("VARSCALE", 1)):
        if any(_number(text) != neutral for text in keys.get(key, [])):
            raise ValueError(f"values that need its {key} are not read")
    if keys["ACCESS"][0].upper() == "S":
        return text_values(data, min(abs(int(keys.get("HEADREC", ["0"])[0])), 1000))
    form = keys["FORMAT"][0].upper()
    if form not in _TYPES:
        raise ValueError(f"its FORMAT is {quoted(form)}, not one of {', '.join(_TYPES)}")
    return binary_values(data, np.dtype(_TYPES[form]))
