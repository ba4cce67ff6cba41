"""A limit state with its variables: checked, made a pytree, and put in standard normal space."""

from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.distributions import Distribution

from jaxowt._errors import InputError, suggest
from jaxowt.probability._traced import Traced, trace
from jaxowt.probability.reliability._nataf import Correlation, check_correlation, normal_cholesky
from jaxowt.probability.reliability._normal_map import NormalMap, normal_map

LimitState = Callable[[dict[str, Any]], Any]
"""Takes one value of each variable, by name, and returns a number: at most zero on failure."""


class ReliabilityProblem(eqx.Module):
    """What the user gave. Two problems that differ only in their numbers share a compilation."""

    limit_state: Traced
    quantities: tuple[Any, ...]
    coefficients: tuple[Any, ...]
    pairs: tuple[tuple[int, int], ...] = eqx.field(static=True)


def pose(
    limit_state: LimitState, variables: Mapping[str, Any], correlation: Correlation | None
) -> ReliabilityProblem:
    """Check the arguments of a reliability function, and trace the limit state."""
    if not isinstance(variables, Mapping) or not any(map(_is_random, variables.values())):
        raise InputError(
            "variables must map names to NumPyro distributions, at least one of them, such as "
            '{"load": numpyro.distributions.Normal(2.0, 1.0)}.'
        )
    names = list(variables)
    quantities = tuple(_with_arrays(name, variables[name]) for name in names)
    shapes = [_value_shape(name, q) for name, q in zip(names, quantities, strict=True)]
    correlation = {} if correlation is None else correlation
    scalars = zip(names, quantities, shapes, strict=True)
    check_correlation(correlation, [n for n, q, s in scalars if _is_random(q) and not s.shape])

    def scalar_margin(*values: Array) -> Array:
        margin = limit_state(dict(zip(names, values, strict=True)))
        if (
            not eqx.is_array_like(margin)
            or jnp.size(margin) != 1
            or jnp.result_type(margin).kind == "b"
        ):
            found = jax.typeof(margin) if eqx.is_array_like(margin) else type(margin).__name__
            raise InputError(
                f"The limit state returned {found}; it must return one number, at most zero on "
                "failure. Use jnp.min where any of several modes fails, and jax.vmap for a batch."
            )
        return jnp.asarray(margin, float).reshape(())

    try:
        traced = trace(scalar_margin, *shapes)
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise InputError(
            "The limit state must be a JAX function: write jnp.where for `if`, jnp.minimum for "
            "`min`, and jax.numpy for numpy and math. Wrap other code in jax.pure_callback."
        ) from error
    except KeyError as error:
        error.add_note(f"If that is meant to be a variable: {suggest(str(error.args[0]), names)}")
        raise
    pairs = tuple((names.index(first), names.index(second)) for first, second in correlation)
    return ReliabilityProblem(
        traced, quantities, tuple(map(_as_float, correlation.values())), pairs
    )


def _is_random(quantity: Any) -> bool:
    return isinstance(quantity, Distribution)


def _as_float(number: Any) -> Any:
    if isinstance(number, jax.Array):
        return jnp.asarray(number, jnp.result_type(float))
    return np.asarray(number, jnp.result_type(float))


def _with_arrays(name: str, quantity: Any) -> Any:
    """Give `Normal(4, 1)` and `Normal(4.5, 1.0)` the same types, and so one compilation."""
    if eqx.is_array_like(quantity):
        return _as_float(quantity)
    if not _is_random(quantity):
        raise InputError(
            f"variables['{name}'] is a {type(quantity).__name__}; give a NumPyro distribution or "
            "a number."
        )

    def convert(leaf: Any) -> Any:
        floating = jnp.issubdtype(jnp.result_type(leaf), jnp.floating)
        return _as_float(leaf) if floating or (np.ndim(leaf) == 0 and not discrete) else leaf

    discrete = _is_discrete(quantity)
    return jax.tree.map(convert, quantity)


def _is_discrete(distribution: Any) -> bool:
    try:
        return bool(distribution.support.is_discrete)
    except NotImplementedError:  # The support of `Delta` does not say.
        return False


