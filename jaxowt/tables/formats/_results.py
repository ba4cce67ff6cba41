"""What solvers' results share: a header file, and a file of bare numbers in the shape it gives."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.tables._numbers import parse_spelt
from jaxowt.tables._source import quoted
from jaxowt.tables.formats._chunks import text_chunks
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._limits import HEADER_BYTES

BLOCK_VALUES = 1 << 21
_NO_VALUE = r"(?i)^(\*+|[-+]?(nan|inf|1\.#).*)$"


def header_lines(file: DataFile, encoding: str | None, notes: list[str]) -> list[str]:
    text = b""
    file.stream.seek(0)
    for chunk in text_chunks(file.stream, file.name, encoding, notes):
        if len(text := text + chunk) > HEADER_BYTES:
            raise InputError(
                f"{file.name} is longer than {HEADER_BYTES >> 20} MiB, the limit for a header. "
                "Copy it again."
            )
    return text.decode().split("\n")


def text_values(file: DataFile, skipped: int = 0) -> Iterator[Float[np.ndarray, " values"]]:
    """The numbers below the first `skipped` lines, however they are spread over the lines."""
    line = 1
    file.stream.seek(0)
    for chunk in text_chunks(file.stream, file.name, None, []):
        if line == 1 and skipped:
            chunk, line = chunk.split(b"\n", skipped)[-1], 1 + skipped
        words = pl.Series(chunk.decode().split(), dtype=pl.String)
        numbers = words.cast(pl.Float64, strict=False)
        values = numbers.to_numpy(writable=True)
        if len(odd := np.flatnonzero(numbers.is_null().to_numpy())):  # Fortran's spellings.
            spelt = parse_spelt(words.gather(odd), ".")
            values[odd] = spelt.to_numpy()
            unread = spelt.is_null() & ~words.gather(odd).str.contains(_NO_VALUE)
            if (unread := unread | words.gather(odd).str.contains(",")).any():
                first = int(odd[unread.to_numpy().argmax()])
                counts = np.cumsum([len(row.split()) for row in chunk.decode().split("\n")])
                raise InputError(
                    f"{file.name}, line {line + np.searchsorted(counts, first, 'right')}: "
                    f"{quoted(words[first])} is not a number as the solver writes them. "
                    "Copy the file again."
                )
        yield values
        line += chunk.count(b"\n")


def binary_values(file: DataFile, dtype: np.dtype) -> Iterator[np.ndarray]:
    file.stream.seek(0)
    while data := file.stream.read(BLOCK_VALUES * dtype.itemsize):
        yield np.frombuffer(data, dtype, len(data) // dtype.itemsize)


def in_rows(
    pieces: Iterator[np.ndarray], rows: int | None, width: int, data: str, header: str
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Row numbers from 0, and those rows. `rows` is None if the header leaves it open."""
    done, rest = 0, np.empty(0)
    for piece in pieces:
        values = np.concatenate([rest, piece])
        count = len(values) // width
        if rows is not None and done * width + len(values) > rows * width:
            raise misfit(data, header, rows, width, None)
        if count:
            yield done + np.arange(count), values[: count * width].reshape(count, width)
        done, rest = done + count, values[count * width :]
    if rows is not None and done < rows:
        raise misfit(data, header, rows, width, done * width + len(rest))


def misfit(data: str, header: str, rows: int, width: int, found: int | None) -> InputError:
    """`found` is the number of values in a file that has too few."""
    what = "holds more than" if found is None else f"is cut off after {found:,} values of"
    return InputError(
        f"{data} {what} the {rows:,} rows of {width} values that {header} describes. "
        "Copy both files again, from a run that has finished."
    )


def unrounded(
    written: Float[np.ndarray, " rows"],
    even: Float[np.ndarray, " rows"],
    resolution: float | Float[np.ndarray, " rows"],
) -> Float[np.ndarray, " rows"]:
    """The `even` times, where those `written` differ from them by rounding alone."""
    return np.where(np.abs(written - even) <= resolution, even, written)
