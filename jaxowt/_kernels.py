"""`kernel`: `jax.jit` over a function's arrays, in a form that a cache can supply untraced."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import jax
import numpy as np
from jax.core import Tracer

from jaxowt import _cache_slot
from jaxowt._field_order import is_distribution, with_original_classes, with_sorted_fields

_P = ParamSpec("_P")
_T = TypeVar("_T")


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Skeleton:
    """A pytree without its arrays, whose order is the same in every process."""

    structure: Any
    others: tuple[tuple[int, Any], ...]  # The leaves that are no arrays, with their places.
    has_distributions: bool
    kinds: tuple[type, ...] = dataclasses.field(init=False)  # So that 1, 1.0 and True differ.

    def __post_init__(self) -> None:
        object.__setattr__(self, "kinds", tuple(type(value) for _, value in self.others))

    def filled(self, arrays: list[Any]) -> Any:
        leaves = list(arrays)
        for place, value in self.others:
            leaves.insert(place, value)
        tree = self.structure.unflatten(leaves)
        return with_original_classes(tree) if self.has_distributions else tree


class Signature(NamedTuple):
    """All that the program of a given function depends on."""

    arguments: Skeleton
    arrays: tuple[Any, ...]  # Their abstract values.
    x64: bool

    @property
    def shapes(self) -> list[jax.ShapeDtypeStruct]:
        return [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in self.arrays]


class Program(NamedTuple):
    """A function as it was compiled for one signature."""

    call: Callable[[list[Any]], list[Any]]
    results: Skeleton


def _split(tree: Any) -> tuple[Skeleton, list[Any]]:
    leaves, structure = jax.tree.flatten(tree, is_leaf=is_distribution)
    if has_distributions := any(map(is_distribution, leaves)):
        leaves, structure = jax.tree.flatten(with_sorted_fields(tree))
    arrays, others = [], []
    for place, leaf in enumerate(leaves):
        if isinstance(leaf, (jax.Array, np.ndarray, np.number, np.bool_)):
            arrays.append(leaf)
        else:
            others.append((place, leaf))
    return Skeleton(structure, tuple(others), has_distributions), arrays


def on_arrays(
    function: Callable[..., Any], arguments: Skeleton, arrays: list[Any]
) -> tuple[Skeleton, list[Any]]:
    """`function`, from and to the two parts of a pytree."""
    positional, named = arguments.filled(arrays)
    return _split(function(*positional, **named))


def _compiled(function: Callable[_P, _T], options: dict[str, Any] | None) -> Callable[_P, _T]:
    def flat(arguments: Skeleton, arrays: list[Any]) -> tuple[Skeleton, list[Any]]:
        return on_arrays(function, arguments, arrays)

    flat.__name__ = getattr(function, "__name__", "kernel")  # For logs and profiles.
    nested = jax.jit(flat)
    outermost = jax.jit(flat, compiler_options=options) if options else nested
    programs: dict[Signature, Program | None] = {}

    @functools.wraps(function)
    def call(*positional: _P.args, **named: _P.kwargs) -> _T:
        arguments, arrays = _split((positional, named))
        traced = any(isinstance(x, Tracer) for x in arrays)
        if not traced and (fetch := _cache_slot.fetch):
            x64 = jax.config.read("jax_enable_x64")
            signature = Signature(arguments, tuple(map(jax.typeof, arrays)), x64)
            if signature not in programs:
                programs[signature] = fetch(function, signature, options)
            if program := programs[signature]:
                return program.results.filled(program.call(arrays))
        # JAX takes compiler options for a whole program only.
        results, arrays = (nested if traced else outermost)(arguments, arrays)
        return results.filled(arrays)

    return call


def kernel(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Compile `function`. As under `equinox.filter_jit`, arrays are traced and all else is static.

    The function must depend on its arguments and on the package's source alone.
    """
    return _compiled(function, None)


def quick_kernel(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For loops over simulated lives, which then compile four times as fast and run no slower."""
    return _compiled(function, {"xla_backend_optimization_level": 1})
