"""The upkeep of the cache's folder: a bound on its size, and the removal of cut-off entries.

A user may name any folder as the cache, so a file is touched only if it is named as an entry.
"""

import contextlib
import os
import re
import warnings
import zlib
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

MOST_BYTES = 512 << 20
_JAX_ENTRY = r"-[0-9a-f]{64}-cache"  # After the program's name.
_KERNEL = r".+-[0-9a-f]{32}(\.order)?|\.[0-9a-f]{32}\.part"  # Or the draft of a killed run.
_UNREADABLE = r"Error reading persistent compilation cache entry for '(.+?)'"


def _named(folder: Path, pattern: str) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return [
                Path(e) for e in entries if re.fullmatch(pattern, e.name) and not e.is_symlink()
            ]
    except OSError:
        return []


def trim(root: Path, *, jax_entries: bool, most_bytes: int = MOST_BYTES) -> None:
    """Remove the entries that were used longest ago, until the rest fit in `most_bytes`.

    JAX's own limit knows nothing of the kernels, and reads the whole folder for each new entry.
    """
    releases = _named(root / "kernels", "[0-9a-f]{24}")
    paths = [path for folder in releases for path in _named(folder, _KERNEL)]
    paths += _named(root, f".+{_JAX_ENTRY}") if jax_entries else []
    entries = []
    for path in paths:
        with contextlib.suppress(OSError):  # Another run may be at the same work.
            facts = path.stat()
            entries.append((max(facts.st_atime, facts.st_mtime), facts.st_size, path))
    excess = sum(size for _, size, _ in entries) - most_bytes
    for _, size, path in sorted(entries):
        if excess <= 0:
            break
        with contextlib.suppress(OSError):
            path.unlink()
            excess -= size
            if path.parent != root:
                path.parent.rmdir()  # Only once it is empty.


def _remove_cut_off(root: Path, program: str) -> None:
    for path in _named(root, re.escape(program) + _JAX_ENTRY):
        with contextlib.suppress(OSError):
            try:
                zlib.decompress(path.read_bytes())
            except zlib.error:  # Or JAX uses Zstandard here: all of this name are then made anew.
                path.unlink()


@contextlib.contextmanager
def rewriting_cut_off_entries(root: Callable[[], Path | None]) -> Generator[None]:
    """JAX warns of an entry that it cannot read, and compiles, but writes only if none exists."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def heard(message: Warning | str, *rest: Any, **named: Any) -> None:
            if not (unreadable := re.match(_UNREADABLE, str(message))):
                show(message, *rest, **named)
            elif folder := root():
                _remove_cut_off(folder, unreadable[1])

        warnings.filterwarnings("always", _UNREADABLE)
        warnings.showwarning = heard  # ty: ignore[invalid-assignment]
        yield
