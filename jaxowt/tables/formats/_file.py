"""An open file, on disk or in an archive, and the way to the files beside it."""

import io
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from jaxowt._errors import InputError
from jaxowt._io import check_name
from jaxowt.tables.formats._limits import WHOLE_BYTES, check_unpacked


class DataFile(NamedTuple):
    stream: IO[bytes]
    name: str
    """As messages name it."""
    label: str
    """Its own name, without a folder or the ending of a packed file."""
    size: int
    """The bytes on disk of the file that holds it."""
    beside: Callable[[str], "DataFile | None"]
    """Opens the file of that name in the same folder, if there is one."""
    path: Path | None = None
    """None unless the stream is the file on disk itself."""

    def head(self, count: int = 4096) -> bytes:
        self.stream.seek(0)
        data = self.stream.read(count)
        self.stream.seek(0)
        return data

    def whole(self) -> bytes:
        check_unpacked(self.name, self.stream.seek(0, io.SEEK_END), WHOLE_BYTES)
        self.stream.seek(0)
        return self.stream.read()


def open_path(path: Path, stack: ExitStack) -> DataFile:
    name = str(path)
    check_name(path)
    if path.is_dir():
        raise InputError(f"{name} is a folder. Give a file in it.")
    try:
        stream = stack.enter_context(path.open("rb"))
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be opened: {error.strerror}.") from None

    def beside(label: str) -> DataFile | None:
        stem, point, ending = label.rpartition(".")
        paths = (path.parent / f"{stem}{point}{end}" for end in (ending, ending.upper()))
        return next((open_path(other, stack) for other in paths if other.is_file()), None)

    if stream.seekable():
        return DataFile(stream, name, path.name, path.stat().st_size, beside, path)
    held = io.BytesIO()
    while piece := stream.read(1 << 20):
        if held.tell() + held.write(piece) > WHOLE_BYTES:
            raise InputError(
                f"{name} gives more than {WHOLE_BYTES >> 20:,} MiB, the limit for a pipe. "
                "Write it to a file first."
            )
    return DataFile(held, name, path.name, held.tell(), beside)


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, without those that macOS adds."""
    names = (n for n in archive.namelist() if not n.endswith("/"))
    return [n for n in names if "__MACOSX" not in n and not n.endswith(".DS_Store")]


def open_member(
    archive: zipfile.ZipFile, member: str, outer: DataFile, stack: ExitStack
) -> DataFile:
    try:
        stream = stack.enter_context(archive.open(member))
    except (RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"{outer.name} cannot be unpacked ({error}). Unpack it first.") from None
    place = PurePosixPath(member)

    def beside(label: str) -> DataFile | None:
        wanted = str(place.parent / label).casefold()
        found = (n for n in archive.namelist() if n.casefold() == wanted)
        return next((open_member(archive, n, outer, stack) for n in found), outer.beside(label))

    name = outer.name if len(members(archive)) == 1 else f"{outer.name}, {member}"
    return DataFile(stream, name, place.name, outer.size, beside)
