"""Every place where a table may state a column's unit."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from jaxowt.tables._names import folded, split_unit
from jaxowt.tables._table import Column, Table
from jaxowt.tables.quantities._units import PhysicalQuantity, is_unit

_LONGEST = 24  # As in "kilometres per hour".
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_START = re.compile(
    r"(?<![^\W_])(?=[^\W\d_])|(?<=[a-z])(?=[A-Z]|k[NWP])"
    r"|(?i:(?<=speed)|(?<=height)|(?<=power)|(?<=wind)|(?<=spd))(?=[A-Za-z])"
)
_END = re.compile(r"(?<=[^\W_])(?![^\W_]|[/^*]|-[12]\b)|(?<=[a-z]{2})(?=[A-Z]|\d\d)")
_LEVEL = re.compile(r"(?i)\d+(\.\d+)?[ _-]?(m|ft|min(ute)?s?|h(ou)?r?s?)(?![a-z/])(?! ?s\b)")
_REMARKS = re.compile(
    r"(?i)\b(at|above|asl|agl|a?msl|lat|hub|height|mean|average|avg|total|combined|sig(nificant)?"
    r"|hs|hm0|swh|max(imum)?|min(imum)?|swell|gusts?|measured|forecast|sustained|net|gross)\b"
)
_SCALED = re.compile(r"(?i)\d|\bper\b|[/^]|thousand|tenth")


@lru_cache(maxsize=1 << 12)
def unit_spans(text: str) -> tuple[tuple[int, int], ...]:
    """Where the words of a name are units, of whatever quantity. The longest reading counts."""
    text, spans, done = text[:200], [], 0
    ends = [found.start() for found in _END.finditer(text)]
    for start in (found.start() for found in _START.finditer(text)):
        shortest = 2 if text[start - 1 : start].isalnum() else 1
        fits = (end for end in reversed(ends) if shortest <= end - start <= _LONGEST)
        end = next((end for end in fits if start >= done and is_unit(text[start:end])), None)
        if end and (text[start:end].lower() != "in" or end == len(text)):
            spans.append((start, done := end))
    return tuple(spans)


def _in_words(text: str, quantity: PhysicalQuantity, *, foreign: bool) -> Iterator[str]:
    """The units among the words, but not that of a level, as in `wind at 10 m`."""
    for start, end in unit_spans(text):
        unit, before = text[start:end], text[:start]
        if quantity.factor(unit) is None:
            if foreign and len(unit) > 1 and not re.search(r"\d[ _]?$", before):
                yield unit
        elif not re.search(r"(?i)((?<![a-z])at|@)[ _]?[\d.]+[ _]?$", before):
            yield unit


def _in_brackets(text: str, quantity: PhysicalQuantity) -> list[str]:
    """The units in `kn` or `m/s at 10 m`; none in `10 m`; all of it in `Bft` or `0.1 m/s`."""
    if quantity.factor(text) is not None:
        return [text]
    is_length = quantity.factor("m") is not None and not re.search(r"(?i)\bat\b|@", text)
    rest = _REMARKS.sub(" ", text if is_length else _LEVEL.sub(" ", text))
    units = list(_in_words(rest, quantity, foreign=True))
    for unit in units:
        rest = rest.replace(unit, " ", 1)
    unread = _SCALED.search(rest) if units else re.search(r"[\w%°]", rest)
    return [text] if unread else units


def header_units(column: Column, quantity: PhysicalQuantity) -> list[str]:
    """What the name, a row of units or the cells say. It need not be a unit of this quantity."""
    name = unicodedata.normalize("NFKC", column.name).replace("−", "-")
    texts = [text.strip() for text in _BRACKETS.findall(name)]
    apart = [column.unit] if column.unit and column.unit != split_unit(column.name)[1] else []
    bare = _BRACKETS.sub(" ", name).strip()
    units = [unit for text in texts for unit in _in_brackets(text, quantity)]
    if len(bare) > 1 and quantity.factor(bare):
        units.append(bare)
    else:  # A first letter is a symbol: M is a moment, and N a normal force.
        words = list(_in_words(re.sub(r"^\w(?![^\W_])", "x", bare), quantity, foreign=True))
        units += [unit for unit in words if quantity.factor(unit) or bare.endswith(unit)]
    units += [unit for text in apart for unit in _in_brackets(text, quantity)]
    if any(map(quantity.factor, units)):  # Then other brackets hold remarks, such as a mast's name.
        units = [u for u in units if is_unit(u) or unit_spans(u) or u in apart or u == "%"]
    return units


def unit_column(table: Table, column: Column, quantity: PhysicalQuantity) -> Column | None:
    """The column that gives each row's unit: `wind_unit`, or `unit` if it holds such units."""
    position = table.columns.index(column)
    for other in (*table.columns[position + 1 :], *table.columns[:position]):
        found = re.fullmatch(r"(.*?)(units?|uom)\d?", folded(other.name))
        if not found or other.kind != "text":
            continue
        if found[1] and folded(column.name).startswith(found[1]):
            return other
        beside = other in table.columns[position + 1 : position + 2]
        if (beside or not found[1]) and any(map(quantity.factor, set(other.values[:100]))):
            return other
    return None


def preamble_units(table: Table, column: Column, quantity: PhysicalQuantity) -> list[str]:
    """What the lines above the data say, as in `Wind in knots` or `Units: kn, ft`."""
    own = {quantity.word.split()[0], *re.findall(r"[^\W\d_]{2,}", column.name.casefold())[:1]}
    named, general = [], []
    for line in table.preamble:
        line = unicodedata.normalize("NFKC", line)
        for clause in re.split(r"[;,]|\. | and ", line):
            units = [
                clause[start:end]
                for start, end in unit_spans(clause)
                if quantity.factor(clause[start:end])
                and not re.search(r"(\d ?|[^\W_]|['’])$", clause[:start])
            ]
            if any(re.search(rf"(?i)\b{word}", clause) for word in own):
                named += units
            elif re.search(r"(?i)\bunits?\b|\b(values|speeds|heights|data)( are)? in\b", line):
                general += units
    return named or general
