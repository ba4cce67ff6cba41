"""Rows among the data that are not data: blanks, comments, repeated headers, totals and footers."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
import polars as pl

from jaxowt.tables._cells import is_comment, is_value, kind_of
from jaxowt.tables._source import Block, RowTally
from jaxowt.tables.formats._layout import TableLayout, filled_width, is_decoration

_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittel(wert)?|min(imum)?|max(imum)?"
    r"|count|median|std|stdev)\b.{0,12}",
    re.IGNORECASE,
)
_CUT_OFF = re.compile(r"[-+]?\d+(?! [^\W\d])\b")
_REMARK = re.compile(r"\w+:? \w+ \w|:|\b(end|eof)\b", re.IGNORECASE)
_FOOTER_ROWS = 20


class RowFilter:
    """Drops such rows from blocks of text cells, and notes which."""

    def __init__(self, layout: TableLayout, word: str) -> None:
        self.layout, self.word = layout, word
        self.headers = {tuple(c[: filled_width(c)]) for _, c in layout.above}
        self.comments, self.repeats, self.footers = RowTally(), RowTally(), RowTally()

    def drops(self, line: int, cells: list[str]) -> bool:
        """Whether a row of trimmed cells is blank, a comment or a header once more."""
        if not any(cells):
            return True
        if tuple(cells[: filled_width(cells)]) in self.headers or cells[0] == "TOA5":
            self.repeats.add([line])
            return True
        # A text column may well begin with "#3"; a comment has no values beside it.
        named = self.layout.kinds[0] == "text" and any(map(is_value, cells[1:]))
        ruled = is_decoration(cells) and len(cells) != self.layout.width
        if (is_comment(cells[0]) and not named) or ruled:
            self.comments.add([line])
            return True
        return False

    def could_be_footer(self, cells: list[str]) -> bool:
        filled = [(n, cell) for n, cell in enumerate(cells) if cell]
        position, first = filled[0]
        # A last row that was cut off, as "2024-03-1" or "R807", is no footer.
        if self.layout.width == 1 or kind_of(first) != "text" or _CUT_OFF.match(first):
            return False
        if len(cells) != self.layout.width and self.layout.kinds[0] != "text":
            return True
        lone = len(filled) == 1 and position == 0
        return lone and (self.layout.kinds[0] != "text" or bool(_REMARK.search(first)))

    def is_total(self, cells: list[str]) -> bool:
        """A label such as "Total", in a row that lacks the time or the other labels."""
        pairs = list(zip(cells, self.layout.kinds, strict=False))
        labels = [kind for cell, kind in pairs if _TOTAL.fullmatch(cell)]
        timed = any(kind == "time" == kind_of(cell) for cell, kind in pairs)
        return bool(labels) and not timed and (labels[0] != "text" or self._is_new_label(cells))

    def _is_new_label(self, cells: list[str]) -> bool:
        return any(re.match(r"(?i)(grand |sub)?(total|sum|gesamt)\w{0,2}:?$", c) for c in cells)

    def clean(self, blocks: Iterator[Block], notes: list[str]) -> Iterator[Block]:
        kept = (block for block in map(self._without_extras, blocks) if len(block.lines))
        for block, following in pairwise(chain(kept, [None])):
            assert block is not None
            yield block if following is not None else self._without_footer(block)
        for tally, what in [
            (self.comments, "comments among the data"),
            (self.repeats, "repeats of the header"),
            (self.footers, "totals or text below the data"),
        ]:
            if tally.count:
                notes.append(f"Skipped {what}: {tally.describe(self.word)}.")

    def _without_extras(self, block: Block) -> Block:
        first = block.cells[0].fill_null("").str.strip_chars()
        starts = [cells[0] for cells in self.headers]
        suspect = first.is_in(["", "TOA5", *starts]) | first.str.contains(r"^[#%/!]")
        rows = np.flatnonzero(suspect.to_numpy())
        if not len(rows):
            return block
        keep = np.ones(len(block.lines), bool)
        for row, cells in zip(rows, _trimmed(block, rows), strict=True):
            # In a table of one column, an empty cell is a missing value.
            if any(cells) or len(cells) > 1:
                keep[row] = not self.drops(int(block.lines[row]), cells)
        return select(block, keep)

    def _without_footer(self, block: Block) -> Block:
        keep = np.ones(len(block.lines), bool)
        rows = np.arange(len(keep) - 1, 0, -1)
        if self.layout.width == 1:  # Blank lines at the end are not missing values.
            filled = np.flatnonzero((block.cells[0].str.strip_chars() != "").fill_null(False))
            rows = rows[rows <= filled.max(initial=-1)]
            keep[filled.max(initial=-1) + 1 :] = False
        rows = rows[:_FOOTER_ROWS]
        for row, cells in zip(rows, _trimmed(block, rows), strict=True):
            if not any(cells):
                break
            if not (self.is_total(cells) or self.could_be_footer(cells) or cells[0][:3] == "```"):
                break
            keep[row] = False
            self.footers.add([int(block.lines[row])])
        return select(block, keep)


def select(block: Block, keep: np.ndarray) -> Block:
    if keep.all():
        return block
    mask = pl.Series(keep)
    return Block(block.lines[keep], [cells.filter(mask) for cells in block.cells])


def _trimmed(block: Block, rows: np.ndarray) -> Iterator[list[str]]:
    columns = [
        cells.gather(rows).fill_null("").str.strip_chars().to_list() for cells in block.cells
    ]
    return map(list, zip(*columns, strict=True))
