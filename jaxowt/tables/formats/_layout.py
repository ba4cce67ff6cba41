"""Finding the names, the units and the first data row among the top rows of a file or sheet.

The data decide: rows further down show which columns hold values, and the header is what stands
above the first row that looks like them.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxowt.tables._cells import (
    are_statistics,
    are_units,
    is_comment,
    is_time_name,
    is_value,
    kind_of,
    without_comment_mark,
)

_TYPICAL_ROWS = 40
_UNSPLIT = re.compile(r"\t|\d[,;|]|[,;|]-?\d|\d +-?\d")
_RULE = re.compile(r"[-=_+:|*~ ]{3,}|`{3}\w*|\[\w+\]")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed."""


@dataclass
class TableLayout:
    width: int
    start: int | None = None
    """The line of the first data row; None if there is none."""
    header: Row | None = None
    units: list[str] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)
    """Every row before the data."""
    skipped: list[int] = field(default_factory=list)
    """The lines before the data that gave neither names nor units."""
    kinds: list[str] = field(default_factory=list)
    """What most cells of each column look like."""
    values: int = 0
    """The numbers and times in the typical rows."""
    score: float = 0.0
    """How much this looks like a table, to compare separators or sheets."""

    def preamble(self, separator: str = " ") -> tuple[str, ...]:
        """The text of the `skipped` lines."""
        rows = (row.cells for row in self.above if row.line in self.skipped)
        return tuple(separator.join(filter(None, cells)) for cells in rows)


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1]), 0)


