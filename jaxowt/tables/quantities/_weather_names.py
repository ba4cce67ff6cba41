"""What a column's name says of wind or waves: the whole, or a part, a maximum or a direction."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from jaxowt.tables.quantities._stated_units import unit_spans
from jaxowt.tables.quantities._units import WAVE_HEIGHT, WIND_SPEED, PhysicalQuantity


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SPELLINGS = [  # The short names of NDBC, ERA5, Copernicus, GRIB and CMIP among them.
    (r"^SwH\b|^(?i:sh(ts|ww)|wwh)\b", "swell wave height"),
    (r"(?i)(?<![a-z])(v?h_?m[0o]|h_?1[/_]?3|h_?sig?n?|h_s|swh|wvht|htsgw|vavh)(?![a-z])", " hs "),
    (r"(?i)(?<![a-z])(h_?max|vcmx|vzmx|h_?1/10)", " max wave height "),
    (r"(?i)(wind[\W_]*)?(waves?|seas?)[\W_]*(and|plus|[+&])[\W_]*swell", " total waves "),
    (r"(?i)windgeschwindigkeit|windsnelheid|vindhastig?he[dt]|^ff(?![a-z])", " wind speed "),
    (r"(?i)^(si(?=\d)|\d+si\b|sfcwind)|vitesse[\W_]*(du)?[\W_]*vent", " wind speed "),
    (r"(?i)wellenh(ö|oe)he|golfhoogte", " wave height "),
    (r"(?i)^([uv])(grd|wnd|as)(?![a-z])", r"\1 wind "),
    (r"(?i)wind[\W_]*speed|wave[\W_]*height", lambda found: f" {found[0].lower()} "),
    (r"(?<=[a-z]{2})(?=[A-Z])", " "),
]
_WIND, _WAVE = _set("wind winds wnd"), _set("wave waves")
_SPEED = _set("speed speeds spd velocity vel magnitude")
_WIND_SPEED = _set("ws wspd wsp wspeed")
_HEIGHT = _set("height heights hgt ht")
_SIGNIFICANT = _set("hs significant sig sign signif signifikante")
_TOTAL = _set("total tot combined")
_NEUTRAL = _set(
    "mean avg ave average at of the in above surface level sfc hub horizontal sustained spectral"
    " forecast observed obs measured model hindcast member mem ens control hour hourly h min minute"
    " m asl agl msl amsl component wvc bft beaufort"
)
_EAST, _NORTH = ("u", "eastward", "zonal", "x", "east"), ("v", "northward", "meridional", "y")
_NORTH += ("north",)
_OTHERS = {
    "a direction": _set("dir dirn direction directional from to bearing heading angle deg degrees"),
    "a period": _set("period per tp tz tm frequency length steepness"),
    "a gust": _set("gust gusts gst"),
    "a spread or a quality mark": _set(
        "std stdev stddev sd dev deviation sigma var variance spread error err uncertainty anomaly"
        " qc flag quality status count availability ti turbulence percentile bias unit units"
    ),
    "a minimum": _set("minimum lowest"),
    "something else": _set(
        "limit threshold chill shear veer stress power energy force current vertical upward drift"
        " farm turbine temperature temp crest trough probability"
    ),
    "a part of the sea": _set("swell swells sw ww primary secondary tertiary partition windsea"),
    "a maximum": _set("max maximum highest peak individual extreme"),
}
_KNOWN = _WIND | _WAVE | _SPEED | _WIND_SPEED | _HEIGHT | _SIGNIFICANT | _TOTAL | _NEUTRAL
_KNOWN |= _set("sea seas")
_VOCABULARY = _KNOWN.union(_EAST, _NORTH, *_OTHERS.values())


class ColumnMeaning(NamedTuple):
    """What a name says about one quantity."""

    role: str
    """`total`, `significant`, `plain`, `near` (it has unknown words too), `vague`, `component`; or
    in words what it is instead, such as `a direction`."""
    axis: str = ""
    """A component's, `u` or `v`."""
    rest: tuple[str, ...] = ()
    """The words that a component shares with its partner."""
    level: str = ""
    """The first number in the name, usually a height."""


