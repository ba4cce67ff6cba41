"""The check of array shapes at public entries. Shapes are static, so it works under `jit` too."""

from typing import Any

import numpy as np

from jaxowt._errors import InputError


def check_shapes(**arguments: tuple[Any, str]) -> dict[str, int]:
    """Raise `InputError` unless each argument has its axes.

    Args:
        **arguments: By the argument's name, its array and its axes as jaxtyping writes them, such
            as `"rows 3"`. A name has one size in all arguments, `...` stands for any axes, and
            `""` is a scalar. An argument that is `None` is passed over.

    Returns:
        The size of each named axis.
    """
    import chex  # It imports JAX, which the readers of tables do without.

    sizes: dict[str, int] = {}
    for name, (array, text) in arguments.items():
        if array is None:
            continue
        shape, axes = _shape(name, array), text.split()
        wanted = [... if x == "..." else int(x) if x.isdigit() else sizes.get(x) for x in axes]
        # From the front up to `...`, and from the back after it.
        front = axes.index("...") if "..." in axes else len(axes)
        named = [
            *zip(axes[:front], shape, strict=False),
            *zip(axes[:front:-1], shape[::-1], strict=False),
        ]
        try:
            chex.assert_shape(np.broadcast_to(False, shape), wanted)
            for axis, size in named:
                chex.assert_equal(sizes.setdefault(axis, size), size)
        except AssertionError:
            shown = (
                x if size is None or x.isdigit() or size is ... else f"{x} = {size}"
                for x, size in zip(axes, wanted, strict=True)
            )
            fix = f"an array with the axes ({', '.join(shown)})" if axes else "one number"
            raise InputError(f"{name} has the shape {shape}. Give {fix}.") from None
    return {axis: size for axis, size in sizes.items() if not axis.isdigit()}


def check_broadcast(**arguments: Any) -> tuple[int, ...]:
    """The shape that the arguments broadcast to, or `InputError`. It does not import JAX."""
    shapes = {name: _shape(name, array) for name, array in arguments.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        found = " and ".join(f"{name} has the shape {shape}" for name, shape in shapes.items())
        raise InputError(f"{found}. Give numbers, or shapes that broadcast.") from None


def unless_single(value: Any) -> Any:
    """`None` for one number, which stands for all entries, so that `check_shapes` passes it."""
    import jax

    leaves = jax.tree.leaves(value)
    return None if len(leaves) == 1 and np.size(leaves[0]) == 1 else value


def _shape(name: str, array: Any) -> tuple[int, ...]:
    """Of an array, a number, or nested lists of them, which may hold tracers."""
    if not isinstance(array, list | tuple):
        return tuple(np.shape(array))
    inner = {_shape(name, each) for each in array}
    if len(inner) > 1:
        raise InputError(f"{name} has rows of different lengths. Give them all one length.")
    return (len(array), *next(iter(inner), ()))
