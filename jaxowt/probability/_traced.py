"""A user's function as a pytree, so that a new closure does not mean a new compilation.

`jit` knows a function by its identity. A fresh lambda then compiles again, and an old one whose
global has changed gives a stale answer. Here the function is traced on each call, which takes
about a millisecond. Its operations become the static part and its numbers the leaves.

Only `jax.extend.core` can turn a Python number into an input, or give the large constants
that lowering leaves out. No other module reads a jaxpr.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jaxtyping import Array

# These hold derivative rules, which are new objects on every trace. The function they belong to
# is in the signature, and it determines its derivative.
_RULES = frozenset({"jvp_jaxpr_fun", "fwd_jaxpr_thunk", "bwd", "out_trees"})


class _Operations:
    """A jaxpr that equals any other with the same operations."""

    def __init__(self, jaxpr: core.Jaxpr) -> None:
        self.jaxpr = jaxpr
        self.signature = _signature(jaxpr)
        self.hash = hash(self.signature)

    def __hash__(self) -> int:
        return self.hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Operations) and self.signature == other.signature


class Traced(eqx.Module):
    """A function of arrays with one result. What it closed over is in `numbers`."""

    operations: _Operations = eqx.field(static=True)
    numbers: tuple[Any, ...]

    def __call__(self, *arguments: Array) -> Array:
        jaxpr = self.operations.jaxpr
        slots: list[Any] = jaxpr.invars[len(self.numbers) :]
        typed = [
            value.astype(slot.aval.dtype) for value, slot in zip(arguments, slots, strict=True)
        ]
        return core.jaxpr_as_fun(core.ClosedJaxpr(jaxpr, ()))(*self.numbers, *typed)[0]


def trace(function: Callable[..., Array], *arguments: jax.ShapeDtypeStruct) -> Traced:
    """Trace `function`, and lift its constants and floating-point literals out of it."""
    closed = jax.make_jaxpr(lambda *values: function(*values))(*arguments)
    inputs, numbers = list(closed.jaxpr.constvars), list(closed.consts)

    def lift(atom: Any) -> Any:
        if isinstance(atom, core.Var) or _is_key(atom.val):
            return atom
        if not atom.aval.shape and not jnp.issubdtype(atom.aval.dtype, jnp.floating):
            return atom  # A whole number may be a loop's length or an index.
        inputs.append(core.Var(atom.aval))
        numbers.append(np.asarray(atom.val, atom.aval.dtype))
        return inputs[-1]

    equations = [eqn.replace(invars=[lift(atom) for atom in eqn.invars]) for eqn in closed.eqns]
    jaxpr = closed.jaxpr.replace(
        constvars=[], invars=[*inputs, *closed.jaxpr.invars], eqns=equations
    )
    return Traced(_Operations(jaxpr), tuple(numbers))


def constants(jaxpr: Any) -> Iterator[np.ndarray]:
    """The numbers in a jaxpr and in those inside it, whether closed over or literal."""
    if isinstance(jaxpr, core.ClosedJaxpr):
        yield from map(_as_array, jaxpr.consts)
        jaxpr = jaxpr.jaxpr
    atoms = [*(atom for eqn in jaxpr.eqns for atom in eqn.invars), *jaxpr.outvars]
    yield from (_as_array(atom.val) for atom in atoms if isinstance(atom, core.Literal))
    for item in jax.tree.leaves([list(eqn.params.values()) for eqn in jaxpr.eqns]):
        if isinstance(item, core.ClosedJaxpr | core.Jaxpr):
            yield from constants(item)


def _is_key(value: Any) -> bool:
    return isinstance(value, jax.Array) and jnp.issubdtype(value.dtype, jax.dtypes.prng_key)


def _as_array(value: Any) -> np.ndarray:
    return np.asarray(jax.random.key_data(value) if _is_key(value) else value)


def _signature(item: Any) -> Hashable:
    """A value that is equal for two jaxprs, or parameters, only if they compute the same."""
    if isinstance(item, core.ClosedJaxpr):  # Newer releases of JAX have one class for both.
        return _jaxpr_signature(item.jaxpr), _signature(item.consts)
    if isinstance(item, core.Jaxpr):
        return _jaxpr_signature(item)
    if isinstance(item, tuple | list):
        return tuple(_signature(part) for part in item)
    if _is_key(item):
        return str(item.dtype), _signature(_as_array(item))
    if hasattr(item, "__array__") and not isinstance(item, type):
        array = np.asarray(item)
        return array.shape, array.dtype.name, array.tobytes()
    try:
        hash(item)
    except TypeError:
        return object()  # Equal to nothing: compile again rather than risk a wrong match.
    return item


def _jaxpr_signature(jaxpr: core.Jaxpr) -> Hashable:
    places: dict[core.Var, int] = {}

    def name(atom: Any) -> Hashable:
        if isinstance(atom, core.Literal):
            return "literal", _signature(_as_array(atom.val)), atom.aval
        return places.setdefault(atom, len(places)), atom.aval

    inputs = tuple(map(name, [*jaxpr.constvars, *jaxpr.invars]))
    equations = tuple(
        (
            eqn.primitive,
            tuple(map(name, eqn.invars)),
            tuple(map(name, eqn.outvars)),
            tuple((key, _signature(item)) for key, item in eqn.params.items() if key not in _RULES),
        )
        for eqn in jaxpr.eqns
    )
    return inputs, equations, tuple(map(name, jaxpr.outvars))
