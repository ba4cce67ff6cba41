"""Bytes in and out: refusals that name the file, and writes that finish or leave no trace."""

import codecs
import os
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path

from jaxowt._errors import InputError

_MARKS = (  # The UTF-32 marks begin with the UTF-16 ones.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_name(path: str | os.PathLike[str]) -> None:
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r}: no file's name holds a NUL character. Remove it.")


def read_bytes(path: str | os.PathLike[str], *, limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    check_name(path)
    try:
        with open(path, "rb") as file:
            data = bytearray()  # In pieces: one `read(limit)` would reserve the whole limit.
            while len(data) <= limit and (piece := file.read(1 << 20)):
                data += piece
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB. Check the path.")
    return bytes(data)


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that the first bytes mark or show; UTF-8 where they do neither."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2048]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, source: str) -> str:
    """Unicode text with plain line ends. A legacy code page is refused, since none is marked."""
    encoding = unicode_encoding(data)
    binary = InputError(f"{source}: this is a binary file. Give a plain text file.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if b"\0" in data or not encoding.startswith("utf-8"):
            raise binary from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}: line {line}: byte 0x{error.object[error.start]:02X} is not UTF-8, so the "
            "file is binary or in a legacy code page. Save it as UTF-8 text."
        ) from None
    if "\0" in text:
        raise binary
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: str | os.PathLike[str], *inputs: str | os.PathLike[str] | None) -> None:
    """Refuse, before any long work, an output that cannot be written or is one of the `inputs`."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"{path}: this is a folder. Name a file to write.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: the folder {target.parent} does not exist. Create it first.")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write there. Choose another place.")
    for source in inputs:
        if source and os.path.exists(source) and os.path.exists(path) and target.samefile(source):
            raise InputError(f"{path}: this is an input and would be lost. Choose another name.")


def write_atomically(path: str | os.PathLike[str], data: bytes | str | Iterator[bytes]) -> None:
    """Write the whole file, at once or in pieces, or leave what was there before."""
    check_writable(path)
    data = data.encode() if isinstance(data, str) else data
    pieces = [data] if isinstance(data, bytes) else data
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # Never replace a pipe or a device.
            with open(path, "wb") as file:
                file.writelines(pieces)
            return
        try:
            with open(draft, "wb") as file:
                file.writelines(pieces)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. Choose another place."
        ) from None
