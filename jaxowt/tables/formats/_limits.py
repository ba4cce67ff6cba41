"""How large a table may be. Each limit is checked before the memory for it is taken."""

from collections.abc import Iterator

from jaxowt._errors import InputError
from jaxowt.tables._source import Block

MOST_VALUES = 2_000_000_000
MOST_COLUMNS = 20_000
LINE_BYTES = 1 << 20
HEADER_BYTES = 1 << 24
"""Of a header that is a file of its own."""
WHOLE_BYTES = 1 << 31
"""Of what must be held whole: a workbook, a pipe, or a packed file that is not read in order."""
SHEET_CELLS = 50_000_000
SPARSE_SHEET_CELLS = 12_000_000
"""Of a sheet in which under 1% of the cells are filled."""

# Measurements pack to a tenth or so. A small file may pack far better, since it is soon read.
_UNPACKED_BYTES, _UNPACKED_RATIO, _MOST_UNPACKED_BYTES = 1 << 28, 100, 1 << 35
_PACKED_VALUES, _VALUES_A_BYTE = 100_000_000, 10


def unpacked_limit(size: int) -> int:
    """The bytes that a packed file of `size` bytes may unpack to."""
    return min(max(_UNPACKED_BYTES, _UNPACKED_RATIO * size), _MOST_UNPACKED_BYTES)


def check_unpacked(name: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"{name} unpacks to more than {limit >> 20:,} MiB, the limit for a file of its size "
            "and kind. If it is a real table, give it as plain CSV, or in parts."
        )


def check_values(name: str, count: int, size: int | None = None) -> None:
    """`size` is that of a file that packs its values, in bytes."""
    limit = MOST_VALUES
    if size is not None:
        limit = min(max(_PACKED_VALUES, _VALUES_A_BYTE * size), limit)
    if count > limit:
        raise InputError(
            f"{name} holds more than {limit:,} values, the limit for a "
            f"{'table' if limit == MOST_VALUES else 'file of its size'}. Give it in parts."
        )


def check_columns(name: str, count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"{name} has {count:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Give one row for each time, and only the columns that are needed."
        )


def limited(blocks: Iterator[Block], name: str, width: int) -> Iterator[Block]:
    """The blocks, while the `width` columns that are kept stay within the limit."""
    rows = 0
    for block in blocks:
        rows += len(block.lines)
        check_values(name, rows * width)
        yield block
