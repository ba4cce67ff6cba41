"""Which columns of a forecast table hold its members."""

import re

from jaxowt._errors import InputError
from jaxowt.tables import Table
from jaxowt.tables._names import folded, split_unit
from jaxowt.tables.quantities._units import PhysicalQuantity
from jaxowt.tables.quantities._weather_columns import several_fit, weather_candidates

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


def columns_by_member(
    table: Table, quantity: PhysicalQuantity, chosen: str | None, *, daily: bool
) -> dict[str, str]:
    """The quantity's column, or its column for each member, as in `wind_1` and `wind_2`.

    With one row a day, that day's maximum is what is wanted.
    """
    option = f"--{quantity.word.split()[0]}-column"
    if chosen is not None:
        names = [name for name in table.names if folded(_stem(name)[0]) == folded(chosen)]
        names = names or [table.column(chosen).name]
    else:
        names = weather_candidates(table, quantity, option, maxima=daily)
    members = {_stem(name)[1]: name for name in names}
    if len(members) < len(names) or len({_stem(name)[0] for name in names}) > 1:
        raise several_fit(table, quantity, names, option)
    return members if len(names) > 1 else {"": names[0]}
