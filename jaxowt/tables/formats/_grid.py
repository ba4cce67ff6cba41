"""The dimensions of a NetCDF file besides time, and the place on them that `--where` chooses."""

import math
import shlex
from typing import Any

import numpy as np

from jaxowt._errors import InputError
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._limits import check_values

_HORIZONTAL = {
    "latitude": ("lat", "degrees_north", "degree_north"),
    "longitude": ("lon", "degrees_east", "degree_east"),
}
_VERTICAL = ("height", "depth", "level", "altitude")
_MOST_LEVELS = 200
_LONE_POINT_REACH = 0.5  # Degrees: the spacing of ERA5's waves, which a lone point does not show.


def attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def numbers(values: Any) -> np.ndarray:
    """What the library has unpacked and masked, with NaN for the mask."""
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def _role(variable: Any) -> str:
    """`latitude` or `longitude`, whatever the file calls them; else the variable's name."""
    said = {variable.name.lower(), *(attribute(variable, a) for a in ("standard_name", "units"))}
    roles = (role for role, words in _HORIZONTAL.items() if said & {role, *words})
    return next(roles, variable.name.lower()) if is_numeric(variable) else variable.name.lower()


def _apart(values: np.ndarray, target: Any, role: str) -> np.ndarray:
    difference = values - target
    return np.abs((difference + 180) % 360 - 180 if role == "longitude" else difference)


