"""Stored arrays: safetensors with JSON metadata, a kind, a format version and a checksum."""

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import safetensors
import safetensors.numpy

from jaxowt import __version__
from jaxowt._errors import InputError
from jaxowt.files._io import read_bytes, write_atomically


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


def load_arrays(path: str | os.PathLike[str], *, kind: str, newest_format: int) -> Stored:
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
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError, AttributeError):
        raise damaged from None
    if found != kind:
        raise InputError(f"{path}: this is a jaxowt {found}. Give a {kind} file.")
    if version > newest_format:
        raise InputError(
            f"{path}: {kind} format {version} is newer than this release reads "
            f"({newest_format}). Upgrade jaxowt."
        )
    if not whole:
        raise damaged
    return Stored(arrays, json.loads(header["content"]), version)
