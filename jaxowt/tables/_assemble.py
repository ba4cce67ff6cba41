"""From a source's blocks of cells to a `Table`, the same way for every kind of file."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from jaxowt._errors import InputError, NoRowsError
from jaxowt.tables._columns import ColumnBuilder
from jaxowt.tables._names import distinct_names, find_name, split_unit
from jaxowt.tables._numbers import parse_spelt
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Block, Source, quoted
from jaxowt.tables._table import Column, Places, Table, TimeAxis
from jaxowt.tables._time_axis import find_time, time_channels
from jaxowt.tables._time_names import may_give_time
from jaxowt.tables._time_origins import from_step
from jaxowt.tables.formats._rows import select


def assemble(source: Source, options: TableOptions, wanted: Sequence[str] | None) -> Table:
    written = [" ".join(unicodedata.normalize("NFC", name).split()) for name in source.names]
    names, notes = distinct_names(written)
    if not any(written):
        notes.append("The columns have no names and are called 'column 1' and so on.")
    timeless = (options.time_column or "").lower() == "none" and options.time_column not in names
    chosen = None
    if options.time_column and not timeless:
        chosen = find_name(options.time_column, names, source.name)
    needed = set(names if wanted is None else (find_name(n, names, source.name) for n in wanted))
    builders = {
        position: ColumnBuilder(name, _unit(name, unit), source, options)
        for position, (name, unit) in enumerate(zip(names, source.units, strict=True))
    }

    rows, jumps, lines = 0, [], []
    for block in _selected(source, names, options.where):
        cells = {n: _plain(block.cells[n]) for n in builders}
        evidence = {n: builder.inspect(cells[n]) for n, builder in builders.items()}
        _settle_marks(builders, evidence, cells, block, source, notes, needed)
        builders = {
            n: builder
            for n, builder in builders.items()
            if builder.name in needed | {chosen}
            or (not timeless and (builder.kind in ("time", "clock") or may_give_time(builder.name)))
        }
        for n, builder in builders.items():
            builder.add(cells[n])
        starts = np.flatnonzero(np.diff(block.lines, prepend=-1) != 1)
        jumps.append(rows + starts)
        lines.append(block.lines[starts])
        rows += len(block.lines)
    if not rows:
        raise NoRowsError(source.name)

    places = Places(source.name, source.word, np.concatenate(jumps), np.concatenate(lines))
    kept = [builder for n, builder in builders.items() if written[n] or builder.kind is not None]
    clocks = {builder.name: builder.finish(places) for builder in kept if builder.is_clock}
    clock = next((column.values for column in clocks.values()), None)
    columns = [clocks.get(builder.name) or builder.finish(places, clock) for builder in kept]
    time = None if timeless else _time(columns, kept, chosen, source, options.date_order, notes)
    if time is None and not timeless:
        time, note = from_step(source.preamble, rows, options.date_order) or (None, None)
        notes += [note] if note else []
    elif time is not None and chosen is None:
        _check_one_rate(columns, time, source, notes, refuse=wanted is not None)
    if time is not None and time.is_calendar:
        _check_years(time, places)
    notes = [*source.notes, *notes, *_column_notes(kept, columns)]
    return Table(
        source.name, source.kind, rows, tuple(columns), time, tuple(notes), places, source.preamble
    )


def _check_years(time: TimeAxis, places: Places) -> None:
    """Python's dates end here, with a day to spare for a time zone."""
    outside = (time.values < np.datetime64("0001-01-02")) | (
        time.values > np.datetime64("9999-12-31")
    )
    if outside.any():
        row = int(outside.argmax())
        raise InputError(
            f"{places(row)}: {time.values[row].astype('datetime64[D]')} is not a real date. "
            "Correct it, or give --time-column none."
        )


def _unit(name: str, unit: str) -> str | None:
    return unit.strip() if unit.strip() not in ("", "-") else split_unit(name)[1]


def _plain(cells: pl.Series) -> pl.Series:
    as_text = isinstance(cells.dtype, (pl.Categorical, pl.Enum, pl.Null))
    return cells.cast(pl.String) if as_text else cells


def _selected(source: Source, names: list[str], where: tuple[str, ...]) -> Iterator[Block]:
    """The blocks that have rows, cut down to the rows that meet the conditions."""
    conditions = [
        (names.index(find_name(name.strip(), names, source.name)), value.strip())
        for name, value in (condition.split("=", 1) for condition in where)
    ]
    seen: dict[str, None] = {}
    found = False
    for block in source.blocks:
        for position, value in conditions:
            cells = block.cells[position].cast(pl.String).fill_null("").str.strip_chars()
            matches = cells == value
            if (number := parse_spelt(pl.Series([value]), ".")[0]) is not None:
                matches |= (cells.cast(pl.Float64, strict=False) == number).fill_null(False)
            if not found and not matches.any():
                values = cells.unique(maintain_order=True).head(8)
                seen |= {f"{names[position]}={other}": None for other in values}
            block = select(block, matches.to_numpy())
        if len(block.lines):
            found = True
            yield block
    if seen and not found:
        raise InputError(
            f"{source.name} has no row with {' and '.join(map(repr, where))}. "
            f"--where could be {', '.join(map(quoted, list(seen)[:8]))}."
        )


