"""Whether 01/02/03 has the day, the month or the year first: by evidence, or not at all."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Int, Shaped

from jaxowt._errors import InputError
from jaxowt.tables._stamps import DAY, NO_TIME, StampReader, spelling_of, unpack

_ORDERS = ("day-first", "month-first", "year-first")
_CHUNK = 1 << 20


def settle_times(
    reader: StampReader,
    packed: Int[np.ndarray, " rows"],
    clock: Shaped[np.ndarray, " rows"] | None,
    given: str | None,
    column: str,
    place: Callable[[int], str],
    *,
    series: bool = True,
) -> tuple[tuple[int, int] | None, list[str]]:
    """Unpack a column's times in place. Returns the offsets of its ends, and notes.

    Only in a `series` can the steps between rows show the order: records come at any interval.
    """
    evidence = packed
    if clock is not None:
        evidence = np.where(np.isnat(clock), NO_TIME, packed + clock.view(np.int64) % DAY)
    order, note = _settle_order(reader, evidence, given, column, place, series)
    offsets, known = reader.offsets, packed >= 0
    ends = packed[[np.argmax(known), len(packed) - 1 - np.argmax(known[::-1])]]
    first, last = (offsets[max(n, 0)] for n in spelling_of(ends))
    if odd := [n for n, offset in enumerate(offsets) if (offset is None) != (first is None)]:
        raise InputError(
            f"{place(int(np.argmax(spelling_of(packed) == odd[0])))}: the column {column!r} "
            "mixes times with and without a UTC offset. Write them all in one way."
        )
    unpack(packed, reader.midnights(order))
    return None if first is None or last is None else (first, last), [note] if note else []


def _settle_order(
    reader: StampReader,
    packed: Int[np.ndarray, " rows"],
    given: str | None,
    column: str,
    place: Callable[[int], str],
    series: bool,
) -> tuple[str, str | None]:
    """The order, and a note if it rests on more than the calendar."""
    readings = {order: reader.midnights(order) for order in ([given] if given else _ORDERS)}
    dates = reader.dates

    def at(spelling: int) -> str:
        row = int(np.argmax(spelling_of(packed) == spelling))
        return f"{place(row)}: the date {dates[spelling]!r} in the column {column!r}"

    possible = [order for order, midnights in readings.items() if None not in midnights]
    if not possible:
        order = min(readings, key=lambda order: readings[order].count(None))
        fix = f"Check --{given}." if given else "Write all dates in one order."
        how = "as asked" if given else "like the others"
        raise InputError(f"{at(readings[order].index(None))} cannot be {order} {how}. {fix}")
    first, *others = possible
    possible = [first, *(order for order in others if readings[order] != readings[first])]
    if len(possible) == 1:
        return first, None

    scores = {order: series and _continuity(packed, readings[order]) for order in possible}
    best = [order for order in possible if scores[order] == max(scores.values())]
    reason = "only then do the rows run on from one day to the next"
    if len(best) > 1 and "year-first" in best and "-" not in dates[0]:
        best.remove("year-first")
        reason = "a short year comes last in such dates"
    if len(best) > 1 and "day-first" in best and all("." in text for text in dates):
        best, reason = ["day-first"], "dates with points are written so"
    if len(best) == 1:
        flags = " or ".join(f"--{order}" for order in possible if order != best[0])
        how = best[0].replace("-", " ")
        return best[0], f"Dates in {column!r} were read {how}: {reason}. {flags} overrides this."
    differing = next(
        n for n in range(len(dates)) if len({readings[order][n] for order in best}) > 1
    )
    flags = " or ".join(f"--{order}" for order in best)
    raise InputError(f"{at(differing)} is ambiguous, and no other row settles it. Give {flags}.")


def _continuity(packed: Int[np.ndarray, " rows"], midnights: list[int | None]) -> int:
    """Higher for a reading under which a change of date is a step like any other."""
    inside, across = [], []
    for start in range(0, len(packed), _CHUNK):
        part = packed[start : start + _CHUNK + 1]
        part = part[part >= 0]
        changes = np.diff(spelling_of(part)) != 0
        unpack(part, midnights)
        steps = np.abs(np.diff(part))
        inside.append(steps[~changes & (steps > 0)][:1000])
        across.append(steps[changes & (steps > 0)])
    inside, across = np.concatenate(inside), np.concatenate(across)
    if len(inside) or np.any(across < DAY):
        return 2 * int(np.count_nonzero(across < DAY))
    # A row a day or a month: both readings are regular until a month or a year ends.
    return int(len(across) > 0 and across.max() <= 5 * np.median(across))
