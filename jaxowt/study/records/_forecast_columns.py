"""Which columns of a forecast table hold wind, waves and members, and in which units."""

import re
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt.study.schema._schedule import MOST_WAVES, MOST_WIND
from jaxowt.tables import Table
from jaxowt.tables._names import folded, split_unit
from jaxowt.tables.quantities._weather_units import HEIGHTS, SPEEDS, usual_spelling


class Variable(NamedTuple):
    key: str
    """Begins the names of its flags and study keys."""
    what: str
    names: str
    """What a column name of this variable holds, in lower case."""
    units: dict[str, float]
    most: float


WIND = Variable(
    "wind",
    "wind speed",
    r"wind(?!ow)|^wspd|^ws(?![a-z])",
    SPEEDS,
    MOST_WIND,
)
WAVES = Variable(
    "wave",
    "wave height",
    r"wave|^(wvht|hs|hm0|swh|vhm0|hsig)(?![a-z])",
    HEIGHTS,
    MOST_WAVES,
)
_OTHER = re.compile(r"dir|period|gust|swell|windwave|windsea|chill|length")
_MEMBER = re.compile(r"(ens(emble)?)?(member|mem)(id|no|number)?|ens(emble)?|reali[sz]ation|number")
_SUFFIX = re.compile(r"(?i)(?:[_ .-]?(?:member|mem|ens)[_ ]?|[_ .-]m?)(\d+)$")


def member_column(table: Table, chosen: str | None) -> str | None:
    """The column that tells members apart, in a table with a row for each member and time."""
    if chosen is not None:
        return table.column(chosen).name
    found = [name for name in table.names if _MEMBER.fullmatch(folded(name))]
    if len(found) > 1:
        raise InputError(
            f"{table.source}: the members could be in {' or '.join(map(repr, found))}. "
            "Choose with --member-column."
        )
    return found[0] if found else None


def _stem(name: str) -> tuple[str, str]:
    """`wind_member03 (kn)` gives `wind` and `3`."""
    bare = split_unit(name)[0]
    suffix = _SUFFIX.search(bare)
    return (bare[: suffix.start()], str(int(suffix[1]))) if suffix else (bare, "")


def columns_by_member(table: Table, variable: Variable, chosen: str | None) -> dict[str, str]:
    """The variable's column, or its column for each member, as in `wind_1` and `wind_2`."""
    if chosen is not None:
        names = [name for name in table.names if folded(_stem(name)[0]) == folded(chosen)]
        names = names or [table.column(chosen).name]
    else:
        names = [
            name
            for name in table.names
            if re.search(variable.names, bare := split_unit(name)[0].casefold())
            and not _OTHER.search(folded(bare))
        ]
    members = {_stem(name)[1]: name for name in names}
    if not names or len(members) < len(names) or len({_stem(name)[0] for name in names}) > 1:
        listing = ", ".join(map(repr, (names or table.names)[:12]))
        problem = "could be in any of" if names else "was not found among"
        raise InputError(
            f"{table.source}: the {variable.what} {problem} {listing}. "
            f"Name its column with --{variable.key}-column."
        )
    return members if len(names) > 1 else {"": names[0]}


def unit_factor(variable: Variable, unit: str, place: str) -> float:
    """What turns values in `unit` into m/s or m."""
    if usual_spelling(unit) not in variable.units:
        hint = suggest(unit, variable.units)
        raise InputError(f"{place}: {unit!r} is not a known unit of {variable.what}. {hint}")
    return variable.units[usual_spelling(unit)]


def values(table: Table, name: str, variable: Variable, stated: str | None) -> np.ndarray:
    """A column in m/s or m. Its unit is the file's, or else the `stated` one: never a guess."""
    flag, place = f"--{variable.key}-unit", f"{table.source}, column {name!r}"
    numbers, unit = table.numbers(name), table.column(name).unit
    ending = re.search(r"[_ ]([a-zA-Z/]+)$", _stem(name)[0])
    if unit is None and ending and usual_spelling(ending[1]) in variable.units:
        unit = ending[1]
    if stated is None:
        if unit is None:
            raise InputError(
                f"{place}: no unit. Write it in the header, as in "
                f"'{name} ({next(iter(variable.units))})', or give {flag}."
            )
        return numbers * unit_factor(variable, unit, place)
    factor = unit_factor(variable, stated, flag)
    if unit is not None and variable.units.get(usual_spelling(unit), factor) != factor:
        raise InputError(f"{place}: the file says {unit}, and {flag} says {stated}. Remove one.")
    return numbers * factor