def _settle_marks(
    builders: dict[int, ColumnBuilder],
    evidence: dict[int, dict[str, tuple[int, int]] | None],
    cells: dict[int, pl.Series],
    block: Block,
    source: Source,
    notes: list[str],
    needed: set[str],
) -> None:
    """Give each column its decimal mark: by its own cells, else by the other columns'."""
    doubtful = {}
    for n, found in evidence.items():
        if found and (found["."][0] or found[","][0]):
            builders[n].mark = "." if found["."][0] >= found[","][0] else ","
        elif found and (found["."][1] or found[","][1]):
            doubtful[n] = "." if found["."][1] >= found[","][1] else ","
    known = {builder.mark for builder in builders.values()} - {None}
    for n, mark in doubtful.items():
        builder = builders[n]
        has_mark = cells[n].str.contains(mark, literal=True)
        row = int(has_mark.arg_true()[0])
        # Grouping leaves small numbers bare, whereas fixed decimals give every number the mark.
        always = not cells[n].str.contains(r"^\s*-?[1-9]\d{0,2}\s*$").any()
        if builder.currencies is not None:  # No amount of money has three decimals.
            builder.mark = "," if mark == "." else "."
            notes.append(f"In {builder.name!r}, {quoted(cells[n][row])} has grouped thousands.")
        elif mark in known or (mark == "." and source.separator is None):
            builder.mark = mark
        elif known:
            builder.mark = known.copy().pop()
            notes.append(f"In {builder.name!r}, {quoted(cells[n][row])} has grouped thousands.")
        elif mark == "." and source.separator != ";":
            builder.mark = mark
        elif always and source.separator != ",":
            builder.mark = mark
            notes.append(
                f"In {builder.name!r}, {quoted(cells[n][row])} was read as a decimal, not as "
                "thousands. --decimal overrides this."
            )
        elif builder.name in needed:
            flags = ["--decimal point", "--decimal comma"][:: 1 if mark == "." else -1]
            raise InputError(
                f"{source.name}, {source.word} {block.lines[row]}: {quoted(cells[n][row])} in the "
                f"column {builder.name!r} may have decimals or grouped thousands, and no other "
                f"cell settles it. Give {flags[0]} for decimals, or {flags[1]} for thousands."
            )


def _time(
    columns: list[Column],
    builders: list[ColumnBuilder],
    chosen: str | None,
    source: Source,
    order: str | None,
    notes: list[str],
) -> TimeAxis | None:
    found = find_time(columns, chosen, order)
    if found is None:
        if chosen is not None:
            raise InputError(
                f"{source.name}: the column {chosen!r} holds no dates, times or seconds. "
                "Correct its unit, or choose another with --time-column."
            )
        return None
    axis = found.axis
    for column in columns:
        if column.name in axis.columns and column.problem:
            raise InputError(column.problem)
    if np.isnan(axis.values).all():
        return None
    notes += found.notes
    first = next(n for n, builder in enumerate(builders) if builder.name == axis.columns[0])
    if found.serial:  # The mean of serial numbers would tell nobody anything.
        columns[first] = replace(columns[first], kind="time", values=axis.values)
    if not axis.is_calendar and (stamps := builders[first].stamps) and stamps.may_count_minutes:
        notes.append(
            f"{axis.columns[0]!r} was read as hours and minutes. If it holds minutes and seconds, "
            "add (mm:ss) to its name."
        )
    return replace(axis, offsets=axis.offsets or builders[first].offsets)


def _check_one_rate(
    columns: list[Column], time: TimeAxis, source: Source, notes: list[str], *, refuse: bool
) -> None:
    """Channels of several sample rates each have their own column of times."""
    channels = time_channels(columns)
    differ = any(not np.array_equal(c.values, channels[0].values, True) for c in channels)
    if differ and time.columns == (channels[0].name,):
        listed = " and ".join(repr(channel.name) for channel in channels[:4])
        notes.append(f"The times in {listed} differ. Name the signal's own with --time-column.")
        if refuse:
            raise InputError(f"{source.name}: {notes[-1]}")


def _column_notes(builders: list[ColumnBuilder], columns: list[Column]) -> Iterator[str]:
    for builder, column in zip(builders, columns, strict=True):
        yield from builder.notes
        if column.problem:
            yield column.problem
    for code in dict.fromkeys(code for builder in builders for code in builder.codes):
        counts = {
            builder.name: builder.codes[code] for builder in builders if code in builder.codes
        }
        yield f"{code:g} was read as missing in {_listed(counts)}. --keep-codes keeps it."
    if counts := {builder.name: builder.infinite for builder in builders if builder.infinite}:
        yield f"Infinite values were read as missing in {_listed(counts)}."


def _listed(counts: dict[str, int]) -> str:
    listed = ", ".join(f"{name!r} ({count})" for name, count in list(counts.items())[:6])
    return listed + (f" and {len(counts) - 6} more columns" if len(counts) > 6 else "")
