"""Binary tables, whose columns are already typed: Parquet and OpenFAST's `.outb`."""

import struct
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import polars as pl

from jaxowt._errors import InputError
from jaxowt.tables._source import Block, Source
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._limits import check_values

_BLOCK_CELLS = 1 << 21
_PACKED_TIME, _UNPACKED, _NAME_LENGTH_GIVEN = 1, 3, 4


def open_parquet(data: DataFile, wanted: Sequence[str] | None) -> Source:
    file, name = data.path or data.whole(), data.name

    def broken(error: BaseException) -> InputError:
        size = len(file) if isinstance(file, bytes) else file.stat().st_size
        return InputError(
            f"{name} is a Parquet file that is damaged, or cut off at byte {size} "
            f"({str(error).splitlines()[0]}). Copy or export it again."
        )

    failures = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
    try:
        # An absolute path without globbing is never taken for an address or a pattern.
        scan = pl.scan_parquet(file if isinstance(file, bytes) else file.resolve(), glob=False)
        schema = scan.collect_schema()
        count = scan.select(pl.len()).collect().item()
    except failures as error:
        raise broken(error) from None
    unfit = [n for n, dtype in schema.items() if dtype.is_nested() or dtype == pl.Binary]
    names = [n for n in schema if n not in unfit]
    if not names:
        raise InputError(f"{name} has no column of numbers, times or text. Export it flattened.")
    check_values(name, count * (len(names) if wanted is None else len(wanted)), data.size)

    def blocks() -> Iterator[Block]:
        step = max(_BLOCK_CELLS // len(names), 1 << 16)
        for start in range(0, count, step):
            try:
                frame = scan.slice(start, step).collect()
            except failures as error:
                raise broken(error) from None
            yield Block(start + 1 + np.arange(frame.height), [frame[n] for n in names])

    notes = [f"Left out columns of lists or bytes: {', '.join(map(repr, unfit))}."] if unfit else []
    return Source(name, "Parquet", names, [""] * len(names), blocks(), notes, word="row")


def is_openfast(head: bytes) -> bool:
    """The format has no signature, only a number from 1 to 4 in its first two bytes."""
    return len(head) >= 2 and head[0] in (1, 2, 3, 4) and head[1] == 0


def open_openfast(stream: IO[bytes], name: str) -> Source:
    def take(size: int, what: str) -> bytes:
        data = b""
        while len(data) < size:  # In steps, since a damaged header can claim any size.
            more = stream.read(min(size - len(data), 1 << 26))
            if not more:
                raise InputError(
                    f"{name} is cut off at byte {stream.tell()}, in {what}. "
                    "Copy it again, or let the simulation finish."
                )
            data += more
        return data

    def numbers(form: str, what: str = "its header") -> tuple:
        return struct.unpack("<" + form, take(struct.calcsize("<" + form), what))

    (form,) = numbers("h")
    (length,) = numbers("h") if form == _NAME_LENGTH_GIVEN else (10,)
    channels, steps, first, second = numbers("iidd")
    damaged = InputError(
        f"{name} starts like OpenFAST binary output, but its header is damaged "
        f"({channels} channels, {steps} time steps). Copy it again."
    )
    if not (0 < channels < 1_000_000 and steps >= 0 and 0 < length < 1000):
        raise damaged
    scale, offset = np.ones(channels), np.zeros(channels)
    if form != _UNPACKED:
        scale, offset = np.array(numbers(f"{2 * channels}f", "its scales")).reshape(2, channels)
    take(numbers("i")[0], "its description")
    labels = take(2 * (channels + 1) * length, "its channel names").decode("latin-1")
    names = [labels[n : n + length].strip(" \0") for n in range(0, len(labels), length)]
    if not names[0].isprintable() or not np.all(scale) or (form == _PACKED_TIME and not first):
        raise damaged
    packed = np.frombuffer(take(4 * steps, "its times"), "<i4") if form == _PACKED_TIME else None
    dtype = np.dtype("<f8" if form == _UNPACKED else "<i2")

    def blocks() -> Iterator[Block]:
        size, step = channels * dtype.itemsize, max(_BLOCK_CELLS // channels, 1)
        for start in range(0, steps, step):
            rows = np.arange(start, min(start + step, steps))
            data = stream.read(len(rows) * size)
            if len(data) < len(rows) * size:
                take(1, f"time step {start + len(data) // size + 1} of {steps}")
            values = (np.frombuffer(data, dtype).reshape(-1, channels) - offset) / scale
            time = first + second * rows if packed is None else (packed[rows] - second) / first
            yield Block(rows + 1, [pl.Series(column) for column in (time, *values.T)])

    units = [unit.removeprefix("(").removesuffix(")") for unit in names[channels + 1 :]]
    kind = "OpenFAST binary output"
    return Source(name, kind, names[: channels + 1], units, blocks(), word="time step", codes={})
