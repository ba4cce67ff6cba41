"""Traced kernels on disk, as `jax.export` writes them, found by function and signature.

JAX's own cache finds machine code by the program's content, so every run would first trace the
program, which is most of a short command's time. What cannot be named, read or written here is
traced as usual.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import json
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxowt import __version__
from jaxowt._errors import InputError
from jaxowt._kernels import Program, Signature, Skeleton, on_arrays
from jaxowt.files._descriptions import Indescribable, describe, name_of, rebuild
from jaxowt.files._stored import load_arrays, save_arrays

_KIND, _FORMAT = "kernel", 1
_LIBRARIES = (
    "jax",
    "jaxlib",
    "equinox",
    "flax",
    "numpy",
    "numpyro",
    "optax",
    "optimistix",
    "scipy",
)
_KEPT_SECONDS = 14 * 86400  # For the kernels of a release that is no longer used.


def _fingerprint() -> str:
    """Of all that shapes a kernel, but for its signature."""
    settings = [pair for pair in sorted(os.environ.items()) if pair[0].startswith("JAX_")]
    facts = [
        [pair for pair in settings if "_CACHE_" not in pair[0]],
        [importlib.metadata.version(library) for library in _LIBRARIES],
        jax.default_backend(),
        __version__,
    ]
    digest, package = hashlib.sha256(repr(facts).encode()), Path(__file__).parents[1]
    for source in sorted(package.rglob("*.py")):
        digest.update(source.relative_to(package).as_posix().encode() + source.read_bytes())
    return digest.hexdigest()[:24]


@functools.cache
def _folder(root: str) -> Path | None:
    if jax.device_count() > 1:  # A stored program is bound to one device.
        return None
    try:
        folder = Path(root, "kernels", _fingerprint())
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, importlib.metadata.PackageNotFoundError):
        return None
    with contextlib.suppress(OSError):
        folder.touch()
        for other in folder.parent.glob("[0-9a-f]" * len(folder.name)):
            if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(other, ignore_errors=True)
    return folder


def _file_name(function: Callable[..., Any], signature: Signature) -> str:
    name, arguments = name_of(function), signature.arguments
    arrays = [(x.shape, str(x.dtype), x.weak_type) for x in signature.arrays]
    identity = [name, describe((arguments.structure, arguments.others)), arrays, signature.x64]
    digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
    return f"{name.partition(':')[2]}-{digest[:32]}"


def _program(code: np.ndarray, results: Skeleton) -> Program:
    # A first run goes through the bytes too, so that JAX's cache sees the same program later.
    return Program(jax.export.deserialize(bytearray(code.data)).call, results)


def _trace(function: Callable[..., Any], signature: Signature, path: Path) -> Program:
    skeletons = []

    def flat(arrays: list[Any]) -> list[Any]:
        skeleton, results = on_arrays(function, signature.arguments, arrays)
        skeletons.append(skeleton)
        return results

    exported, (results,) = jax.export.export(jax.jit(flat))(signature.shapes), skeletons
    code = np.frombuffer(exported.serialize(), np.uint8)
    with contextlib.suppress(InputError, Indescribable):
        metadata = {"results": describe((results.structure, results.others))}
        save_arrays(path, {"code": code}, metadata, kind=_KIND, format=_FORMAT)
    return _program(code, results)


def fetch(root: str, function: Callable[..., Any], signature: Signature) -> Program | None:
    """The program from the cache under `root`; or traced now, and stored."""
    if (folder := _folder(root)) is None:
        return None
    try:
        path = folder / _file_name(function, signature)
    except Indescribable:
        return None
    with contextlib.suppress(InputError, Indescribable):
        stored = load_arrays(path, kind=_KIND, newest_format=_FORMAT)
        return _program(stored.arrays["code"], Skeleton(*rebuild(stored.metadata["results"])))
    try:
        return _trace(function, signature, path)
    except InputError:
        raise
    except (ValueError, NotImplementedError):  # Not every operation can be exported.
        return None
