"""Telling the kind of a file from its first bytes, whatever it is called, and unpacking it."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from jaxowt._errors import InputError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Source
from jaxowt.tables.formats._binary import is_openfast, open_openfast, open_parquet
from jaxowt.tables.formats._delimited import open_text

_PACKED = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_UNPACKERS = (gzip.GzipFile, bz2.BZ2File, lzma.LZMAFile)
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_UNSUPPORTED = {
    b"\x89HDF": "an HDF5, netCDF or MATLAB file",
    b"CDF\x01": "a netCDF file",
    b"CDF\x02": "a netCDF file",
    b"MATLAB 5": "a MATLAB file",
    b"TDSm": "a TDMS file",
    b'"TOB': "a binary Campbell Scientific file, which CardConvert turns into TOA5",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
    b"version https://git-lfs": "a Git LFS pointer to the real file",
}


@contextmanager
def open_source(path: Path, options: TableOptions) -> Generator[Source]:
    """The file's names and blocks. Failures to read or unpack it become `InputError`s."""
    name = str(path)
    if path.is_dir():
        raise InputError(f"{name} is a folder. Give a file in it.")
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except FileNotFoundError:
            raise InputError(f"{name} does not exist. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(f"{name} cannot be opened: {error.strerror}.") from None
        seekable = file.seekable()
        stream = file if seekable else io.BytesIO(file.read())
        try:
            yield _open(stream, path if seekable else None, name, options, stack)
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError) as error:
            raise InputError(
                f"{name} is damaged, or cut off at byte {stream.seek(0, io.SEEK_END)} ({error}). "
                "Copy or export it again."
            ) from None


def _open(
    stream: IO[bytes], path: Path | None, name: str, options: TableOptions, stack: ExitStack
) -> Source:
    """`path` is None once the stream is no longer the file itself."""
    head = stream.read(4096)
    stream.seek(0)
    for mark, unpack in _PACKED.items():
        if head.startswith(mark) and not isinstance(stream, _UNPACKERS):
            inner = cast(IO[bytes], stack.enter_context(unpack(stream)))
            return _open(inner, None, name, options, stack)
    is_workbook = head.startswith(_OLD_WORKBOOK)
    if head.startswith(b"PK\x03\x04"):
        try:
            archive = stack.enter_context(zipfile.ZipFile(stream))
        except (NotImplementedError, UnicodeDecodeError) as error:  # From a damaged directory.
            raise zipfile.BadZipFile(error) from None
        is_workbook = any(n.startswith("xl/") or n == "content.xml" for n in archive.namelist())
        if not is_workbook:
            return _open(stack.enter_context(_member(archive, name)), None, name, options, stack)
    if is_workbook:
        from jaxowt.tables.formats._workbook import open_workbook

        stream.seek(0)
        return open_workbook(stream.read(), name, options)
    if head.startswith(b"PAR1"):
        return open_parquet(path or stream.read(), name)
    if is_openfast(head):
        return open_openfast(stream, name)
    what = next((what for mark, what in _UNSUPPORTED.items() if head.startswith(mark)), None)
    controls = sum(0 < byte < 9 or 14 <= byte < 26 for byte in head)
    if what is None and controls > len(head) / 50 and head[:2] not in (b"\xff\xfe", b"\xfe\xff"):
        what = None if options.encoding else "a binary file of an unknown kind"
    if what is not None:
        raise InputError(f"{name} is {what}. Give the table as CSV, xlsx or Parquet.")
    return open_text(stream, name, options)


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    files = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if len(files) != 1:
        raise InputError(f"{name} is an archive of {len(files)} files. Unpack it and give one.")
    try:
        return archive.open(files[0])
    except (RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Unpack it first.") from None
