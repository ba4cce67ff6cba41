"""Stored arrays: safetensors with JSON metadata, a kind, a format version and a checksum."""

import contextlib
import hashlib
import json
import os
from collections.abc import Generator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import safetensors
import safetensors.numpy

from jaxowt import __version__
from jaxowt._errors import InputError
from jaxowt._io import read_bytes, write_atomically

_WRONG_CONTENT = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


class Stored(NamedTuple):
    arrays: dict[str, np.ndarray]
    metadata: dict[str, Any]
    format: int


def _checksum(arrays: Mapping[str, np.ndarray], content: str) -> str:
    digest = hashlib.sha256(content.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def save_arrays(
    path: str | os.PathLike[str],
    arrays: Mapping[str, Any],
    metadata: Mapping[str, Any],
    *,
    kind: str,
    format: int,
) -> None:
    """Store a `kind` of thing, such as a policy, in that kind's `format` version."""
    plain = {name: np.array(array, order="C") for name, array in arrays.items()}
    content = json.dumps(dict(metadata), allow_nan=False)
    header = {"kind": kind, "format": format, "version": __version__, "content": content}
    header["checksum"] = _checksum(plain, content)
    # One entry, since safetensors orders several at random and equal files should be equal bytes.
    write_atomically(path, safetensors.numpy.save(plain, {"jaxowt": json.dumps(header)}))


def load_arrays(
    path: str | os.PathLike[str], *, kind: str, newest_format: int, also: str | None = None
) -> Stored:
    """Read what `save_arrays` wrote, refusing another kind, a newer format and any damage."""
    data = read_bytes(path, limit=1 << 30)
    damaged = InputError(
        f"{path}: not a whole jaxowt {kind}: the file is cut short, damaged or something else. "
        f"Restore it from a copy, or save the {kind} again."
    )
    try:
        arrays = safetensors.numpy.load(data)
        length = int.from_bytes(data[:8], "little")
        header = json.loads(json.loads(data[8 : 8 + length])["__metadata__"]["jaxowt"])
        found, version = header["kind"], int(header["format"])
        whole = header.get("checksum") == _checksum(arrays, header.get("content", ""))
    except (safetensors.SafetensorError, *_WRONG_CONTENT):
        raise damaged from None
    if found not in (kind, also or kind):
        raise InputError(f"{path}: this is a jaxowt {found}. Give a {kind} file.")
    if version > newest_format:
        raise InputError(
            f"{path}: {kind} format {version} is newer than this release reads "
            f"({newest_format}). Upgrade jaxowt."
        )
    if not whole:
        raise damaged
    with unpacking(path, kind):
        return Stored(arrays, dict(json.loads(header["content"])), version)


def named_leaves(tree: Any) -> dict[str, Any]:
    """The arrays of a pytree, each under its dotted path."""
    leaves = jax.tree.leaves_with_path(tree)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}


@contextlib.contextmanager
def unpacking(path: str | os.PathLike[str], kind: str) -> Generator[None]:
    """Refuses a file whose parts do not fit. A checksum shows no more than that it is unchanged."""
    try:
        yield
    except InputError:
        raise
    except _WRONG_CONTENT as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(
            f"{path}: a part of this {kind} is missing or wrong ({cause}). "
            f"Restore it from a copy, or save the {kind} again."
        ) from None


def require(holds: object, part: str) -> None:
    """Within `unpacking`, refuse the file for this `part` unless the condition `holds`."""
    if not holds:
        raise ValueError(part)


def require_axes(
    arrays: Mapping[str, np.ndarray], axes: Mapping[str, str], kinds: str = "f", **sizes: int
) -> dict[str, int]:
    """Within `unpacking`, check each array's named axes, and return the size of each axis.

    An array must be of one of NumPy's dtype `kinds`, not empty, and free of NaN.
    """
    for name, words in axes.items():
        array, names = arrays[name], words.split()
        require(array.dtype.kind in kinds and array.ndim == len(names) and array.size, name)
        require(not np.isnan(array).any(), name)
        for axis, size in zip(names, array.shape, strict=True):
            require(size == (int(axis) if axis.isdigit() else sizes.setdefault(axis, size)), name)
    return sizes