def is_decoration(cells: list[str]) -> bool:
    """A ruled line, a code fence or a `[Section]` mark."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(_RULE.fullmatch(cell) for cell in filled)


def find_layout(rows: list[Row], header_line: int | None = None) -> TableLayout:
    rows = [row for row in rows if any(row.cells)]
    body = [
        row
        for row in rows
        if row.line > (header_line or 0)
        and not is_comment(row.cells[0])
        and not is_decoration(row.cells)
    ]
    if not body:
        return TableLayout(width=0)
    tail = body[-_TYPICAL_ROWS:]
    valued = [row for row in tail if any(map(is_value, row.cells))]
    if 4 * len(valued) < len(tail) and not all(row in valued for row in tail[-2:]):
        valued = []  # Text with a number here and there, not a few rows after a preamble.
    votes: Counter[int] = Counter()
    for row in valued or tail:
        votes[len(row.cells)] += 1 + sum(map(is_value, row.cells))
    width = votes.most_common(1)[0][0]
    typical = [row.cells for row in valued or tail if len(row.cells) == width]
    # Titles and export details are padded to the table's width by spreadsheets, but stay sparse.
    fullest = max(sum(map(bool, cells)) for cells in typical)
    if not valued:
        typical = [row.cells for row in body if len(row.cells) == width]
    typical = [cells for cells in typical if 2 * sum(map(bool, cells)) > fullest]
    kinds = [_usual_kind(cells) for cells in zip(*typical, strict=True)]

    layout = TableLayout(width, kinds=kinds)
    first = _first_data_row(body, kinds, typical) if valued else None
    if first is None:  # Only text: the first full row names the columns.
        first = next(n for n, row in enumerate(body) if row.cells in typical)
        first = 0 if header_line is not None else first + 1
    elif first == 0 and header_line is None and _counts(body[0].cells, kinds)[1]:
        commented = _header_rows([row for row in rows if row.line < body[0].line], width, typical)
        first = 0 if commented else 1  # Names that are numbers, such as heights.
    if header_line == 0:
        first = next(n for n, row in enumerate(body) if n >= first or len(row.cells) == width)
    if first >= len(body):
        return layout
    layout.start = body[first].line
    layout.above = [row for row in rows if row.line < layout.start]
    _name_columns(layout, typical, header_line)

    data = [row for row in tail if row.line >= layout.start]
    regular = sum(len(row.cells) == width for row in data) / len(data)
    cells = [cell for row in typical for cell in row if kind_of(cell) != "missing"]
    layout.values = sum(map(is_value, cells))
    named = layout.header is not None and filled_width(layout.header.cells) <= width
    unsplit = sum(kind_of(cell) == "text" and bool(_UNSPLIT.search(cell)) for cell in cells)
    layout.score = regular + (layout.values - unsplit) / max(len(cells), 1) + 0.75 * named
    return layout


def _usual_kind(cells: tuple[str, ...]) -> str:
    counts = Counter(kind for cell in cells if (kind := kind_of(cell)) != "missing")
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="missing")


def _counts(cells: list[str], kinds: list[str]) -> tuple[int, int]:
    """The values and the texts that a row has where values belong."""
    found = [kind_of(c) for c, kind in zip(cells, kinds, strict=False) if kind != "text"]
    return len(found) - found.count("text") - found.count("missing"), found.count("text")


def _first_data_row(body: list[Row], kinds: list[str], typical: list[list[str]]) -> int | None:
    clock = next((n for n, kind in enumerate(kinds) if kind in ("time", "clock")), None)
    usual = sorted(_counts(cells, kinds)[0] for cells in typical)[len(typical) // 2]

    def could_be_data(cells: list[str]) -> bool:
        values, texts = _counts(cells, kinds)
        if clock is not None and clock < len(cells):
            if kind_of(cells[clock]) == kinds[clock]:
                return True
            if not cells[clock] or is_time_name(cells[clock]):
                return False
        return values >= texts and not (texts and (is_time_name(cells[0]) or are_units(cells)))

    def is_clean(cells: list[str]) -> bool:
        values, texts = _counts(cells, kinds)
        full = len(cells) == len(kinds) and 2 * values > usual
        return full and 4 * texts < values and could_be_data(cells)

    def is_header(cells: list[str]) -> bool:
        values, texts = _counts(cells, kinds)
        return len(cells) == len(kinds) and not values and 2 * texts > usual

    clean = (n for n, row in enumerate(body) if is_clean(row.cells))
    first = next(clean, None)
    if first is None:
        return next((n for n, row in enumerate(body) if could_be_data(row.cells)), None)
    # Export details such as "Latitude,54.0" can pass for data, but no header stands above them.
    if not any(is_header(row.cells) for row in body[:first]):
        later = (n for n in range(first + 1, min(first + 30, len(body) - 1)))
        header = next((n for n in later if is_header(body[n].cells)), None)
        if header is not None and (len(kinds) > 1 or body[first].line > 1 + first):
            first = next((n for n in clean if n > header), first)
    while first and could_be_data(body[first - 1].cells):
        first -= 1
    return first


def _unmarked(cells: list[str], width: int) -> list[str]:
    """A header row without the comment mark that may lead it, in its first cell or on its own."""
    if first := without_comment_mark(cells[0]):
        return [first, *cells[1:]]
    return cells[1:] if cells[0] and len(cells) == width + 1 else cells


def _header_rows(above: list[Row], width: int, typical: list[list[str]]) -> list[Row]:
    """The rows just above the data that span its columns, without their comment marks."""
    needed = max(map(filled_width, typical))
    found: list[Row] = []
    for line, written in reversed(above):
        if is_decoration(written):
            continue
        cells = _unmarked(written, width)
        spans = len(cells) >= needed and filled_width(cells) <= width
        if found and not are_units(found[-1].cells):  # The names may be among those found.
            apart = not any(row.line == found[-1].line - 1 for row in above)
            if apart or not spans:
                break
        if spans:
            found.append(Row(line, cells))
        elif not found and len(cells) > 2 and not is_comment(written[0]) and not are_units(cells):
            break  # A header that does not fit, rather than a remark below it.
    return found[::-1]


def _without_remarks(above: list[Row]) -> list[Row]:
    """The rows above the data, less comments that follow a header which is none itself."""
    plain = [n for n, row in enumerate(above) if not is_comment(row.cells[0])]
    if not plain or not all(above[plain[-1]].cells) or len(above[plain[-1]].cells) < 2:
        return above
    header, later = above[plain[-1]], above[plain[-1] + 1 :]
    if any(map(is_value, header.cells)) or not all(
        any(map(is_value, row.cells)) or filled_width(row.cells) < len(header.cells)
        for row in later
    ):
        return above
    return above[: plain[-1] + 1]


def _name_columns(layout: TableLayout, typical: list[list[str]], header_line: int | None) -> None:
    if header_line is None:
        rows = _header_rows(_without_remarks(layout.above), layout.width, typical)
        naming = [row for row in rows if not are_statistics(row.cells)] or rows
        naming = [row for row in naming if not are_units(row.cells)] or naming[:1]
        layout.header = max(naming, key=lambda row: _merit(row, layout), default=None)
    else:
        rows = [row for row in layout.above if row.line >= header_line > 0]
        if rows and rows[0].line == header_line:
            layout.header = Row(header_line, _unmarked(rows[0].cells, layout.width))
    used = set()
    if header := layout.header:
        used.add(header.line)
        others = [row for row in rows if row.line > header.line and not are_statistics(row.cells)]
        earlier = [row for row in rows if row.line < header.line and are_units(row.cells)]
        units = [row for row in others if are_units(row.cells)] + earlier[-1:]
        units += [row for row in others if max(map(len, row.cells)) <= 16]
        if units:
            used.add(units[0].line)
            layout.units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in units[0].cells]
    layout.skipped = [row.line for row in layout.above if row.line not in used]


def _merit(row: Row, layout: TableLayout) -> tuple[int, bool, int]:
    """Names are the row with most different words, and call the time column a time."""
    words = {cell for cell in row.cells if cell and not is_value(cell)}
    timed = any(is_time_name(cell) and not cell.endswith(":") for cell in words)
    # "Site,North" above a narrow table is as full as its header. Descriptions follow a wide one.
    return len(words), timed, row.line if layout.width <= 2 else -row.line
