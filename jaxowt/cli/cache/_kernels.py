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
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxowt import __version__
from jaxowt._errors import InputError
from jaxowt._kernels import Program, Signature, Skeleton, on_arrays
from jaxowt.cli.cache._descriptions import Indescribable, describe, name_of, rebuild
from jaxowt.stored._arrays import load_arrays, save_arrays

_Options = dict[str, Any] | None  # Of the compiler.

_KIND, _ORDER, _FORMAT = "kernel", "order of kernels", 1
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


@functools.cache
def _fingerprint() -> str:
    """Of all that shapes a kernel, but for its signature."""
    settings = [pair for pair in sorted(os.environ.items()) if pair[0].startswith("JAX_")]
    facts = [
        [pair for pair in settings if "_CACHE_" not in pair[0]],
        [importlib.metadata.version(library) for library in _LIBRARIES],
        jax.default_backend(),
        __version__,
    ]
    digest, package = hashlib.sha256(repr(facts).encode()), Path(__file__).parents[2]
    for source in sorted(package.rglob("*.py")):
        digest.update(source.relative_to(package).as_posix().encode() + source.read_bytes())
    return digest.hexdigest()[:24]


def _folder(root: str) -> Path | None:
    if jax.device_count() > 1:  # A stored program is bound to one device.
        return None
    try:
        folder = Path(root, "kernels", _fingerprint())
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, importlib.metadata.PackageNotFoundError):
        return None
    return folder


def _file_name(function: Callable[..., Any], signature: Signature, options: _Options) -> str:
    name, arguments = name_of(function), signature.arguments
    arrays = [(x.shape, str(x.dtype), x.weak_type) for x in signature.arrays]
    skeleton = describe((arguments.structure, arguments.others))
    identity = json.dumps([name, skeleton, arrays, signature.x64, options])
    return f"{name.partition(':')[2]}-{hashlib.sha256(identity.encode()).hexdigest()[:32]}"


def _compile(path: Path, code: np.ndarray, facts: dict[str, Any]) -> Any:
    # A first run goes through the bytes too, so that JAX's cache sees the same program later.
    with jax.enable_x64(facts["x64"]):
        exported = jax.export.deserialize(bytearray(code.data))

        def call(arrays: list[Any]) -> list[Any]:
            return exported.call(arrays)

        call.__name__ = path.name.partition("-")[0]
        pairs = zip(exported.in_avals, facts["weak"], strict=True)
        shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=weak) for x, weak in pairs]
        return jax.jit(call, compiler_options=facts["options"]).lower(shapes).compile()


def _trace(
    function: Callable[..., Any], signature: Signature, options: _Options, path: Path
) -> Program:
    skeletons = []

    def flat(arrays: list[Any]) -> list[Any]:
        skeleton, results = on_arrays(function, signature.arguments, arrays)
        skeletons.append(skeleton)
        return results

    exported, (results,) = jax.export.export(jax.jit(flat))(signature.shapes), skeletons
    code, weak = (
        np.frombuffer(exported.serialize(), np.uint8),
        [x.weak_type for x in signature.arrays],
    )
    facts: dict[str, Any] = {"x64": signature.x64, "weak": weak, "options": options}
    with contextlib.suppress(InputError, Indescribable):
        facts["results"] = describe((results.structure, results.others, results.has_distributions))
        save_arrays(path, {"code": code}, facts, kind=_KIND, format=_FORMAT)
    return Program(_compile(path, code, facts), results)


def _order_file(first: Path) -> Path:
    return first.with_name(f"{first.name}.order")


class KernelCache:
    """The kernels under the folder `root`, for one run.

    Runs that begin with the same kernel mostly go on alike. So the first one names a list of those
    that followed it last time, and another thread loads them before they are needed.
    """

    def __init__(self, root: str) -> None:
        self._folder = _folder(root)
        self._locks: dict[Path, threading.RLock] = {}
        self._loaded: dict[Path, tuple[Any, Any]] = {}  # A compiled call, and its results' form.
        self._traced: dict[Path, Program] = {}
        self._used: list[Path] = []
        self._expected: list[str] = []
        self._closed = threading.Event()

    def fetch(
        self, function: Callable[..., Any], signature: Signature, options: _Options
    ) -> Program | None:
        """The stored program; or one traced now, and stored."""
        if self._folder is None:
            return None
        try:
            path = self._folder / _file_name(function, signature, options)
        except Indescribable:
            return None
        self._used.append(path)
        if len(self._used) == 1:
            threading.Thread(target=self._load_ahead, args=[path]).start()
        with self._locks.setdefault(path, threading.RLock()):  # Threads share a compilation.
            if path in self._traced:
                return self._traced[path]
            with contextlib.suppress(InputError, Indescribable):
                call, results = self._load(path)
                return Program(call, Skeleton(*rebuild(results)))
            try:
                self._traced[path] = _trace(function, signature, options, path)
            except InputError:
                raise
            except (ValueError, NotImplementedError):  # Not every operation can be exported.
                return None
            return self._traced[path]

    def close(self) -> None:
        """Load no more, and note the order of this run's kernels for the next."""
        self._closed.set()
        names = list(dict.fromkeys(path.name for path in self._used[1:]))
        if names and set(names) != set(self._expected):
            with contextlib.suppress(InputError):
                order = _order_file(self._used[0])
                save_arrays(order, {}, {"names": names}, kind=_ORDER, format=_FORMAT)

    def _load(self, path: Path) -> tuple[Any, Any]:
        if path not in self._loaded:
            arrays, facts, _ = load_arrays(path, kind=_KIND, newest_format=_FORMAT)
            self._loaded[path] = _compile(path, arrays["code"], facts), facts["results"]
        return self._loaded[path]

    def _load_ahead(self, first: Path) -> None:
        with contextlib.suppress(InputError):
            order = load_arrays(_order_file(first), kind=_ORDER, newest_format=_FORMAT)
            self._expected = order.metadata["names"]
        for path in map(first.with_name, self._expected):
            lock = self._locks.setdefault(path, threading.RLock())
            if not self._closed.is_set() and lock.acquire(blocking=False):
                try:
                    with contextlib.suppress(InputError):
                        if path not in self._traced:
                            self._load(path)
                finally:
                    lock.release()