@jax.jit
def _median(distribution: Distribution) -> Array:
    apply, origin = normal_map(distribution)
    return apply(origin).astype(int if _is_discrete(distribution) else float)


def _value_shape(name: str, quantity: Any) -> jax.ShapeDtypeStruct:
    try:
        value = _median.eval_shape(quantity) if _is_random(quantity) else quantity
    except (InputError, NotImplementedError) as error:
        cause = str(error) or f"{type(quantity).__name__} needs a `log_prob` and a `support`."
        raise InputError(f"variables['{name}']: {cause}") from error
    return jax.ShapeDtypeStruct(value.shape, value.dtype)


class StandardProblem(eqx.Module):
    """The problem as a function of one vector u of independent standard normal variables."""

    limit_state: Traced
    constants: dict[int, Array]
    maps: tuple[NormalMap, ...]  # Like distributions are stacked, so a hundred compile as one.
    members: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    paired: tuple[int, ...] = eqx.field(static=True)  # The correlated coordinates.
    cholesky: Float[Array, "paired paired"]
    valid: Array

    @property
    def owners(self) -> list[int]:
        """The index of the variable that each coordinate of u belongs to."""
        groups = zip(self.members, self.maps, strict=True)
        return [i for group, m in groups for i in group for _ in range(m.origin.size // len(group))]

    @property
    def inputs(self) -> int:
        return sum(m.origin.size for m in self.maps)

    def values(self, u: Float[Array, " inputs"]) -> list[Array]:
        """The value of every variable, in the user's order."""
        if self.paired:
            places = np.array(self.paired)
            u = u.at[places].set(jnp.sum(self.cholesky * u[places], axis=1))
        values, start = dict(self.constants), 0
        for group, (apply, origin) in zip(self.members, self.maps, strict=True):
            block = u[start : start + origin.size].reshape(origin.shape)
            stacked = jax.vmap(lambda function, part: function(part))(apply, block)
            values.update(zip(group, jnp.unstack(stacked), strict=True))
            start += origin.size
        return [values[index] for index in range(len(values))]

    def margin(self, u: Float[Array, " inputs"]) -> Float[Array, ""]:
        """The limit state at u."""
        return jnp.where(self.valid, self.limit_state(*self.values(u)), jnp.nan)


def standardise(problem: ReliabilityProblem) -> StandardProblem:
    """Build the maps from standard normal space. Call it under `jit`."""
    groups: dict[Any, list[int]] = {}
    for index, quantity in enumerate(problem.quantities):
        if _is_random(quantity):
            leaves, structure = jax.tree.flatten(quantity)
            groups.setdefault((structure, *map(jax.typeof, leaves)), []).append(index)
    members = tuple(map(tuple, groups.values()))
    alike = [[problem.quantities[index] for index in group] for group in members]
    maps = tuple(jax.vmap(normal_map)(jax.tree.map(lambda *x: jnp.stack(x), *q)) for q in alike)
    constants = {i: q for i, q in enumerate(problem.quantities) if not _is_random(q)}
    parts = (problem.limit_state, constants, maps, members)
    free = StandardProblem(*parts, (), jnp.eye(0), jnp.array(True))

    medians = jnp.concatenate([value.ravel() for value in free.values(jnp.zeros(free.inputs))])
    valid = ~jnp.isnan(medians).any()
    if not problem.pairs:
        return StandardProblem(*parts, (), jnp.eye(0), valid)
    linked = sorted({index for pair in problem.pairs for index in pair})

    def quantiles(z: Array) -> Array:
        values = free.values(jnp.full(free.inputs, z))
        return jnp.stack([values[index] for index in linked])

    pairs = [(linked.index(first), linked.index(second)) for first, second in problem.pairs]
    cholesky = normal_cholesky(quantiles, pairs, jnp.stack(problem.coefficients))
    paired = tuple(free.owners.index(index) for index in linked)
    return StandardProblem(*parts, paired, cholesky, valid & jnp.isfinite(cholesky).all())
