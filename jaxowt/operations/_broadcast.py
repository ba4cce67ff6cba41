"""Shape checks for arguments that may broadcast."""

from typing import Any

import jax
import numpy as np

from jaxowt._errors import InputError


def unless_single(value: Any) -> Any:
    """`None` for one number, which stands for all entries, so that `check_shapes` passes it."""
    leaves = jax.tree.leaves(value)
    return None if len(leaves) == 1 and np.size(leaves[0]) == 1 else value


def check_broadcast(**arrays: Any) -> tuple[int, ...]:
    """The shape that the arrays broadcast to. Raises `InputError` if there is none."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        found = " and ".join(f"{name} has the shape {shape}" for name, shape in shapes.items())
        raise InputError(f"{found}. Give them the same axes.") from None
