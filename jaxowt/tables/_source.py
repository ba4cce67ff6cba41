"""What every kind of file is turned into before its cells are interpreted."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl
from jaxtyping import Int


class Block(NamedTuple):
    """Some consecutive rows. Reading block by block keeps the text of a long file out of memory."""

    lines: Int[np.ndarray, " rows"]
    cells: list[pl.Series]


@dataclass
class Source:
    name: str
    kind: str
    names: list[str]
    """Empty where a column has no name."""
    units: list[str]
    blocks: Iterator[Block]
    notes: list[str] = field(default_factory=list)
    """Reading the blocks may add to these."""
    word: str = "line"
    separator: str | None = None
    """None unless the file is text."""
    codes: dict[str, tuple[float, ...]] | None = None
    """By column, the missing-value codes of this kind of file. None if it has no rule."""
    missing: tuple[str, ...] = ()
    """The words for a missing value that this kind of file defines."""
    time: str | None = None
    """The column that this kind of file defines as its time."""
    settled: tuple[str, ...] = ()
    """The conditions of `--where` that the blocks already meet."""
    preamble: tuple[str, ...] = ()
    """The lines above the data that gave neither names nor units."""


class RowTally:
    """Counts rows of some sort and remembers the first few, for one note about them all."""

    def __init__(self) -> None:
        self.count = 0
        self.lines: list[int] = []

    def add(self, lines: list[int]) -> None:
        self.count += len(lines)
        self.lines = sorted(self.lines + lines[:5])[:5]

    def describe(self, word: str) -> str:
        listed = ", ".join(map(str, self.lines))
        more = f" and {self.count - len(self.lines)} more" if self.count > len(self.lines) else ""
        return f"{word}{'s' if self.count > 1 else ''} {listed}{more}"


def quoted(text: str) -> str:
    """A cell for a message: cut short, with control characters spelt out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
