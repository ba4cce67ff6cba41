"""NumPyro distributions whose fields have the same order in every process.

NumPyro flattens a distribution in the order of its fields' hashes, which Python seeds anew in each
process. A program stored by one would take the scale for the location in the next.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax


class SortedFields:
    """Sorts the fields of a distribution that has it before `Distribution` among its bases."""

    @classmethod
    def gather_pytree_data_fields(cls) -> tuple[str, ...]:
        """NumPyro's list of traced fields.

        Returns:
            Their names, sorted.
        """
        distribution: Any = super()
        return tuple(sorted(distribution.gather_pytree_data_fields()))

    @classmethod
    def gather_pytree_aux_fields(cls) -> tuple[str, ...]:
        """NumPyro's list of static fields.

        Returns:
            Their names, sorted.
        """
        distribution: Any = super()
        return tuple(sorted(distribution.gather_pytree_aux_fields()))


def is_distribution(value: Any) -> bool:
    """Told without importing NumPyro, which some commands do without."""
    return hasattr(type(value), "gather_pytree_data_fields")


@functools.cache
def sorted_class(kind: Any) -> Any:
    """A subclass of a distribution's class that sorts its fields, unless the class does."""
    if issubclass(kind, SortedFields):
        return kind
    return type(kind)(kind.__name__, (SortedFields, kind), {"_original_class": kind})


def original_class(kind: Any) -> Any:
    """The inverse of `sorted_class`."""
    return vars(kind).get("_original_class", kind)


def with_sorted_fields(tree: Any) -> Any:
    """`tree`, with every distribution in it, at any depth, of its `sorted_class`."""
    return _with_classes(tree, sorted_class)


def with_original_classes(tree: Any) -> Any:
    """The inverse of `with_sorted_fields`."""
    return _with_classes(tree, original_class)


def _with_classes(tree: Any, change: Callable[[Any], Any]) -> Any:
    def converted(node: Any) -> Any:
        if not is_distribution(node):
            return node
        copy, fields = object.__new__(change(type(node))), dict(vars(node))
        for name in fields.keys() & node.gather_pytree_data_fields():
            fields[name] = _with_classes(fields[name], change)
        vars(copy).update(fields)
        return copy

    return jax.tree.map(converted, tree, is_leaf=is_distribution)
