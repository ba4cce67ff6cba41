"""Telling the kind of a file from its first bytes, whatever it is called, and unpacking it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Generator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from jaxowt._errors import InputError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._source import Source
from jaxowt.tables.formats._binary import is_openfast, open_openfast, open_parquet
from jaxowt.tables.formats._bladed import open_bladed
from jaxowt.tables.formats._catman import is_catman, open_catman, with_catman_time
from jaxowt.tables.formats._delimited import open_text
from jaxowt.tables.formats._file import DataFile, members, open_member, open_path
from jaxowt.tables.formats._hawc2 import open_hawc2
from jaxowt.tables.formats._labview import is_labview, open_labview
from jaxowt.tables.formats._limits import check_unpacked, unpacked_limit
from jaxowt.tables.formats._netcdf import is_netcdf, open_netcdf
from jaxowt.tables.formats._tdms import open_tdms

_PACKED = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_MOST_LAYERS = 3
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_HEADER_ENDING = re.compile(r"\.(sel|%\d+)$", re.IGNORECASE)
_HAWC2_HINT = " If it is a HAWC2 result, put its .sel file beside it."
_UNSUPPORTED = {
    b"MATLAB 5": "a MATLAB file",
    b"MATLAB 7": "a MATLAB file",
    b"TDSh": "the index of a TDMS file, whose data are in the .tdms file beside it",
    b"GRIB\0": "a GRIB file, which the Climate Data Store also delivers as NetCDF",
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
def open_source(
    path: Path, options: TableOptions, wanted: Sequence[str] | None = None
) -> Generator[Source]:
    """The file's names and blocks. Failures to read or unpack it become `InputError`s.

    The `wanted` columns choose among the tables of a file that holds several.
    """
    with ExitStack() as stack:
        file = open_path(path, stack)
        try:
            yield _open(file, options, wanted, stack, _MOST_LAYERS)
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError) as error:
            raise InputError(
                f"{file.name} is damaged, or cut off at byte {file.stream.seek(0, io.SEEK_END)} "
                f"({error}). Copy or export it again."
            ) from None


def _open(
    file: DataFile,
    options: TableOptions,
    wanted: Sequence[str] | None,
    stack: ExitStack,
    layers: int,
) -> Source:
    if layers < 0:
        raise InputError(f"{file.name} is packed more than {_MOST_LAYERS} times. Unpack it first.")
    # These come first: their data files have no signature, and may begin with any bytes.
    if source := open_hawc2(file, options) or open_bladed(file, options):
        return source
    head = file.head()
    for mark, unpack in _PACKED.items():
        if re.match(mark, head):
            inner = cast(IO[bytes], stack.enter_context(unpack(file.stream)))
            count, limit = 0, unpacked_limit(file.size)
            while piece := inner.read(1 << 20):  # No header can be trusted for the size.
                check_unpacked(file.name, count := count + len(piece), limit)
            label = re.sub(r"(?i)\.(gz|bz2|xz)$", "", file.label)
            file = file._replace(stream=inner, label=label, path=None)
            return _open(file, options, wanted, stack, layers - 1)
    archive = None
    if head.startswith(b"PK\x03\x04"):
        archive = _archive(file, stack)
        if not any(n.startswith("xl/") or n == "content.xml" for n in archive.namelist()):
            files = _contents(archive, file, stack)
            if len(files) > 1:
                return open_netcdf(files, file.name, options)
            return _open(files[0], options, wanted, stack, layers - 1)
    if archive is not None or head.startswith(_OLD_WORKBOOK):
        from jaxowt.tables.formats._workbook import open_workbook

        return with_catman_time(open_workbook(file, archive, options), options, wanted)
    return _open_unpacked(file, head, options, wanted)


def _open_unpacked(
    file: DataFile, head: bytes, options: TableOptions, wanted: Sequence[str] | None
) -> Source:
    name, hint = file.name, _HAWC2_HINT * file.label.lower().endswith(".dat")
    if head.startswith(b"PAR1"):
        return open_parquet(file, wanted)
    if head.startswith(b"TDSm"):
        return open_tdms(file, options, wanted)
    if is_netcdf(head):
        return open_netcdf([file], name, options)
    if is_openfast(head):
        try:
            return open_openfast(file.stream, name)
        except InputError as error:
            raise InputError(f"{error}{hint}") from None
    what = next((what for mark, what in _UNSUPPORTED.items() if head.startswith(mark)), None)
    if what is not None:
        raise InputError(f"{name} is {what}. Give the table as CSV, xlsx or Parquet.")
    controls = sum(0 < byte < 9 or 14 <= byte < 26 for byte in head)
    marked = options.encoding or head[:2] in (b"\xff\xfe", b"\xfe\xff")
    if controls > len(head) / 50 and not marked:
        raise InputError(
            f"{name} is a binary file of an unknown kind. Give the table as CSV, xlsx or "
            f"Parquet.{hint}"
        )
    if is_labview(head):
        return open_labview(file, options, wanted)
    if is_catman(head):
        return open_catman(file, options, wanted)
    return with_catman_time(open_text(file.stream, name, options), options, wanted)


def _archive(file: DataFile, stack: ExitStack) -> zipfile.ZipFile:
    stream = file.stream if file.path else io.BytesIO(file.whole())
    try:
        archive = stack.enter_context(zipfile.ZipFile(stream))
    except (NotImplementedError, UnicodeDecodeError) as error:  # From a damaged directory.
        raise zipfile.BadZipFile(error) from None
    # Python unpacks no more of a member than the directory says.
    size = sum(member.file_size for member in archive.infolist())
    check_unpacked(file.name, size, unpacked_limit(file.size))
    return archive


def _contents(archive: zipfile.ZipFile, file: DataFile, stack: ExitStack) -> list[DataFile]:
    """The one file to read, or the NetCDF files that a download was split into."""
    names = members(archive)
    grids = [n for n in names if n.lower().endswith((".nc", ".nc4"))]
    headers = [n for n in names if _HEADER_ENDING.search(n)]
    chosen = grids or (headers if len(headers) == 1 else names)
    if len(chosen) != 1 and not grids:
        raise InputError(
            f"{file.name} is an archive of {len(names)} files. Unpack it and give one."
        )
    return [open_member(archive, n, file, stack) for n in chosen]
