"""Column names: their units, their repeats, and finding one from what a user typed."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from jaxowt._errors import InputError

_BRACKETED = re.compile(r"[(\[（]([^()\[\]（）]*(?:\([^()]*\)[^()\[\]]*)?)[)\]）]")
_LISTED = 12


def split_unit(name: str) -> tuple[str, str | None]:
    """`Wind speed (m/s)` gives `Wind speed` and `m/s`. The last brackets hold the unit."""
    matches = list(_BRACKETED.finditer(name))
    if not matches:
        return name, None
    last = matches[-1]
    bare = (name[: last.start()] + name[last.end() :]).strip(" _")
    unit = last[1].strip()
    return bare or name, None if unit in ("", "-") else unit


def folded(name: str) -> str:
    """The name without what people type differently: case, blanks and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def distinct_names(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Names for every column, no two alike, and a note for each name that was repeated."""
    result: list[str] = []
    renamed: dict[str, list[str]] = {}
    taken, used = set(names), set()
    for position, written in enumerate(names, start=1):
        name = base = written or f"column {position}"
        copy = 1
        while name in used or (name != written and name in taken):
            copy += 1
            name = f"{base}_{copy}"
        if written and name != written:
            renamed.setdefault(written, []).append(name)
        used.add(name)
        result.append(name)
    notes = [
        f"The name {name!r} is repeated; the later columns are called {', '.join(copies)}."
        for name, copies in renamed.items()
    ]
    return result, notes


def matching_names(wanted: str, names: Sequence[str]) -> list[str]:
    """The exact name; else those that differ in spelling only; else in spelling and unit."""
    if wanted in names:
        return [wanted]
    key = folded(wanted)
    return [name for name in names if folded(name) == key] or [
        name for name in names if folded(split_unit(name)[0]) == key
    ]


def find_name(wanted: str, names: Sequence[str], source: str) -> str:
    """The one column that `wanted` means, or an error that offers the nearest."""
    matches = matching_names(wanted, names)
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = " or ".join(map(repr, matches))
        raise InputError(f"{source}: the column {wanted!r} could be {choices}. Give the full name.")
    spellings = {folded(split_unit(name)[0]): name for name in reversed(names)}
    spellings |= {folded(name): name for name in names}
    key = folded(wanted)
    nearest = difflib.get_close_matches(key, spellings, n=1, cutoff=0.6)
    nearest = nearest or [spelling for spelling in spellings if key and key in spelling]
    if nearest:
        hint = f"Did you mean {spellings[nearest[0]]!r}?"
    else:
        rest = len(names) - _LISTED
        more = f" and {rest} more, which `jaxowt peek` lists" if rest > 0 else ""
        hint = f"The columns are {', '.join(map(repr, names[:_LISTED]))}{more}."
    raise InputError(f"{source} has no column {wanted!r}. {hint}")
