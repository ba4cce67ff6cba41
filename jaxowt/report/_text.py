"""Numbers and tables as plain text, for the terminal and for pages."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import SupportsFloat

TextTable = tuple[list[str], list[list[str]]]  # The header and the rows.


def printable(text: str) -> str:
    """Text with control characters spelt out, so that users' names cannot steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def amount(value: SupportsFloat) -> str:
    """A cost or a count: whole units with separators, or three digits where it is small."""
    value = float(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def with_error(value: SupportsFloat, error: SupportsFloat) -> str:
    """An amount and its standard error."""
    error = float(error)
    return f"{amount(value)} ± {f'{error:,.0f}' if error >= 10 else f'{error:.2g}'}"


def chance(value: SupportsFloat, error: SupportsFloat | None = None) -> str:
    """A probability in scientific notation, with its standard error if there is one."""
    value = float(value)
    if value <= 0:
        return "0"
    exponent = math.floor(math.log10(float(f"{value:.2e}")))
    digits = f"{value / 10**exponent:.2f}"
    if error is not None:  # Rounded up, so that no sampled figure looks exact.
        digits = f"({digits} ± {math.ceil(100 * float(error) / 10**exponent) / 100:.2f})"
    return f"{digits}e{exponent}" if exponent else digits


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, the others to the right."""
    lines = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
