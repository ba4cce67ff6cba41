"""The units of wind speed and wave height, however a table spells them."""

from jaxowt.tables._names import folded

_FOOT = 0.3048
SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704, "ft/s": _FOOT}
"""Each unit in m/s."""
HEIGHTS = {"m": 1.0, "cm": 0.01, "ft": _FOOT}
"""Each unit in m."""

_SPELLINGS = {
    "m/s": "ms mps ms-1 ms^-1 ms**-1 m.s-1 m/sec",
    "km/h": "kmh kph km/hr",
    "kn": "kt kts knot knots",
    "mph": "mp/h",
    "m": "metre metres meter meters",
    "ft": "feet",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def usual_spelling(unit: str) -> str:
    """The key of `SPEEDS` or `HEIGHTS` for this unit, if it has one."""
    return _UNITS.get(key := folded(unit).replace("−", "-"), key)