class Grid:
    def __init__(self, variables: list[Any], along: tuple[str, ...], file: DataFile) -> None:
        self.along, self.file = along, file
        self.sizes = {d: n for v in variables for d, n in zip(v.dimensions, v.shape, strict=True)}
        self.chosen = {d: 0 for d, size in self.sizes.items() if size == 1 and d not in along}
        fixed = [v for v in variables if not set(along) & set(v.dimensions)]
        self.coordinates = {_role(v): v for v in fixed if v.ndim <= 1 or self._is_label(v)}
        self.coordinates |= {_role(v): v for v in fixed[::-1] if _role(v) in _HORIZONTAL}
        self.series = [
            v
            for v in variables
            if is_numeric(v) and set(along) <= set(v.dimensions) and v.dimensions != (v.name,)
            if v not in self.coordinates.values() and 0 not in v.shape
        ]

    @staticmethod
    def _is_label(variable: Any) -> bool:
        return variable.ndim == 2 and variable.dtype == "S1"

    def _values(self, variable: Any) -> np.ndarray:
        check_values(self.file.name, 8 * math.prod(variable.shape), self.file.size)
        values = variable[...]
        if is_numeric(variable):
            return numbers(values)
        values = np.asarray(values)
        if values.dtype == "S1":  # A text is a row of letters.
            rows = np.atleast_2d(values)
            return np.array([b"".join(row).decode(errors="replace").strip() for row in rows])
        return values.astype(str)

    def select(self, where: tuple[str, ...], notes: list[str]) -> set[str]:
        """Choose a place on each dimension that a condition names. Returns those conditions."""
        used, point = set(), {}
        dimensions = {d.lower(): d for d in self.sizes if d not in self.along}
        for condition in where:
            key, value = (part.strip() for part in condition.split("=", 1))
            role = {"lat": "latitude", "lon": "longitude"}.get(key.lower(), key.lower())
            role = next((r for r, v in self.coordinates.items() if v.name == key), role)
            if role in _HORIZONTAL and role in self.coordinates:
                point[role] = self._number(condition, value)
            elif role in self.coordinates:
                variable = self.coordinates[role]
                place = self._find(self._values(variable).ravel(), condition, value)
                self.chosen |= dict.fromkeys(variable.dimensions[:1], place)
            elif role in dimensions:
                counted = 1.0 + np.arange(min(self.sizes[dimensions[role]], 10**7))
                self.chosen[dimensions[role]] = self._find(counted, condition, value)
            else:
                continue
            used.add(condition)
        self._choose_point(point)
        if found := [
            f"{role} {at:g}" for role in _HORIZONTAL if (at := self._at(role)) is not None
        ]:
            variables = ", ".join(v.name for v in self.series if v.dimensions != self.along)
            which = f" for {variables}" if variables and self.file.path is None else ""
            notes.append(f"Read the point at {', '.join(found)}{which}.")
        return used

    def _at(self, role: str) -> float | None:
        variable = self.coordinates.get(role)
        if variable is None or not set(variable.dimensions) <= self.chosen.keys():
            return None
        return float(self._values(variable)[tuple(self.chosen[d] for d in variable.dimensions)])

    def _number(self, condition: str, text: str) -> float:
        try:
            if math.isfinite(value := float(text.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise InputError(f"{self.file.name}: --where {condition!r} needs a number, such as -3.25.")

    def _find(self, values: np.ndarray, condition: str, text: str) -> int:
        if values.dtype.kind == "f":
            matches = np.isclose(values, self._number(condition, text), rtol=1e-5, atol=0)
        else:
            matches = values == text
        if not matches.any():
            raise InputError(
                f"{self.file.name} has nothing at {condition!r}. It has {_listed(values)}."
            )
        return int(matches.argmax())

    def _choose_point(self, point: dict[str, float]) -> None:
        """The nearest point, if the one asked for is within the grid's own spacing of it."""
        spans = {role: self.coordinates[role].dimensions for role in point}
        together = len(point) == 2 and spans["latitude"] == spans["longitude"]
        for roles in [list(point)] if together else [[role] for role in point]:
            if not together and len(spans[roles[0]]) > 1:
                raise InputError(f"{self.file.name}: give both latitude and longitude in --where.")
            values = {role: self._values(self.coordinates[role]) for role in roles}
            shrink = math.cos(math.radians(point["latitude"])) if together else 1.0
            weights = {"latitude": 1.0, "longitude": shrink}

            def distance(to: dict, values: dict = values, weights: dict = weights) -> np.ndarray:
                squares = sum((weights[r] * _apart(values[r], to[r], r)) ** 2 for r in values)
                return np.nan_to_num(np.sqrt(squares), nan=np.inf)

            away = distance(point)
            place = np.unravel_index(away.argmin(), away.shape)
            others = distance({role: values[role][place] for role in roles})
            spacing = np.min(others, where=others > 0, initial=np.inf)
            scattered = together and away.ndim < 2
            if away[place] > (_LONE_POINT_REACH if scattered or np.isinf(spacing) else spacing):
                asked = ", ".join(f"{role} {point[role]:g}" for role in roles)
                has = " and ".join(f"{role} {_listed(values[role])}" for role in roles)
                raise InputError(
                    f"{self.file.name} has no point near {asked}. It has {has}; choose among those."
                )
            self.chosen |= dict(zip(spans[roles[0]], map(int, place), strict=True))

    def _open(self, variable: Any) -> list[str]:
        return [d for d in variable.dimensions if d not in self.chosen and d not in self.along]

    def levels(self, variable: Any) -> int:
        return math.prod(self.sizes[d] for d in self._open(variable))

    def _is_level(self, dimension: str) -> bool:
        own = self.coordinates.get(dimension.lower())
        marked = own is not None and (attribute(own, "axis") == "Z" or attribute(own, "positive"))
        vertical = bool(marked) or any(word in dimension.lower() for word in _VERTICAL)
        return (vertical or dimension == "expver") and self.sizes[dimension] <= _MOST_LEVELS

    def data(self, notes: list[str]) -> list[Any]:
        """The variables that are one series at the chosen place, or one for each level."""
        fit = [
            v
            for v in self.series
            if len(left := self._open(v)) < 2 and all(map(self._is_level, left))
        ]
        unfit = [v for v in self.series if v not in fit]
        if not unfit:
            return fit
        across = {d for r, v in self.coordinates.items() if r in _HORIZONTAL for d in v.dimensions}
        dimensions = min(map(self._open, unfit), key=lambda left: (not across & {*left}, len(left)))
        dimensions = [d for d in dimensions if not self._is_level(d)] or dimensions[:1]
        flags, ranges = self._choices(dimensions)
        # A variable along the time alone, such as ERA5's version, is no reason to leave the rest.
        if not any(v.dimensions != self.along for v in fit) or set(_HORIZONTAL) & set(ranges):
            has = " and ".join(f"{key} {listed}" for key, listed in ranges.items())
            count = math.prod(self.sizes[d] for d in dimensions)
            raise InputError(
                f"{self.file.name} has {count:,} series for each variable, at {has}. "
                f"Choose one, as in {flags}."
            )
        notes.append(f"Left out {', '.join(v.name for v in unfit)}; choose a series as in {flags}.")
        return fit

    def _choices(self, dimensions: list[str]) -> tuple[str, dict[str, str]]:
        """Flags that would choose a place on these dimensions, and what each key could be."""
        keys = {
            role: variable
            for role, variable in self.coordinates.items()
            if role in _HORIZONTAL and set(variable.dimensions) & set(dimensions)
        }
        values = {role: self._values(variable) for role, variable in keys.items()}
        for d in dimensions:
            if not any(d in variable.dimensions for variable in keys.values()):
                own = self.coordinates.get(d.lower())
                counted = 1.0 + np.arange(min(self.sizes[d], 10**7))
                values[d] = counted if own is None else self._values(own)
        flags = (f"{key}={_text(each.flat[each.size // 2])}" for key, each in values.items())
        listed = {key: _listed(each) for key, each in values.items()}
        return " ".join(f"--where {shlex.quote(flag)}" for flag in flags), listed

    def label(self, dimension: str, place: int) -> str:
        """Such as `100 m`, or `level 2` where the file gives no values."""
        own = self.coordinates.get(dimension.lower())
        if own is None or own.dimensions[:1] != (dimension,):
            return f"{dimension} {place + 1}"
        value, unit = _text(self._values(own)[place]), attribute(own, "units")
        return f"{value} {unit}" if unit else f"{dimension} {value}"


def _text(value: Any) -> str:
    return str(value) if isinstance(value, str) else f"{value:g}"


def _listed(values: np.ndarray) -> str:
    distinct = np.unique(values)
    if len(distinct) > 6 and values.dtype.kind == "f":
        return f"{np.nanmin(distinct):g} to {np.nanmax(distinct):g}"
    return ", ".join(map(_text, distinct[:12])) + ", ..." * (len(distinct) > 12)
