"""The static part of a kernel's arguments or results as JSON data, and back.

Classes and functions go by name. What has no lasting name, such as a closure, is refused.
"""

import enum
import functools
import importlib
import sys
from typing import Any

import equinox as eqx
import jax
from jax.tree_util import PyTreeDef

from jaxowt._field_order import SortedFields, original_class, sorted_class
from jaxowt.study.schema._section import Section

_PACKAGES = ("builtins", "jaxowt", "jax", "equinox", "numpyro", "optax")
_CONTAINERS = {"tuple": tuple, "list": list, "dict": dict}
_SINGLETONS = ("equinox._module._flatten:MISSING", "types:NoneType")


class Indescribable(Exception):
    """The value cannot be told apart from others in a later process."""


def _find(name: str) -> Any:
    module, _, path = name.partition(":")
    if module.partition(".")[0] not in _PACKAGES and name not in _SINGLETONS:
        raise Indescribable(name)
    try:
        found = sys.modules.get(module) or importlib.import_module(module)
        return functools.reduce(getattr, path.split("."), found)
    except (ImportError, AttributeError):
        raise Indescribable(name) from None


def name_of(value: Any) -> str:
    """The name of a class or function at the top of a module, under any decorators."""
    name = f"{getattr(value, '__module__', '')}:{getattr(value, '__qualname__', '')}"
    found = _find(name)
    while found is not value and hasattr(found, "__wrapped__"):
        found = found.__wrapped__
    if found is not value:
        raise Indescribable(name)
    return name


def describe(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, str):
        return value
    if kind is float:
        return {"float": value.hex()}
    if kind in (tuple, list):
        return {kind.__name__: [describe(item) for item in value]}
    if kind is dict:
        return {"dict": [describe(item) for item in value.items()]}
    if kind is PyTreeDef:
        return {"tree": [describe(value.node_data()), describe(value.children())]}
    if isinstance(value, enum.Enum):
        return {"call": [name_of(kind), describe((value.value,))]}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return {"call": [name_of(kind), describe(tuple(value))]}
    if isinstance(value, Section | eqx.Module):
        leaves, structure = jax.tree.flatten(value)
        return {"unflatten": [describe(structure), describe(leaves)]}
    if isinstance(value, type) and hasattr(value, "gather_pytree_data_fields"):
        if not issubclass(value, SortedFields):  # Its fields' order would be this process's own.
            raise Indescribable(value.__name__)
        return {"distribution": name_of(original_class(value))}
    for name in _SINGLETONS:
        if value is _singleton(name):
            return {"name": name}
    name = name_of(value)
    if _find(name) is not value:
        raise Indescribable(name)
    return {"name": name}


@functools.cache
def _singleton(name: str) -> Any:
    try:
        return _find(name)
    except Indescribable:
        return None


def rebuild(description: Any) -> Any:
    """The inverse of `describe`."""
    if not isinstance(description, dict):
        return description
    ((form, content),) = description.items()
    if form == "float":
        return float.fromhex(content)
    if form == "name":
        return _find(content)
    if form == "distribution":
        return sorted_class(_find(content))
    if form in _CONTAINERS:
        return _CONTAINERS[form](map(rebuild, content))
    first, second = map(rebuild, content)
    if form == "tree":
        registry = jax.tree_util.default_registry
        return PyTreeDef.from_node_data_and_children(registry, first, second)
    if form == "unflatten":
        return first.unflatten(second)
    if not (isinstance(kind := _find(first), enum.EnumType) or hasattr(kind, "_fields")):
        raise Indescribable(first)
    return kind(*second)
