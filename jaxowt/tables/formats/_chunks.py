"""A text file in any encoding as a stream of UTF-8 pieces that end where rows end."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from jaxowt._errors import InputError
from jaxowt._io import unicode_encoding
from jaxowt.tables._source import quoted
from jaxowt.tables.formats._limits import LINE_BYTES

BLOCK_BYTES = 1 << 22
_PADDING_BYTES = 1 << 26
_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp1251", "cp1252")


def text_chunks(
    stream: IO[bytes], name: str, encoding: str | None, notes: list[str]
) -> Iterator[bytes]:
    """Whole lines with Unix line ends, never cut inside quotes."""
    pieces = _utf8_pieces(stream, name, encoding)
    pending, line = next(pieces, b"").removeprefix(codecs.BOM_UTF8), 1
    while pending:
        more = next(pieces, b"")
        cut = len(pending)
        if more:
            cut = pending.rfind(b"\n") + 1 or pending.rfind(b"\r", 0, -2) + 1
            if pending.count(b'"', 0, cut) % 2 and len(pending) < 3 * BLOCK_BYTES:
                cut = 0
        chunk, pending = pending[:cut], pending[cut:] + more
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not chunk.isascii():
            chunk = _as_utf8(chunk, name, line, notes).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        if not more:  # Loggers pad with zeros, and DOS ended a file with Ctrl-Z.
            chunk = chunk.rstrip(b"\0\x1a")
        _check_lines(chunk, name, line)
        if not cut and b"\n" not in pending and b"\r" not in pending:  # A line that goes on and on.
            padded = len(pending) < _PADDING_BYTES
            _check_lines(pending.rstrip(b"\0") if padded else pending, name, line)
        if chunk:
            yield chunk if chunk.endswith(b"\n") else chunk + b"\n"
        line += chunk.count(b"\n")


def head_text(head: bytes) -> str:
    """The first bytes of a file as text, well enough to find a format's mark."""
    return head.decode(unicode_encoding(head), "ignore")


def _check_lines(text: bytes, name: str, line: int) -> None:
    start = 0
    while start + LINE_BYTES < len(text):
        end = text.rfind(b"\n", start, start + LINE_BYTES + 1)
        if end < 0:
            line += text.count(b"\n", 0, start)
            raise InputError(
                f"{name}, line {line}: the line is longer than the limit of {LINE_BYTES >> 20} "
                "MiB. Give a table with one row on each line."
            )
        start = end + 1


def _utf8_pieces(stream: IO[bytes], name: str, given: str | None) -> Iterator[bytes]:
    """The bytes as they are, unless the user or the file names another encoding."""
    data = stream.read(BLOCK_BYTES)
    encoding = given or unicode_encoding(data)
    if given is None and encoding.startswith("utf-8"):
        while data:
            yield data
            data = stream.read(BLOCK_BYTES)
        return
    try:
        "".encode(encoding)  # Refuses codecs that are not for text.
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding!r} is unknown. Give one such as utf-8, cp1252 or gb18030."
        ) from None
    line = 1
    while data:
        more = stream.read(BLOCK_BYTES)
        try:
            text = decoder.decode(data, final=not more)
        except UnicodeError as error:
            line += data.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(
                f"{name}, line {line}: the text is cut off, or is not {encoding}. "
                "Save the file as UTF-8, or give its encoding with --encoding."
            ) from None
        yield text.encode(errors="replace")
        data, line = more, line + text.count("\n")


def _as_utf8(chunk: bytes, name: str, line: int, notes: list[str]) -> bytes:
    """Lone foreign bytes, as in °C or größe, are Western. Whole words of them could be anything."""
    if _is_utf8(chunk):
        return chunk
    lines = chunk.split(b"\n")
    for n, text in enumerate(lines):
        if _is_utf8(text):
            continue
        if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", text):
            start = next(n for n, byte in enumerate(text) if byte > 0x7F)
            readings = []
            for page in _CODE_PAGES:
                with suppress(UnicodeError):
                    readings.append(f"--encoding {page} for {text[start:].decode(page)[:8]!r}")
            raise InputError(
                f"{name}, line {line + n}: the text is not UTF-8, and the file does not mark its "
                f"code page. Give {', or '.join(readings) or 'it with --encoding'}."
            )
        if not text.decode(errors="ignore").isascii():  # One code page would garble the rest.
            stray = re.findall("[\udc80-\udcff]", text.decode(errors="surrogateescape"))[0]
            raise InputError(
                f"{name}, line {line + n}: byte 0x{ord(stray) & 0xFF:02X} is not UTF-8, though "
                "other letters of the line are. Type the line again, or give --encoding."
            )
        decoded = text.decode("cp1252")
        lines[n] = decoded.encode()
        if not any(note.startswith("The text is not UTF-8") for note in notes):
            example = re.findall(r"\w{0,12}[^\0-\x7f]\w{0,12}", decoded)[0]
            notes.append(
                f"The text is not UTF-8 and was read as Windows-1252, which gives {quoted(example)}"
                f" in line {line + n}. --encoding overrides this."
            )
    return b"\n".join(lines)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True
