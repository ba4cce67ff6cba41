"""The check of the figures that a distribution is made from. Traced ones pass, but for shape."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer

from jaxowt._errors import InputError


def is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(values))


def check_figure(family: str, name: str, value: Any, *, positive: bool, zero: bool = False) -> None:
    """Raise `InputError` unless `value` is finite and, if `positive`, above 0 (or `zero`)."""
    if is_traced(value):
        return
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if not (jnp.issubdtype(array.dtype, jnp.number) or array.dtype == bool):
        raise InputError(f"{family}: {name} is {value!r}. Give a number or an array of numbers.")
    sound = np.abs(array) <= np.finfo(jnp.result_type(float)).max
    if positive:
        sound &= (array >= 0) if zero else (array > 0)
    if not sound.all():
        bound = (" of at least 0" if zero else " above 0") if positive else ""
        raise InputError(f"{family}: {name} is {array[~sound][0]:g}. Give a finite number{bound}.")
