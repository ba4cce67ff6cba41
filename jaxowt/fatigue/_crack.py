"""What every growth law provides: the history of one crack, given its inputs."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpyro.distributions as dist
from jax.core import Tracer
from jaxtyping import Array, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import random_names, realise

STRESS_SCALE = "stress_scale"
"""The variable that describes the load: monitoring observes it, and it can outlast a repair."""


class Crack(NamedTuple):
    """One crack at the ages 0, 1, 2, ... years.

    Attributes:
        depth: What an inspection sees, in mm. It stays at the critical depth once it gets there.
        margin: At most zero from failure on. Finite, continuous in the inputs, and never rising
            with age.
    """

    depth: Float[Array, " ages"]
    margin: Float[Array, " ages"]


def whole_ages(years: Any) -> Float[Array, " ages"]:
    """The ages 0, 1, ... `years`. Raises `InputError` unless that is a whole number."""
    if isinstance(years, Tracer) or years < 0 or years != int(years):
        given = "a traced value" if isinstance(years, Tracer) else years
        raise InputError(
            f"years: found {given}. Give a whole number of at least 0, and keep it static."
        )
    return jnp.arange(int(years) + 1, dtype=float)


class CrackModel(eqx.Module):
    """Independent inputs, and the growth law that turns one draw of them into a `Crack`.

    Attributes:
        variables: By name, each a number or a NumPyro distribution. `"stress_scale"` is the load:
            monitoring observes it, and it can outlast a repair.
        grow: `grow(inputs, years)` takes a dict of scalars and a static number of years, and
            covers `years + 1` ages.
    """

    variables: dict[str, Quantity]
    grow: Callable[[dict[str, Array], int], Crack]

    def __init__(
        self, variables: Mapping[str, Quantity], grow: Callable[[dict[str, Array], int], Crack]
    ) -> None:
        # Python numbers would be static in a kernel, and recompile on every change.
        self.variables = {
            name: q if isinstance(q, dist.Distribution) else jnp.asarray(q, float)
            for name, q in variables.items()
        }
        self.grow = grow

    @property
    def dimensions(self) -> int:
        """The number of uncertain inputs."""
        return len(random_names(self.variables))

    def __call__(self, u: Float[Array, " random"], years: int) -> Crack:
        """The crack at one point of standard normal space.

        Args:
            u: One coordinate for each uncertain input, in the order of their sorted names.
            years: The last age. Static.

        Returns:
            Its depth and margin at the ages 0 to `years`.
        """
        check_shapes(u=(u, str(self.dimensions or "spare")))
        whole_ages(years)
        return self.grow(realise(self.variables, u), years)
