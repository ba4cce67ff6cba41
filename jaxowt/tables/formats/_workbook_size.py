"""The size of an xlsx workbook, from its XML. Its library would take the memory first."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from xml.etree import ElementTree

from jaxowt._errors import InputError
from jaxowt.tables.formats._file import DataFile
from jaxowt.tables.formats._groups import find_sheet
from jaxowt.tables.formats._limits import (
    SHEET_CELLS,
    SPARSE_SHEET_CELLS,
    WHOLE_BYTES,
    check_unpacked,
    unpacked_limit,
)

_CELL = re.compile(rb"""c\s(?:[^<>]{0,200}?\s)??r=["']([A-Z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb"""row\s(?:[^<>]{0,200}?\s)??r=["'](\d{1,10})""")
_CELL_START = re.compile(rb"<(?:\w+:)?c[\s/>]")
_SHARED = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,10})""")


def check_workbook(archive: zipfile.ZipFile, file: DataFile, wanted: str | None) -> None:
    """Refuse a workbook past a limit. With a `wanted` sheet, the others may be of any extent."""
    size = sum(member.file_size for member in archive.infolist())
    limit = min(unpacked_limit(file.size), WHOLE_BYTES)
    check_unpacked(file.name, size, limit)
    try:
        sheets = _sheet_names(archive)
        if wanted is not None and sheets:
            wanted = find_sheet(wanted, list(sheets.values()), file.name)
        lengths: list[int] = []
        for part in sorted(archive.namelist(), key=lambda part: "sharedStrings" not in part):
            sheet = sheets.get(PurePosixPath(part).name)
            if "sharedStrings" in part:
                for piece in _pieces(archive, part, b"si>"):
                    lengths += map(len, re.split(rb"</(?:\w+:)?si>", piece)[:-1])
            elif sheet is None or wanted in (None, sheet):  # Any part may lie about its size.
                name = f"{file.name}, sheet {sheet or part!r}"
                size += _check_sheet(_pieces(archive, part, b"row>"), name, lengths)
                check_unpacked(file.name, size, limit)
    except (RuntimeError, UnicodeDecodeError) as error:  # An unknown method, or a password.
        raise zipfile.BadZipFile(error) from None


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name by the name of its part, in the workbook's order."""
    with suppress(KeyError, ValueError, LookupError, ElementTree.ParseError):
        book, links = (
            ElementTree.fromstring(archive.open(f"xl/{part}").read(1 << 22))
            for part in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        parts = {link.get("Id"): PurePosixPath(link.attrib["Target"]).name for link in links}
        return {
            parts[value]: sheet.attrib["name"]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
    return {}


def _pieces(archive: zipfile.ZipFile, part: str, end: bytes) -> Iterator[bytes]:
    """A megabyte at a time, cut after `end` where there is one."""
    rest = b""
    with archive.open(part) as stream:
        while more := stream.read(1 << 20):
            before, found, rest = (rest + more).rpartition(end)
            if not found and len(rest) > 1 << 22:
                before, rest = rest, b""
            yield before + found
    yield rest


def _check_sheet(pieces: Iterator[bytes], name: str, lengths: list[int]) -> int:
    """The bytes of the shared texts that it uses. An empty cell takes memory as a full one does."""
    rows = columns = filled = texts = 0
    long_texts = max(lengths, default=0) > 100  # Short ones weigh no more than a cell's own XML.
    for piece in pieces:
        if cells := _CELL.findall(piece):
            letters, numbers = zip(*cells, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
            filled += len(cells)
        elif b"v>" in piece or b"is>" in piece:  # Cells may leave their places out.
            counts = [len(_CELL_START.findall(row)) for row in piece.split(b"row>")]
            rows = max([rows + len(counts) - 1, *map(int, _ROW.findall(piece))])
            columns, filled = max(columns, *counts), filled + sum(counts)
        if long_texts:
            texts += sum(lengths[n] for n in map(int, _SHARED.findall(piece)) if n < len(lengths))
        if rows * columns > SHEET_CELLS:
            break
    limit = SHEET_CELLS if 100 * filled > rows * columns else SPARSE_SHEET_CELLS
    if rows * columns > limit:
        raise InputError(
            f"{name}: the cells reach row {rows:,} and column {columns:,}, past the limit of "
            f"{limit:,} cells for a {'sheet' if limit == SHEET_CELLS else 'nearly empty sheet'}. "
            "Delete any stray cells far from the table, or save it as CSV."
        )
    return texts


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
