"""What every growth law provides: the history of one crack, given its inputs."""

import abc
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpyro.distributions as dist
from jax.core import Tracer
from jaxtyping import Array, ArrayLike, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import random_names, realise

STRESS_SCALE = "stress_scale"
"""The variable that describes the load: monitoring observes it, and it can outlast a repair."""


class Crack(NamedTuple):
    """One crack at some ages; by default at 0, 1, 2, ... years.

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


class AbstractGrowthLaw(eqx.Module):
    """A growth law that gives a crack at any ages. A new one defines `at`."""

    @abc.abstractmethod
    def at(self, inputs: dict[str, Array], ages: Float[Array, " ages"]) -> Crack:
        """Grow one crack.

        Args:
            inputs: One number for each of the model's variables. `born`, if it is there, is the
                year of service in which the crack was new.
            ages: In years since the crack was new, in any order, (ages,).

        Returns:
            The crack at these ages.
        """

    def __call__(self, inputs: dict[str, Array], years: int) -> Crack:
        """Grow one crack through whole years.

        Args:
            inputs: One number for each of the model's variables.
            years: The last age, a whole number. Static.

        Returns:
            The crack at the ages 0 to `years`.

        Raises:
            InputError: If `years` is no whole number. `at` takes any ages.
        """
        return self.at(inputs, whole_ages(years))


class CrackModel(eqx.Module):
    """Independent inputs, and the growth law that turns one draw of them into a `Crack`.

    Attributes:
        variables: By name, each a number or a NumPyro distribution. `"stress_scale"` is the load:
            monitoring observes it, and it can outlast a repair.
        grow: `grow(inputs, years)` takes a dict of scalars and a static number of years, and
            covers `years + 1` ages. An `AbstractGrowthLaw` is exact between them too.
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

    def at(
        self,
        u: Float[Array, " random"],
        ages: Float[Array, " ages"],
        *,
        born: Float[ArrayLike, ""] = 0.0,
        oldest: int = 100,
    ) -> Crack:
        """The crack at one point of standard normal space, and at any ages.

        Args:
            u: One coordinate for each uncertain input, in the order of their sorted names.
            ages: In years since the crack was new, in any order, (ages,).
            born: The year of service in which it was new, for a law that changes with time.
            oldest: A whole age at or above all `ages`. A `grow` that is no `AbstractGrowthLaw`
                is run to that age, and interpolated. Static.

        Returns:
            Its depth and margin at these ages.
        """
        check_shapes(u=(u, str(self.dimensions or "spare")), ages=(ages, "ages"))
        if isinstance(self.grow, AbstractGrowthLaw):
            inputs = realise(self.variables, u) | {"born": jnp.asarray(born, float)}
            return self.grow.at(inputs, ages)
        return Crack(*(between_years(x, ages) for x in self(u, oldest)))


def between_years(by_age: Float[Array, " years"], ages: Array) -> Float[Array, " ages"]:
    """Values at the whole ages from 0, interpolated linearly at any `ages`."""
    below = jnp.floor(ages).astype(int)
    share, above = ages - below, jnp.minimum(below + 1, len(by_age) - 1)
    return jnp.where(share > 0, (1 - share) * by_age[below] + share * by_age[above], by_age[below])
