"""The physical quantities that tables hold, and their units however a table spells them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

SECONDS_A_YEAR = 365.25 * 86_400
_FOOT, _POUND = 0.3048, 4.4482216152605  # m, N
_WORDS = [
    (r"\bper\b|(?<=s)per(?=[sh])", "/"),
    (r"[\s·⋅*.^×-]", ""),
    *(("kilo", "k"), ("mega", "m"), ("centi", "c"), ("milli(?=met)", "m"), ("newtons?", "n")),
    *(("met(re|er)s?", "m"), ("watts?", "w"), ("pascals?", "pa"), ("f(ee|oo)t", "ft")),
    *(("inch(es)?", "in"), ("sec(ond)?s?", "s"), ("h(ou)?rs?", "h"), ("miles?", "mi")),
    *(("^(knots?|kts?|knt|kns|knoten)$", "kn"), ("^(mph|mp/h|mih)$", "mi/h")),
    *((r"^(c?m|ft)(s1?|ps)$", r"\1/s"), ("^(kmh1?|kph|kmph)$", "km/h"), ("^fps$", "ft/s")),
    *((r"^([km]?n)(m{1,2}2)$", r"\1/\2"), ("^ftlbf?$|^lbft$", "lbfft"), ("^kips$", "kip")),
]


@lru_cache(maxsize=1 << 12)
def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("_", " ").strip(" ()[]")
    if re.fullmatch(r"mN\W?m?", text):  # Elsewhere in this field, a small m is a careless mega.
        return "milli" + _spelling(text[1:])
    text = text.casefold()
    for pattern, usual in _WORDS:
        text = re.sub(pattern, usual, text)
    return text


@dataclass(frozen=True, eq=False)
class PhysicalQuantity:
    """What a column may hold. Values are in `unit`, and `units` gives each other one in it."""

    word: str
    unit: str
    units: Mapping[str, float]
    least: float = -math.inf
    most: float = math.inf
    usual: tuple[float, float] = (0.0, math.inf)
    """A record that stays below the first, or is mostly above the second, may have another unit."""

    @cached_property
    def _factors(self) -> dict[str, float]:
        return {_spelling(unit): factor for unit, factor in self.units.items()}

    def factor(self, unit: str) -> float | None:
        """What turns values in `unit` into this quantity's own; None if it is none of its units."""
        return self._factors.get(_spelling(unit))


_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704, "ft/s": _FOOT}
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": _FOOT, "in": 0.0254}
_FORCES = {"N": 1.0, "kN": 1e3, "MN": 1e6, "mN": 1e-3, "lbf": _POUND, "kip": 1e3 * _POUND}
_MOMENTS = {f"{force}·m": _FORCES[force] for force in ("N", "kN", "MN", "mN")}
_MOMENTS |= {"N·mm": 1e-3, "kN·mm": 1.0, "lbf·ft": _POUND * _FOOT, "kip·ft": 1e3 * _POUND * _FOOT}
_STRESSES = {"MPa": 1.0, "N/mm²": 1.0, "Pa": 1e-6, "kPa": 1e-3, "GPa": 1e3, "N/m²": 1e-6}
_STRESSES |= {"kN/m²": 1e-3, "MN/m²": 1.0, "psi": _POUND / 645.16, "ksi": _POUND / 0.64516}

WIND_SPEED = PhysicalQuantity("wind speed", "m/s", _SPEEDS | {"cm/s": 0.01}, 0, 100, (0.5, 18))
WAVE_HEIGHT = PhysicalQuantity("wave height", "m", _LENGTHS, 0, 30, (0.1, 5))
LENGTH = PhysicalQuantity("length", "mm", {unit: 1e3 * m for unit, m in _LENGTHS.items()})
POWER = PhysicalQuantity("power", "kW", {"kW": 1.0, "MW": 1e3, "W": 1e-3}, 0, 1e5)
FORCE = PhysicalQuantity("force", "N", _FORCES)
MOMENT = PhysicalQuantity("moment", "N·m", _MOMENTS)
STRESS = PhysicalQuantity("stress", "MPa", _STRESSES)
_YEARS = {"year": 1.0, "yr": 1.0, "month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25}
_YEARS |= {f"{unit}s": years for unit, years in _YEARS.items()}
DURATION = PhysicalQuantity("time", "years", _YEARS | {"a": 1.0, "d": 1 / 365.25, "h": 1 / 8766})

_OTHER_UNITS = re.compile(r"bft|beaufort|deg(rees?)?|rad|hz|rpm|pct|percent|pu|[km]wh|fathoms?|dm")


def is_unit(text: str) -> bool:
    """Whether this is a unit of any quantity, even of one that is not converted."""
    quantities = WIND_SPEED, LENGTH, POWER, FORCE, MOMENT, STRESS
    spelt = _spelling(text)
    return any(spelt in each._factors for each in quantities) or bool(_OTHER_UNITS.fullmatch(spelt))
