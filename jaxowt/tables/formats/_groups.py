"""Choosing among the tables of one file: its sheets, groups of channels or sample rates."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from jaxowt._errors import InputError, NoRowsError, first_few, suggest
from jaxowt.tables._names import distinct_names, find_name, matching_names


class ChannelGroup(NamedTuple):
    """Channels that share their times."""

    label: str
    names: list[str]
    values: float
    """How many it holds, on any scale that the file's groups share."""


def rate_label(step: float) -> str:
    return f"{1 / step:.6g} Hz" if step > 0 else "no rate"


def find_sheet(wanted: str, sheets: list[str], name: str) -> str:
    for sheet in sorted(sheets, key=lambda sheet: sheet != wanted):
        if sheet.strip().casefold() == wanted.strip().casefold():
            return sheet
    with suppress(ValueError):
        if 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
    raise InputError(f"{name} has no sheet {wanted!r}. {suggest(wanted, sheets)}")


def choose_group(
    groups: list[ChannelGroup],
    name: str,
    sheet: str | None,
    wanted: Sequence[str] | None,
    notes: list[str],
) -> int:
    """The group that `--sheet` names, else that of the `wanted` columns, else a far larger one."""
    if not groups:
        raise NoRowsError(name)
    if len(groups) == 1 and sheet is None:
        return 0
    labels = distinct_names([group.label for group in groups])[0]
    if sheet is not None:
        return labels.index(find_sheet(sheet, labels, name))
    if wanted:
        fits = [n for n, g in enumerate(groups) if all(matching_names(w, g.names) for w in wanted)]
        if len(fits) == 1:
            return fits[0]
        for column in wanted:
            find_name(column, list(dict.fromkeys(n for g in groups for n in g.names)), name)
    else:
        most = max(group.values for group in groups)
        fits = [n for n, group in enumerate(groups) if 4 * group.values >= most]

    def listed(chosen: Sequence[int]) -> str:
        return first_few([f"{labels[n]!r} ({first_few(groups[n].names, 4)})" for n in chosen], 8)

    if len(fits) != 1:
        fits = fits or list(range(len(groups)))
        raise InputError(
            f"{name} holds channels that are not one table: {listed(fits)}. "
            f"Choose one group, as in --sheet {labels[fits[0]]!r}."
        )
    others = listed([n for n in range(len(groups)) if n != fits[0]])
    notes.append(f"Read the channels of {labels[fits[0]]!r}; --sheet chooses among {others}.")
    return fits[0]