@lru_cache(maxsize=1 << 12)
def _unglued(word: str) -> tuple[str, ...] | None:
    """`maxwaveheight` as known words, if it is made of such."""
    if word in _VOCABULARY:
        return (word,)
    for cut in range(min(len(word) - 1, 14), 0, -1):
        head, tail = word[:cut], word[cut:]
        short = min(len(head), len(tail)) == 1 and not {head, tail} & {"u", "v"}
        if head in _VOCABULARY and not short and (rest := _unglued(tail)):
            return (head, *rest)
    return None


def _words(name: str) -> list[str]:
    text = unicodedata.normalize("NFKC", name)[:200].replace("−", "-")
    text = re.sub(r"(?i)(?<=[ms])[ *^]*-1\b", "1", text)
    for start, end in reversed(unit_spans(text)):
        if WIND_SPEED.factor(text[start:end]) or WAVE_HEIGHT.factor(text[start:end]):
            text = f"{text[:start]} {text[end:]}"
    for pattern, usual in _SPELLINGS:
        text = re.sub(pattern, usual, text)
    text = re.sub(r"(?i)(?<![a-z\d])(?<!\d[ _-])min(?![a-z])", "minimum", text)
    text = re.sub(r"(?i)(?<![a-z])p\d\d(?!\d)", "percentile", text)
    words = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    return [part for word in words for part in _unglued(word) or (word,)]


def meaning(name: str, quantity: PhysicalQuantity) -> ColumnMeaning | None:
    """None if the name does not speak of this quantity, `WIND_SPEED` or `WAVE_HEIGHT`."""
    ordered = _words(name)
    words = {word for word in ordered if not word.isdigit()}
    found = (_wind if quantity is WIND_SPEED else _waves)(words, ordered)
    if found is None:
        return None
    other = next((what for what, marks in _OTHERS.items() if words & marks), None)
    level = next(filter(str.isdigit, ordered), "")
    return (found if other is None else ColumnMeaning(other))._replace(level=level)


def _wind(words: set[str], ordered: list[str]) -> ColumnMeaning | None:
    if words & (_WAVE | _SIGNIFICANT) or ("sea" in words and "surface" not in words):
        return None
    named = bool(words & _WIND_SPEED or (words & _WIND and words & _SPEED))
    short = words - _NEUTRAL in ({"u"}, {"v"})  # As in u10.
    if not (named or short or words & _WIND):
        return None
    for axis, marks in (("u", _EAST), ("v", _NORTH)):
        # In `wind_speed_x` and `wind speed north`, a column or a boom is told from another.
        if words.intersection(marks[:3] if named else marks):
            return ColumnMeaning("component", axis, tuple(w for w in ordered if w not in marks))
    if not named and words & _HEIGHT and "hub" not in words:
        return ColumnMeaning("something else")
    return ColumnMeaning("plain" if words <= _KNOWN else "near" if named else "vague")


def _waves(words: set[str], ordered: list[str]) -> ColumnMeaning | None:
    sea = bool(words & {"sea", "seas"}) and not words & {"surface", "level"}
    if words & _SPEED or not words & (_WAVE | _SIGNIFICANT | {"swell"}):
        alone = words <= _TOTAL | _HEIGHT | _NEUTRAL | {"sea", "seas"}
        if alone and words & _TOTAL:
            return ColumnMeaning("total" if sea else "vague")
        return ColumnMeaning("a part of the sea") if alone and sea else None
    if words & _WIND or (sea and not words & _TOTAL):
        return ColumnMeaning("a part of the sea")
    named = "hs" in words or (words & _HEIGHT and words & (_WAVE | _SIGNIFICANT))
    if not words <= _KNOWN or not (named or words & _WAVE):
        return ColumnMeaning("near" if named else "vague")
    return ColumnMeaning(
        "total" if words & _TOTAL else "significant" if words & _SIGNIFICANT else "plain"
    )
