"""One column, gathered block by block into a NumPy array of the kind that its cells show."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._cells import (
    CURRENCY,
    FORTRAN_OVERFLOW,
    MISSING_WORDS,
    MONEY_MARKS,
    kind_of,
    shared_unit,
)
from jaxowt.tables._date_order import settle_times
from jaxowt.tables._numbers import (
    blank_codes,
    blank_outlying_codes,
    mark_evidence,
    parse_plain,
    parse_spelt,
)
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Source, quoted
from jaxowt.tables._stamps import NO_TIME, StampReader
from jaxowt.tables._table import Column
from jaxowt.tables._time_names import counts_minutes

_SAMPLE = 200


class ColumnBuilder:
    def __init__(self, name: str, unit: str | None, source: Source, options: TableOptions) -> None:
        self.name, self.unit, self.source, self.options = name, unit, source, options
        self.words = [
            *MISSING_WORDS,
            *(w.strip().lower() for w in options.missing + source.missing),
        ]
        self.kind: str | None = None  # Open until a value is seen.
        self.mark = options.decimal
        self.suffix: str | None = None  # A unit written in every cell.
        self.currencies: set[str] | None = None  # Those in its cells, if these are amounts.
        self.rows = 0
        # A bytearray grows in place, where joining arrays would need the memory twice.
        self.buffer = bytearray()
        self.texts: list[np.ndarray] = []
        self.stamps: StampReader | None = None
        self.offsets: tuple[int, int] | None = None
        self.strays, self.first_stray = 0, (0, "")
        self.infinite = 0
        self.codes: dict[float, int] = {}
        self.notes: list[str] = []

    @property
    def is_clock(self) -> bool:
        return self.kind == "clock" or (self.stamps is not None and self.stamps.is_clock)

    def inspect(self, cells: pl.Series) -> dict[str, tuple[int, int]] | None:
        """Settle the kind, if still open. Returns evidence on a decimal mark that is still open."""
        if self.kind is None:
            self.kind = self._kind(cells)
            if self.kind in ("time", "clock") and cells.dtype == pl.String:
                minutes_first = self.kind == "clock" and self._counts_minutes(cells)
                self.stamps = StampReader(clock=self.kind == "clock", minutes_first=minutes_first)
        if self.kind != "number" or self.mark is not None or cells.dtype != pl.String:
            return None
        marked = self._bare(cells.filter(cells.str.contains("[.,]")))
        for sample in (marked.gather_every(len(marked) // _SAMPLE + 1), marked):
            evidence = mark_evidence(sample)
            if evidence["."][0] or evidence[","][0] or len(marked) <= _SAMPLE:
                break
        return evidence

    def _counts_minutes(self, cells: pl.Series) -> bool:
        """By the header, by a fraction as in 01:30.5, or by 59:59 followed by 00:00."""
        if counts_minutes(self.name, self.unit):
            return True
        turns = cells.str.contains(r"^\s*59:\d\d\s*$") & cells.shift(-1).str.contains(r"^\s*00?:")
        if shown := turns.any() or cells.str.contains(r"^\s*\d+:\d\d([.,]\d|:\d{3})").any():
            self.unit = "mm:ss"
        return shown

    def _kind(self, cells: pl.Series) -> str | None:
        if cells.dtype != pl.String:
            if isinstance(cells.dtype, (pl.Date, pl.Datetime)):
                return "time"
            return "clock" if cells.dtype == pl.Time else "number"
        if self.name in self.options.text_columns:
            return "text"
        # The quick route, since a set of load cases has thousands of such columns.
        few = cells.gather_every(len(cells) // _SAMPLE + 1)
        plain = few.cast(pl.Float64, strict=False).to_numpy()
        if np.isfinite(plain).all() and set(map(kind_of, few)) == {"number"}:
            return "number"
        filled = cells.filter(~self._is_missing(cells))
        sample = filled.gather_every(len(filled) // _SAMPLE + 1).str.strip_chars()
        if sample.str.contains(MONEY_MARKS).any():
            self.currencies = set()
            sample = (amounts := self._bare(sample)).filter(~self._is_missing(amounts))
        self.suffix = shared_unit(sample.to_list())
        if self.suffix is not None:
            self.unit = self.suffix
            return "number"
        spelt = parse_spelt(sample, ",").is_not_null() | parse_spelt(sample, ".").is_not_null()
        kinds = Counter(
            kind if kind in ("time", "clock") else "number" if is_number else "text"
            for kind, is_number in zip(map(kind_of, sample), spelt, strict=True)
        )
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default=None)

    def _bare(self, cells: pl.Series) -> pl.Series:
        if self.currencies is not None:
            cells = cells.str.strip_chars().str.replace_all(MONEY_MARKS, "${1}")
        return cells.str.strip_chars().str.strip_suffix(self.suffix) if self.suffix else cells

    def _is_missing(self, cells: pl.Series) -> pl.Series:
        trimmed = cells.fill_null("").str.strip_chars().str.to_lowercase()
        return trimmed.is_in(self.words) | trimmed.str.contains(FORTRAN_OVERFLOW)

    def add(self, cells: pl.Series) -> None:
        if self.kind == "text":
            gap = self.rows - sum(map(len, self.texts))
            trimmed = cells.fill_null("").str.strip_chars().str.normalize("NFC")
            absent = trimmed.str.to_lowercase().is_in(["nan", *self.words[len(MISSING_WORDS) :]])
            texts = np.where(absent.to_numpy(), "", trimmed.to_numpy())
            self.texts.append(np.concatenate([np.full(gap, "", object), texts]))
        elif self.kind is not None:
            values = self._numbers(cells) if self.kind == "number" else self._times(cells)
            gap = self.rows - len(self.buffer) // 8
            self.buffer += np.full(gap, np.nan if self.kind == "number" else NO_TIME).data
            self.buffer += np.ascontiguousarray(values).data
        self.rows += len(cells)

    def _numbers(self, cells: pl.Series) -> np.ndarray:
        if cells.dtype == pl.Duration:
            cells, self.unit = cells.dt.total_microseconds() / 1e6, "s"
        if cells.dtype != pl.String:
            values = cells.cast(pl.Float64).to_numpy(writable=True)
        else:
            if self.currencies is not None:
                signs = cells.str.extract(CURRENCY, 0).drop_nulls()
                self.currencies |= set(signs.replace({"€": "EUR", "£": "GBP", "$": "USD"}).unique())
            cells, mark = self._bare(cells), self.mark or "."
            parsed = parse_plain(cells, mark)
            if parsed.null_count() > cells.null_count():
                parsed = parse_plain(cells.str.strip_chars(), mark)
            values = parsed.to_numpy(writable=True)
            if len(rows := self._unread(cells, parsed)):
                spelt = parse_spelt(cells.gather(rows), mark)
                values[rows] = spelt.to_numpy()
                self._count_strays(cells, rows[spelt.is_null().to_numpy()])
        if (infinite := np.isinf(values)).any():
            self.infinite += int(infinite.sum())
            values[infinite] = np.nan
        return values

    def _times(self, cells: pl.Series) -> np.ndarray:
        if self.stamps is not None:
            packed = self.stamps.pack(cells)
            self._count_strays(cells, self._unread(cells, packed))
        elif cells.dtype == pl.Time:
            packed = cells.to_physical() // 1000
        else:
            if getattr(cells.dtype, "time_zone", None) and len(known := cells.drop_nulls()):
                ends = known.gather([0, len(known) - 1])
                first, last = (ends.dt.base_utc_offset() + ends.dt.dst_offset()).dt.total_minutes()
                self.offsets = (self.offsets[0] if self.offsets else first, last)
            packed = cells.dt.epoch("us")
        return packed.fill_null(NO_TIME).to_numpy()

    def _unread(self, cells: pl.Series, parsed: pl.Series) -> np.ndarray:
        """The rows that gave no value although they hold something."""
        if parsed.null_count() == cells.null_count():
            return np.empty(0, int)
        rows = np.flatnonzero(parsed.is_null().to_numpy())
        return rows[~self._is_missing(cells.gather(rows)).to_numpy()]

    def _count_strays(self, cells: pl.Series, rows: np.ndarray) -> None:
        if len(rows) and not self.strays:
            self.first_stray = (self.rows + int(rows[0]), cells[int(rows[0])].strip())
        self.strays += len(rows)

    def finish(self, place: Callable[[int], str], clock: np.ndarray | None = None) -> Column:
        """The column. What is wrong with it goes into `problem`, since it may not be needed.

        `clock` is each row's time of day from another column, which can settle the order of dates.
        """
        if self.kind == "text":
            return Column(self.name, self.unit, "text", np.concatenate(self.texts))
        problem = None
        if self.strays:
            row, text = self.first_stray
            what = "a number" if self.kind == "number" else "a valid time"
            more = f", nor are {self.strays - 1} later cells" if self.strays > 1 else ""
            problem = (
                f"{place(row)}: {quoted(text)} in the column {self.name!r} is not {what}{more}. "
                f"Correct it, or give --missing {quoted(text)} if it means no value."
            )
        elif len(signs := sorted(self.currencies or ())) > 1:
            problem = (
                f"{self.source.name}: the column {self.name!r} mixes {' and '.join(signs)}. "
                "Convert the amounts to one currency."
            )
        elif signs:
            self.unit = self.unit or signs[0]
        if self.kind in (None, "number"):
            values = np.frombuffer(self.buffer) if self.kind else np.full(self.rows, np.nan)
            self._blank_codes(values)
            return Column(self.name, self.unit, "number", values, problem)
        packed = np.frombuffer(self.buffer, np.int64)
        if self.stamps is not None and self.stamps.spellings:
            try:
                order, series = self.options.date_order, self.options.time_column != "none"
                self.offsets, notes = settle_times(
                    self.stamps, packed, clock, order, self.name, place, series=series
                )
                self.notes += notes
            except InputError as error:
                packed[:], problem = NO_TIME, str(error)
        values = packed.view("timedelta64[us]" if self.is_clock else "datetime64[us]")
        return Column(self.name, self.unit, "time", values, problem)

    def _blank_codes(self, values: np.ndarray) -> None:
        given = []
        for text in self.options.missing:
            with suppress(ValueError):
                given.append(float(text.replace(",", ".")))
        blank_codes(values, given)
        if self.options.keep_codes:
            return
        if self.source.codes is None:
            self.codes = blank_outlying_codes(values)
        else:
            self.codes = blank_codes(values, self.source.codes.get(self.name, ()))
